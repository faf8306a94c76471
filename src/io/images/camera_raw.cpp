#include <fmt/format.h>
#include <libraw/libraw.h>

#include <memory>

#include "base/shared_library.h"
#include "io/images/codecs.h"
#include "io/images/tiff_tags.h"

namespace cairn {
namespace {

const SharedLibrary& raw_library() {
  static const SharedLibrary kLibrary(CAIRN_RAW_LIBRARY, "camera raw files", "LibRaw");
  return kLibrary;
}
#define CAIRN_RAW(name) CAIRN_LOADED(raw_library(), libraw_##name)

using RawFile = std::unique_ptr<libraw_data_t, decltype(&libraw_close)>;

void check_raw(int status) {
  if (status == LIBRAW_FILE_UNSUPPORTED)
    throw CodecError("is damaged, or from a camera that this system's LibRaw does not know");
  if (status != LIBRAW_SUCCESS)
    throw CodecError(fmt::format("is cut short or damaged ({})", CAIRN_RAW(strerror)(status)));
}

RawFile open_raw(std::string_view bytes) {
  RawFile file(CAIRN_RAW(init)(0), CAIRN_RAW(close));
  if (!file) throw std::bad_alloc();
  const data_callback leave_to_caller = [](void* /*data*/, const char* /*file*/, auto /*offset*/) {};
  CAIRN_RAW(set_dataerror_handler)(file.get(), leave_to_caller, nullptr);
  check_raw(CAIRN_RAW(open_buffer)(file.get(), const_cast<char*>(bytes.data()), bytes.size()));
  libraw_output_params_t& params = file->params;
  params.user_flip = 0;
  params.use_camera_wb = 1;
  params.gamm[0] = 1 / 2.4;  // sRGB's curve.
  params.gamm[1] = 12.92;
  return file;
}

std::optional<GpsFix> raw_gps(const libraw_gps_info_t& gps) {
  const auto degrees = [](const float* parts) { return 1.0 * parts[0] + parts[1] / 60.0 + parts[2] / 3600.0; };
  const double latitude_deg = degrees(gps.latitude);
  const double longitude_deg = degrees(gps.longitude);
  if (!(latitude_deg + longitude_deg > 0 && latitude_deg <= 90 && longitude_deg <= 180 && std::isfinite(gps.altitude)))
    return std::nullopt;
  return GpsFix{gps.latref == 'S' ? -latitude_deg : latitude_deg, gps.longref == 'W' ? -longitude_deg : longitude_deg,
                gps.altref == 1 ? -gps.altitude : gps.altitude, gps.altitude != 0};
}

}  // namespace

RasterHeader camera_raw_header(std::string_view bytes) {
  constexpr std::array kOrientationOfFlip = {1, 2, 4, 3, 5, 8, 6, 7};
  const RawFile file = open_raw(bytes);
  Exif tags;
  tags.orientation = kOrientationOfFlip[file->sizes.flip & 7];
  file->sizes.flip = 0;
  check_raw(CAIRN_RAW(adjust_sizes_info_only)(file.get()));
  RasterHeader header{file->sizes.iwidth, file->sizes.iheight, {}};
  check_raster_size(header.width, header.height);
  gather_tiff_tags(bytes, header);
  tags.lens =
      fmt::format("{}{}|{}|{:.2f}", file->idata.make, file->idata.model, file->lens.Lens, file->other.focal_len);
  tags.focal_px = focal_from_equivalent_px(file->lens.FocalLengthIn35mmFormat, header.width, header.height);
  tags.gps = raw_gps(file->other.parsed_gps);
  header.own_tags = tags;
  return header;
}

Raster decode_camera_raw(std::string_view bytes) {
  const RawFile file = open_raw(bytes);
  check_raw(CAIRN_RAW(unpack)(file.get()));
  check_raw(CAIRN_RAW(dcraw_process)(file.get()));
  int status = LIBRAW_SUCCESS;
  const std::unique_ptr<libraw_processed_image_t, decltype(&libraw_dcraw_clear_mem)> image(
      CAIRN_RAW(dcraw_make_mem_image)(file.get(), &status), CAIRN_RAW(dcraw_clear_mem));
  check_raw(status);
  if (!image) throw std::bad_alloc();
  Raster raster(image->width, image->height, image->colors, 1);
  std::memcpy(raster.bytes.data(), image->data, raster.bytes.size());
  return raster;
}

}  // namespace cairn
