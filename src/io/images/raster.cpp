#include "io/images/raster.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/vectorised.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

std::uint16_t wide_sample(const std::uint8_t* bytes) {
  std::uint16_t sample = 0;
  std::memcpy(&sample, bytes, sizeof(sample));
  return sample;
}

/// Calls `convert(channels, bytes)`, vectorised for each number of channels.
void with_channels(const Raster& raster, const auto& convert) {
  vectorised_narrowly([&] {
    const auto own = convert;  // A copy, which the bytes that it writes cannot alias.
    if (raster.channels == 1) own(std::integral_constant<int, 1>(), raster.bytes.data());
    if (raster.channels == 2) own(std::integral_constant<int, 2>(), raster.bytes.data());
    if (raster.channels == 3) own(std::integral_constant<int, 3>(), raster.bytes.data());
    if (raster.channels == 4) own(std::integral_constant<int, 4>(), raster.bytes.data());
  });
}

}  // namespace

void check_raster_size(std::int64_t width, std::int64_t height) {
  if (width < 1 || height < 1) throw CodecError("has no pixels");
  if (width > kMaxImageSidePx || height > kMaxImageSidePx || width * height > kMaxImagePixels) {
    throw CodecError(fmt::format("claims {} x {} pixels, above the limit of {} a side and {} megapixels", width, height,
                                 kMaxImageSidePx, kMaxImagePixels / 1'000'000));
  }
}

std::int64_t most_pixels_in(std::size_t file_bytes) {
  return std::clamp(kMaxPixelsPerByte * static_cast<std::int64_t>(file_bytes), kAlwaysUnpacked, kMaxImagePixels);
}

Raster::Raster(int columns, int rows, int channel_count, int bytes_per_sample)
    : width(columns), height(rows), channels(channel_count), sample_bytes(bytes_per_sample) {
  check_raster_size(width, height);
  bytes.resize(height * row_bytes());
}

int used_bits(const Raster& raster) {
  if (raster.sample_bytes != 2) return 8;
  const int colours = raster.channels < 3 ? 1 : 3;
  unsigned all = 0;
  for (std::size_t at = 0; at < raster.bytes.size(); at += raster.pixel_bytes()) {
    for (int colour = 0; colour < colours; ++colour) all |= wide_sample(raster.bytes.data() + at + 2L * colour);
  }
  return std::max(8, (static_cast<int>(std::bit_width(all)) + 1) / 2 * 2);
}

Raster to_eight_bits(const Raster& raster, int bits) {
  Raster narrow(raster.width, raster.height, raster.channels, 1);
  const std::uint8_t* from = raster.bytes.data();
  for (std::uint8_t& sample : narrow.bytes) {
    sample = wide_sample(from) >> (bits - 8);
    from += 2;
  }
  return narrow;
}

GreyImage to_grey(Raster raster) {
  GreyImage grey;
  grey.width = raster.width;
  grey.height = raster.height;
  if (raster.channels == 1) {
    grey.pixels = std::move(raster.bytes);
    return grey;
  }
  grey.pixels.resize(raster.bytes.size() / raster.channels);
  with_channels(raster, [&, to = grey.pixels.data(), count = grey.pixels.size()](auto step, const std::uint8_t* from) {
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint8_t* pixel = from + i * step;
      to[i] = step < 3 ? pixel[0] : (19595 * pixel[0] + 38470 * pixel[1] + 7471 * pixel[2] + 32768) >> 16;
    }
  });
  return grey;
}

GreyImage alpha_mask(const Raster& raster) {
  if (raster.channels % 2 == 1) return {};
  GreyImage mask(raster.width, raster.height);
  const std::uint8_t* alpha = raster.bytes.data() + raster.pixel_bytes() - raster.sample_bytes;
  for (std::uint8_t& pixel : mask.pixels) {
    pixel = (raster.sample_bytes == 1 ? *alpha : wide_sample(alpha) >> 8) >= 128 ? 255 : 0;
    alpha += raster.pixel_bytes();
  }
  return std::ranges::min(mask.pixels) == std::ranges::max(mask.pixels) ? GreyImage() : mask;
}

ColourImage to_colour(const Raster& raster) {
  ColourImage colour(raster.width, raster.height);
  with_channels(raster,
                [&, to = colour.pixels.data(), count = colour.pixels.size()](auto step, const std::uint8_t* from) {
                  for (std::size_t i = 0; i < count; ++i) {
                    for (int channel = 0; channel < 3; ++channel)
                      to[i][channel] = from[i * step + (step < 3 ? 0 : channel)];
                  }
                });
  return colour;
}

}  // namespace cairn
