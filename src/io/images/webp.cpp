#include <webp/decode.h>

#include "io/images/codecs.h"

namespace cairn {
namespace {

constexpr const char* kWebpDamaged = "is cut short, damaged or animated";

const std::uint8_t* webp_data(std::string_view bytes) { return reinterpret_cast<const std::uint8_t*>(bytes.data()); }

/// After 12 bytes of header, RIFF chunks have a type, a little-endian length, and data padded to an even length.
std::string_view webp_chunk(std::string_view bytes, std::string_view type) {
  for (std::size_t at = 12; at + 8 <= bytes.size();) {
    std::size_t length = 0;
    for (int i = 7; i >= 4; --i) length = length << 8 | webp_data(bytes)[at + i];
    if (bytes.substr(at, 4) == type) return bytes.substr(at + 8, length);
    at += 8 + length + length % 2;
  }
  return {};
}

}  // namespace

RasterHeader webp_header(std::string_view bytes) {
  RasterHeader header;
  if (!WebPGetInfo(webp_data(bytes), bytes.size(), &header.width, &header.height)) throw CodecError(kWebpDamaged);
  check_raster_size(header.width, header.height);
  header.exif = webp_chunk(bytes, "EXIF");
  header.xmp = webp_chunk(bytes, "XMP ");
  return header;
}

Raster decode_webp(std::string_view bytes) {
  const RasterHeader header = webp_header(bytes);
  WebPBitstreamFeatures features;
  if (WebPGetFeatures(webp_data(bytes), bytes.size(), &features) != VP8_STATUS_OK) throw CodecError(kWebpDamaged);
  Raster raster(header.width, header.height, features.has_alpha ? 4 : 3, 1);
  const auto decode = features.has_alpha ? WebPDecodeRGBAInto : WebPDecodeRGBInto;
  if (!decode(webp_data(bytes), bytes.size(), raster.bytes.data(), raster.bytes.size(), raster.row_bytes())) {
    throw CodecError(kWebpDamaged);
  }
  return raster;
}

}  // namespace cairn
