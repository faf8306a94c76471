#include "io/images/exif.h"

#include <fmt/core.h>
#include <libexif/exif-data.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace cairn {
namespace {

constexpr double kFullFrameDiagonalMm = 43.2666;
/// Focal lengths in units of the image's longer side: from a fisheye to a long telephoto lens.
constexpr double kMinExifFocalRatio = 0.15;
constexpr double kMaxExifFocalRatio = 100;

class ExifTags {
 public:
  explicit ExifTags(std::string_view bytes) {
    if (!data_) throw std::bad_alloc();
    const std::string prefix("Exif\0\0", 6);
    const std::string block = (bytes.starts_with(prefix) ? "" : prefix) + std::string(bytes);
    // Otherwise libexif invents the tags that the standard requires.
    exif_data_unset_option(data_.get(), EXIF_DATA_OPTION_FOLLOW_SPECIFICATION);
    exif_data_load_data(data_.get(), reinterpret_cast<const unsigned char*>(block.data()), block.size());
  }

  std::string text(ExifIfd directory, int tag) const {
    const ExifEntry* entry = find(directory, tag);
    if (!entry) return {};
    const std::string_view bytes(reinterpret_cast<const char*>(entry->data), entry->size);
    return std::string(bytes.substr(0, bytes.find('\0')));
  }

  /// Zero if absent.
  double number(ExifIfd directory, int tag, std::size_t index = 0) const {
    const ExifEntry* entry = find(directory, tag);
    const std::size_t size = entry ? exif_format_get_size(entry->format) : 0;
    if (size == 0 || (index + 1) * size > entry->size) return 0;
    const unsigned char* value = entry->data + index * size;
    const ExifByteOrder order = exif_data_get_byte_order(data_.get());
    if (entry->format == EXIF_FORMAT_BYTE) return *value;
    if (entry->format == EXIF_FORMAT_SHORT) return exif_get_short(value, order);
    if (entry->format == EXIF_FORMAT_LONG) return exif_get_long(value, order);
    if (entry->format == EXIF_FORMAT_RATIONAL) return quotient(exif_get_rational(value, order));
    return entry->format == EXIF_FORMAT_SRATIONAL ? quotient(exif_get_srational(value, order)) : 0;
  }

 private:
  template <typename Fraction>
  static double quotient(const Fraction& fraction) {
    return fraction.denominator == 0 ? 0 : static_cast<double>(fraction.numerator) / fraction.denominator;
  }

  const ExifEntry* find(ExifIfd directory, int tag) const {
    const ExifEntry* entry = exif_content_get_entry(data_->ifd[directory], static_cast<ExifTag>(tag));
    return entry && entry->data ? entry : nullptr;
  }

  std::unique_ptr<ExifData, void (*)(ExifData*)> data_{exif_data_new(), exif_data_unref};
};

double focal_from_sensor_px(const ExifTags& tags, int longer_side_px) {
  const double unit = tags.number(EXIF_IFD_EXIF, EXIF_TAG_FOCAL_PLANE_RESOLUTION_UNIT);
  const double unit_mm = unit == 3 ? 10 : unit == 4 ? 1 : 25.4;
  const double px_per_mm = tags.number(EXIF_IFD_EXIF, EXIF_TAG_FOCAL_PLANE_X_RESOLUTION) / unit_mm;
  // The resolution is that of the image as it was taken, which may since have been resized.
  const double taken_side_px = std::max(tags.number(EXIF_IFD_EXIF, EXIF_TAG_PIXEL_X_DIMENSION),
                                        tags.number(EXIF_IFD_EXIF, EXIF_TAG_PIXEL_Y_DIMENSION));
  const double resizing = taken_side_px > 0 ? longer_side_px / taken_side_px : 1;
  return tags.number(EXIF_IFD_EXIF, EXIF_TAG_FOCAL_LENGTH) * px_per_mm * resizing;
}

/// The 35 mm equivalent comes first, because it survives resizing.
double exif_focal_px(const ExifTags& tags, int width, int height) {
  const int side = std::max(width, height);
  const double equivalent_mm = tags.number(EXIF_IFD_EXIF, EXIF_TAG_FOCAL_LENGTH_IN_35MM_FILM);
  for (const double focal_px :
       {equivalent_mm * std::hypot(width, height) / kFullFrameDiagonalMm, focal_from_sensor_px(tags, side)}) {
    if (focal_px >= kMinExifFocalRatio * side && focal_px <= kMaxExifFocalRatio * side) return focal_px;
  }
  return 0;
}

std::string exif_lens(const ExifTags& tags) {
  constexpr int kBodySerialTag = 0xa431;
  constexpr int kLensModelTag = 0xa434;
  const std::string camera = tags.text(EXIF_IFD_0, EXIF_TAG_MAKE) + tags.text(EXIF_IFD_0, EXIF_TAG_MODEL);
  const double focal_mm = tags.number(EXIF_IFD_EXIF, EXIF_TAG_FOCAL_LENGTH);
  const double equivalent_mm = tags.number(EXIF_IFD_EXIF, EXIF_TAG_FOCAL_LENGTH_IN_35MM_FILM);
  if (camera.empty() && focal_mm == 0 && equivalent_mm == 0) return {};
  return fmt::format("{}|{}|{}|{:.2f}|{:.0f}|{:.2f}", camera, tags.text(EXIF_IFD_EXIF, kBodySerialTag),
                     tags.text(EXIF_IFD_EXIF, kLensModelTag), focal_mm, equivalent_mm,
                     std::max(1.0, tags.number(EXIF_IFD_EXIF, EXIF_TAG_DIGITAL_ZOOM_RATIO)));
}

std::optional<GpsFix> exif_gps(const ExifTags& tags) {
  const auto degrees = [&](int tag, int side_tag, const char* negative_side) {
    const double angle = tags.number(EXIF_IFD_GPS, tag) + tags.number(EXIF_IFD_GPS, tag, 1) / 60 +
                         tags.number(EXIF_IFD_GPS, tag, 2) / 3600;
    return tags.text(EXIF_IFD_GPS, side_tag) == negative_side ? -angle : angle;
  };
  const bool below_sea = tags.number(EXIF_IFD_GPS, EXIF_TAG_GPS_ALTITUDE_REF) == 1;
  const GpsFix fix{degrees(EXIF_TAG_GPS_LATITUDE, EXIF_TAG_GPS_LATITUDE_REF, "S"),
                   degrees(EXIF_TAG_GPS_LONGITUDE, EXIF_TAG_GPS_LONGITUDE_REF, "W"),
                   (below_sea ? -1 : 1) * tags.number(EXIF_IFD_GPS, EXIF_TAG_GPS_ALTITUDE)};
  // Receivers without a fix write zeros.
  if (fix.latitude_deg == 0 && fix.longitude_deg == 0) return std::nullopt;
  if (std::abs(fix.latitude_deg) > 90 || std::abs(fix.longitude_deg) > 180) return std::nullopt;
  return fix;
}

}  // namespace

Exif parse_exif(std::string_view bytes, int width, int height) {
  if (bytes.empty()) return {};
  const ExifTags tags(bytes);
  const double orientation = tags.number(EXIF_IFD_0, EXIF_TAG_ORIENTATION);
  return {exif_lens(tags), exif_focal_px(tags, width, height),
          orientation >= 1 && orientation <= 8 ? static_cast<int>(orientation) : 1, exif_gps(tags)};
}

}  // namespace cairn
