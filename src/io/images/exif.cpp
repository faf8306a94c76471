#include "io/images/exif.h"

#include <fmt/format.h>
#include <libexif/exif-data.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "io/images/xmp.h"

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

double sane_focal_px(double focal_px, int side_px) {
  return focal_px >= kMinExifFocalRatio * side_px && focal_px <= kMaxExifFocalRatio * side_px ? focal_px : 0;
}

/// The 35 mm equivalent comes first, because it survives resizing.
double exif_focal_px(const ExifTags& tags, int width, int height) {
  const int side = std::max(width, height);
  const double focal_px =
      focal_from_equivalent_px(tags.number(EXIF_IFD_EXIF, EXIF_TAG_FOCAL_LENGTH_IN_35MM_FILM), width, height);
  return focal_px > 0 ? focal_px : sane_focal_px(focal_from_sensor_px(tags, side), side);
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
  GpsFix fix{degrees(EXIF_TAG_GPS_LATITUDE, EXIF_TAG_GPS_LATITUDE_REF, "S"),
             degrees(EXIF_TAG_GPS_LONGITUDE, EXIF_TAG_GPS_LONGITUDE_REF, "W"),
             (below_sea ? -1 : 1) * tags.number(EXIF_IFD_GPS, EXIF_TAG_GPS_ALTITUDE)};
  // Receivers without a fix write zeros.
  if (fix.latitude_deg == 0 && fix.longitude_deg == 0) return std::nullopt;
  if (std::abs(fix.latitude_deg) > 90 || std::abs(fix.longitude_deg) > 180) return std::nullopt;
  constexpr int kMeasureModeTag = 0x0a;
  constexpr int kPositioningErrorTag = 0x1f;
  fix.has_altitude = fix.altitude_m != 0 && tags.text(EXIF_IFD_GPS, kMeasureModeTag) != "2";
  fix.sigma_m = std::max(0.0, tags.number(EXIF_IFD_GPS, kPositioningErrorTag));
  return fix;
}

void add_drone_tags(std::string_view xmp, GpsFix& fix) {
  constexpr double kLargestM = 1e5;
  const auto length_m = [&](const char* name) {
    const std::optional<double> value = xmp_number(xmp, name);
    return value && std::abs(*value) < kLargestM ? value : std::nullopt;
  };
  fix.relative_altitude_m = length_m("drone-dji:RelativeAltitude");
  fix.sigma_m = std::max({fix.sigma_m, length_m("drone-dji:RtkStdLat").value_or(0),
                          length_m("drone-dji:RtkStdLon").value_or(0), length_m("Camera:GPSXYAccuracy").value_or(0)});
  fix.altitude_sigma_m =
      std::max({0.0, length_m("drone-dji:RtkStdHgt").value_or(0), length_m("Camera:GPSZAccuracy").value_or(0)});
}

/// Google's Photo Sphere tags. The image may be a part of the sphere, and may have been resized since.
std::optional<Camera> tagged_panorama(std::string_view xmp, int width, int height) {
  constexpr double kMaxAspectError = 0.02;
  constexpr double kMaxSpherePerPart = 100;
  if (xmp_text(xmp, "GPano:ProjectionType") != "equirectangular") return std::nullopt;
  const auto pair_of = [&](const char* across, const char* down, const Vec2& absent) {
    return Vec2(xmp_number(xmp, across).value_or(absent.x()), xmp_number(xmp, down).value_or(absent.y()));
  };
  const Vec2 size(width, height);
  const Vec2 part = pair_of("GPano:CroppedAreaImageWidthPixels", "GPano:CroppedAreaImageHeightPixels", size);
  const Vec2 whole = pair_of("GPano:FullPanoWidthPixels", "GPano:FullPanoHeightPixels", part.x() * Vec2(1, 0.5));
  const Vec2 corner = pair_of("GPano:CroppedAreaLeftPixels", "GPano:CroppedAreaTopPixels", (whole - part) / 2);
  const Vec2 resizing = size.cwiseQuotient(part);
  const bool is_sound = part.minCoeff() >= 1 && whole.minCoeff() >= 1 &&
                        whole.maxCoeff() < kMaxSpherePerPart * part.maxCoeff() && corner.norm() <= whole.norm();
  // Editors keep the tags of a view that they have cut out of the sphere.
  if (!is_sound || std::abs(resizing.x() / resizing.y() - 1) > kMaxAspectError) return std::nullopt;
  Camera camera = panorama_camera(width, height);
  if (part == whole) return camera;
  camera.fx *= whole.x() / part.x();
  camera.fy *= whole.y() / part.y();
  camera.cx = (whole.x() / 2 - corner.x()) * resizing.x() - 0.5;
  camera.cy = (whole.y() / 2 - corner.y()) * resizing.y() - 0.5;
  return camera;
}

}  // namespace

Exif parse_exif(std::string_view bytes, int width, int height, std::string_view xmp) {
  Exif exif;
  if (!bytes.empty()) {
    const ExifTags tags(bytes);
    const double orientation = tags.number(EXIF_IFD_0, EXIF_TAG_ORIENTATION);
    exif = {exif_lens(tags), exif_focal_px(tags, width, height),
            orientation >= 1 && orientation <= 8 ? static_cast<int>(orientation) : 1, exif_gps(tags)};
  }
  if (exif.gps) add_drone_tags(xmp, *exif.gps);
  exif.panorama = tagged_panorama(xmp, width, height);
  if (const auto& lens = exif.panorama) exif.lens = fmt::format("panorama {} {} {}", lens->fx, lens->cx, lens->cy);
  return exif;
}

double focal_from_equivalent_px(double equivalent_mm, int width, int height) {
  return sane_focal_px(equivalent_mm * std::hypot(width, height) / kFullFrameDiagonalMm, std::max(width, height));
}

}  // namespace cairn
