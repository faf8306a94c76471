#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/image.h"
#include "io/images/exif.h"
#include "io/text/byte_reader.h"

namespace cairn {

/// Samples as a file stores them, in rows without padding.
struct Raster {
  int width = 0;
  int height = 0;
  int channels = 1;      ///< Grey, grey and alpha, RGB, or RGB and alpha.
  int sample_bytes = 1;  ///< 1; 2 in the processor's byte order; or 4 for floating point.
  std::vector<std::uint8_t> bytes;

  Raster() = default;
  /// Throws CodecError for a size beyond the limit.
  Raster(int columns, int rows, int channel_count, int bytes_per_sample);

  std::size_t pixel_bytes() const { return static_cast<std::size_t>(channels) * sample_bytes; }
  std::size_t row_bytes() const { return width * pixel_bytes(); }
  std::uint8_t* row(int y) { return bytes.data() + y * row_bytes(); }
  const std::uint8_t* row(int y) const { return bytes.data() + y * row_bytes(); }
};

/// What a file says before its pixels.
struct RasterHeader {
  int width = 0;
  int height = 0;
  std::string exif;  ///< A TIFF structure, or empty.
  std::string xmp{};
  /// What the format says in its own way. Its orientation replaces that of `exif`, and the rest fills gaps.
  std::optional<Exif> own_tags{};
};

/// Throws CodecError unless an image of this size may be decoded.
void check_raster_size(std::int64_t width, std::int64_t height);

/// The most that a file of this size is believed to hold.
std::int64_t most_pixels_in(std::size_t file_bytes);

/// 8, 10, 12, 14 or 16: the fewest bits that hold every sample. Cameras store 10 and 12 bits in 16 without scaling.
int used_bits(const Raster& raster);

/// Keeps the top 8 of `bits` bits of 16-bit samples.
Raster to_eight_bits(const Raster& raster, int bits);

/// From 8-bit samples. Alpha is dropped, and grey is the luma of ITU-R BT.601, as in JPEG.
GreyImage to_grey(Raster raster);
ColourImage to_colour(const Raster& raster);

/// Zero where a pixel is mostly transparent. Empty if none is, or if all are: some writers leave alpha at zero.
GreyImage alpha_mask(const Raster& raster);

}  // namespace cairn
