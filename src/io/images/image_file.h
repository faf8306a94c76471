#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "base/error.h"
#include "base/image.h"
#include "io/images/raster.h"

// JPEG, PNG, TIFF, WebP, HEIC, AVIF, BMP, PGM and PPM, told apart by their first bytes, and camera raw by its name.
// Pixels are never turned by EXIF. A file that is unreadable, cut short or of another kind is an InputError.
namespace cairn {

struct ImageHeader {
  int width = 0;
  int height = 0;
  Exif exif;
};

ImageHeader read_image_header(const std::filesystem::path& path);

bool is_heif_or_camera_raw(const std::filesystem::path& path);

struct ImageRequest {
  bool grey = true;
  bool colour = false;
  /// 16-bit samples are scaled by the bits that they use. This is asked for the fewest to assume, so that a dark frame
  /// is scaled like the rest of its sequence.
  std::function<int()> min_used_bits = nullptr;
  bool alpha = false;
  int colour_shrink = 1;  ///< 1, 2 or 4. Without `grey`, colour may come this many times smaller, rounded up.
};

struct ImagePixels {
  GreyImage grey;  ///< The same whether or not colour is asked for.
  ColourImage colour;
  GreyImage alpha{};  ///< As a mask; empty unless a part of the image is transparent.
};

ImagePixels read_image(const std::filesystem::path& path, const ImageRequest& request = {});

/// 8, 10, 12, 14 or 16: the fewest bits that hold the image's samples.
int read_used_bits(const std::filesystem::path& path);

Raster read_raster(const std::filesystem::path& path);

/// An image file's bytes, other than a TIFF's. Throws CodecError.
Raster decode_raster(std::string_view bytes, bool colour);

/// What is asked for, of an image that `decode` gives. With `has_own_luma`, that is decoded apart: a JPEG's differs a
/// little from the luma of its colours. Throws CodecError.
ImagePixels requested_pixels(const std::function<Raster(bool colour)>& decode, bool has_own_luma,
                             const ImageRequest& request);

/// JPEG if the name ends in .jpg or .jpeg, otherwise PNG.
void write_image(const std::filesystem::path& path, const GreyImage& image);
void write_image(const std::filesystem::path& path, const ColourImage& image);
/// Always PNG.
void write_image(const std::filesystem::path& path, const Image<std::uint16_t>& image);

std::string jpeg_of(const ColourImage& image, int quality);

}  // namespace cairn
