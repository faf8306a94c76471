// PNG (ISO/IEC 15948) on libdeflate, which inflates much faster than the zlib under the PNG libraries.
// Palettes, interlacing and samples under 8 bits are left to FFmpeg.
#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <memory>

#include "io/images/codecs.h"

namespace cairn {
namespace {

constexpr std::string_view kPngSignature = "\x89PNG\r\n\x1a\n";
constexpr std::size_t kPngChunkOverhead = 12;  ///< Length, type and checksum.
constexpr std::size_t kPngHeaderBytes = 13;
constexpr std::size_t kMaxDeflateRatio = 1032;
/// PNG's colour type for 1 to 4 channels.
constexpr std::array<int, 4> kPngColourTypes = {0, 4, 2, 6};

enum PngFilter { kNoFilter, kLeftFilter, kUpFilter, kAverageFilter, kPaethFilter };

struct PngChunk {
  std::string_view type;
  std::string_view data;
};

std::uint32_t big_endian_word(std::string_view bytes) {
  std::uint32_t word = 0;
  for (int i = 0; i < 4; ++i) word = word << 8 | static_cast<std::uint8_t>(bytes[i]);
  return word;
}

std::string big_endian_bytes(std::uint32_t word) {
  return {static_cast<char>(word >> 24), static_cast<char>(word >> 16), static_cast<char>(word >> 8),
          static_cast<char>(word)};
}

bool holds_png_chunk(std::string_view rest) {
  return rest.size() >= kPngChunkOverhead && big_endian_word(rest) <= rest.size() - kPngChunkOverhead;
}

PngChunk take_png_chunk(std::string_view& rest) {
  if (!holds_png_chunk(rest)) throw CodecError(kCutShort);
  const PngChunk chunk{rest.substr(4, 4), rest.substr(8, big_endian_word(rest))};
  rest.remove_prefix(chunk.data.size() + kPngChunkOverhead);
  return chunk;
}

/// The fields of the first chunk, which `rest` is moved past.
std::string_view take_png_fields(std::string_view& rest) {
  rest.remove_prefix(std::min(rest.size(), kPngSignature.size()));
  const PngChunk chunk = take_png_chunk(rest);
  if (chunk.type != "IHDR" || chunk.data.size() != kPngHeaderBytes) throw CodecError("has a damaged PNG header");
  check_raster_size(big_endian_word(chunk.data), big_endian_word(chunk.data.substr(4)));
  return chunk.data;
}

/// Whichever neighbour is nearest to left + up - corner, written so that it compiles without branches.
inline int paeth_prediction(int left, int up, int corner) {
  const int left_error = std::abs(up - corner);
  const int up_error = std::abs(left - corner);
  const int corner_error = std::abs(left + up - 2 * corner);
  const int other = up_error <= corner_error ? up : corner;
  const int left_mask = -static_cast<int>(left_error <= std::min(up_error, corner_error));
  return (left & left_mask) | (other & ~left_mask);
}

/// Adds `predict(left, up, corner)` to each stored byte. The neighbours stay in registers.
template <int PixelBytes, typename Predict>
void add_predictions(const std::uint8_t* stored, const std::uint8_t* above, std::uint8_t* row, std::size_t count,
                     const Predict& predict) {
  std::array<int, PixelBytes> left{};
  std::array<int, PixelBytes> corner{};
  for (std::size_t at = 0; at < count; at += PixelBytes) {
#pragma GCC unroll 8
    for (int i = 0; i < PixelBytes; ++i) {
      const int up = above[at + i];
      left[i] = (stored[at + i] + predict(left[i], up, corner[i])) & 0xff;
      corner[i] = up;
      row[at + i] = left[i];
    }
  }
}

template <int PixelBytes>
void unfilter_png(const std::uint8_t* stored, Raster& raster) {
  const std::size_t count = raster.row_bytes();
  const std::vector<std::uint8_t> zeros(count);
  for (int y = 0; y < raster.height; ++y, stored += count + 1) {
    const auto add = [&](const auto& predict) {
      add_predictions<PixelBytes>(stored + 1, y > 0 ? raster.row(y - 1) : zeros.data(), raster.row(y), count, predict);
    };
    switch (stored[0]) {
      case kNoFilter:
        std::copy_n(stored + 1, count, raster.row(y));
        break;
      case kLeftFilter:
        add([](int left, int, int) { return left; });
        break;
      case kUpFilter:
        add([](int, int up, int) { return up; });
        break;
      case kAverageFilter:
        add([](int left, int up, int) { return (left + up) >> 1; });
        break;
      case kPaethFilter:
        add([](int left, int up, int corner) { return paeth_prediction(left, up, corner); });
        break;
      default:
        throw CodecError("is damaged: a row has an unknown filter");
    }
  }
}

/// Between PNG's byte order and the processor's.
void swap_png_bytes(Raster& raster) {
  if (raster.sample_bytes == 1 || std::endian::native == std::endian::big) return;
  std::uint8_t* const end = raster.bytes.data() + raster.bytes.size();
  for (std::uint8_t* sample = raster.bytes.data(); sample != end; sample += 2) std::swap(sample[0], sample[1]);
}

void inflate_png(std::string_view compressed, Raster& raster) {
  const std::size_t size = (raster.row_bytes() + 1) * raster.height;
  const auto stored = std::make_unique_for_overwrite<std::uint8_t[]>(size);
  const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!inflater) throw std::bad_alloc();
  if (libdeflate_zlib_decompress(inflater.get(), compressed.data(), compressed.size(), stored.get(), size, nullptr) !=
      LIBDEFLATE_SUCCESS) {
    throw CodecError("is damaged: its pixels do not decompress");
  }
  constexpr std::array kOfNarrowSamples = {unfilter_png<1>, unfilter_png<2>, unfilter_png<3>, unfilter_png<4>};
  constexpr std::array kOfWideSamples = {unfilter_png<2>, unfilter_png<4>, unfilter_png<6>, unfilter_png<8>};
  (raster.sample_bytes == 1 ? kOfNarrowSamples : kOfWideSamples)[raster.channels - 1](stored.get(), raster);
  swap_png_bytes(raster);
}

std::string deflate_png(Raster raster) {
  constexpr int kFastestLevel = 1;
  swap_png_bytes(raster);
  const std::size_t count = raster.row_bytes();
  const std::size_t step = raster.pixel_bytes();
  std::vector<std::uint8_t> stored((count + 1) * raster.height);
  for (int y = 0; y < raster.height; ++y) {
    const std::uint8_t* row = raster.row(y);
    std::uint8_t* to = stored.data() + y * (count + 1);
    *to++ = kLeftFilter;
    for (std::size_t at = 0; at < count; ++at) to[at] = row[at] - (at < step ? 0 : row[at - step]);
  }
  const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> deflater(
      libdeflate_alloc_compressor(kFastestLevel), libdeflate_free_compressor);
  if (!deflater) throw std::bad_alloc();
  std::string bytes(libdeflate_zlib_compress_bound(deflater.get(), stored.size()), '\0');
  bytes.resize(libdeflate_zlib_compress(deflater.get(), stored.data(), stored.size(), bytes.data(), bytes.size()));
  return bytes;
}

std::string png_chunk_bytes(const char* type, const std::string& data) {
  const std::string checked = type + data;
  return big_endian_bytes(data.size()) + checked +
         big_endian_bytes(libdeflate_crc32(0, checked.data(), checked.size()));
}

}  // namespace

