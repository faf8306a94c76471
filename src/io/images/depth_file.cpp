#include "io/images/depth_file.h"

#include "base/files.h"
#include "io/images/codecs.h"
#include "io/images/image_file.h"
#include "io/text/limits.h"
#include "io/text/npy.h"

namespace cairn {
namespace {

constexpr std::string_view kExrMark = "v/1\x01";

/// Sensors mark what they missed with 0, with the largest 16-bit number, or with what is no finite number.
float usable_depth(double units, bool is_whole) {
  return units > 0 && units < kMaxMagnitude && !(is_whole && units == 0xffff) ? static_cast<float>(units) : 0;
}

StoredDepth depth_in_array(NpyArray array) {
  std::erase(array.shape, 1);
  if (array.shape.size() != 2) throw CodecError("is not a depth image, since it has not just rows and columns");
  check_raster_size(array.shape[1], array.shape[0]);
  StoredDepth depth{FloatImage(array.shape[1], array.shape[0]), array.is_whole};
  std::ranges::transform(array.values, depth.units.pixels.begin(),
                         [&](double units) { return usable_depth(units, array.is_whole); });
  return depth;
}

/// FFmpeg takes a lone channel only if it is called Y, and depth is mostly called Z.
std::string with_lone_channel_as_luma(std::string exr) {
  using namespace std::string_view_literals;
  // The attribute's name and type, and the size of a list of one channel with a name of one letter.
  constexpr std::string_view kLoneChannel = "channels\0chlist\0\x13\0\0\0"sv;
  const std::size_t at = exr.find(kLoneChannel);
  if (at != std::string::npos && at + kLoneChannel.size() < exr.size()) exr[at + kLoneChannel.size()] = 'Y';
  return exr;
}

}  // namespace

StoredDepth depth_in(const Raster& raster) {
  if (raster.channels != 1 || raster.sample_bytes == 1) throw CodecError("is not a depth image");
  StoredDepth depth{FloatImage(raster.width, raster.height), raster.sample_bytes == 2};
  const auto convert = [&](auto stored) {
    const std::uint8_t* from = raster.bytes.data();
    for (float& units : depth.units.pixels) {
      std::memcpy(&stored, from, sizeof(stored));
      units = usable_depth(stored, depth.is_whole);
      from += sizeof(stored);
    }
  };
  depth.is_whole ? convert(std::uint16_t{}) : convert(float{});
  return depth;
}

StoredDepth read_depth_file(const std::filesystem::path& path) {
  try {
    check_file_size(path, kMaxFileBytes);
    const std::string start = read_file_part(path, 0, kNpyMark.size());
    if (start == kNpyMark) return depth_in_array(parse_npy(read_file(path)));
    if (!start.starts_with(kExrMark)) return depth_in(read_raster(path));
    return depth_in(decode_with_ffmpeg(with_lone_channel_as_luma(read_file(path)), "exr"));
  } catch (const CodecError& error) {
    throw InputError(path, error.what(),
                     "Save depth with one channel: as 16-bit PNG, or as floats in TIFF, EXR or .npy");
  }
}

}  // namespace cairn
