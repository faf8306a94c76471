#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "io/images/raster.h"

// One source file a format. All of these throw CodecError, and none applies the EXIF orientation.
namespace cairn {

RasterHeader jpeg_header(std::string_view bytes);
/// Without `colour`, only the luma is decoded. `shrink` is 1, 2, 4 or 8.
Raster decode_jpeg(std::string_view bytes, bool colour, int shrink = 1);
std::string encode_jpeg(const Raster& raster, int quality);

RasterHeader png_header(std::string_view bytes);
Raster decode_png(std::string_view bytes);
std::string encode_png(const Raster& raster);

RasterHeader tiff_header(const std::filesystem::path& path, std::string_view bytes);
Raster decode_tiff(const std::filesystem::path& path);

RasterHeader webp_header(std::string_view bytes);
Raster decode_webp(std::string_view bytes);

/// HEIC and AVIF, by libheif.
RasterHeader heif_header(std::string_view bytes);
Raster decode_heif(std::string_view bytes);

/// By LibRaw, with the camera's white balance, in sRGB. The lens is not corrected.
RasterHeader camera_raw_header(std::string_view bytes);
Raster decode_camera_raw(std::string_view bytes);

/// `decoder` is FFmpeg's name: "bmp", "pgm", "ppm", "png" or "exr".
Raster decode_with_ffmpeg(std::string_view bytes, const char* decoder);

}  // namespace cairn