RasterHeader png_header(std::string_view bytes) {
  const std::string_view fields = take_png_fields(bytes);
  RasterHeader header{
      static_cast<int>(big_endian_word(fields)), static_cast<int>(big_endian_word(fields.substr(4))), {}};
  // The tags may follow the pixels. That those are cut short is left for decoding to find.
  for (bool past_pixels = false; !past_pixels || holds_png_chunk(bytes);) {
    const PngChunk chunk = take_png_chunk(bytes);
    past_pixels |= chunk.type == "IDAT";
    if (chunk.type == "eXIf") header.exif = chunk.data;
    if (chunk.type == "iTXt" && chunk.data.starts_with("XML:com.adobe.xmp")) header.xmp = chunk.data;
  }
  return header;
}

Raster decode_png(std::string_view bytes) {
  std::string_view rest = bytes;
  const std::string_view fields = take_png_fields(rest);
  std::string compressed;
  compressed.reserve(rest.size());
  for (PngChunk chunk; chunk.type != "IEND";) {
    chunk = take_png_chunk(rest);
    if (chunk.type == "IDAT") compressed += chunk.data;
  }
  const int bits = static_cast<std::uint8_t>(fields[8]);
  const auto* type = std::ranges::find(kPngColourTypes, fields[9]);
  const bool interlaced = fields[12] != 0;
  if (type == kPngColourTypes.end() || (bits != 8 && bits != 16) || interlaced) return decode_with_ffmpeg(bytes, "png");
  const std::size_t width = big_endian_word(fields);
  const std::size_t height = big_endian_word(fields.substr(4));
  if (width * height > compressed.size() * kMaxDeflateRatio) throw CodecError(kCutShort);
  Raster raster(width, height, type - kPngColourTypes.begin() + 1, bits / 8);
  inflate_png(compressed, raster);
  return raster;
}

std::string encode_png(const Raster& raster) {
  std::string fields = big_endian_bytes(raster.width) + big_endian_bytes(raster.height);
  fields += static_cast<char>(8 * raster.sample_bytes);
  fields += static_cast<char>(kPngColourTypes[raster.channels - 1]);
  fields.resize(kPngHeaderBytes);
  return std::string(kPngSignature) + png_chunk_bytes("IHDR", fields) + png_chunk_bytes("IDAT", deflate_png(raster)) +
         png_chunk_bytes("IEND", "");
}

}  // namespace cairn
