#include "io/bags/image_messages.h"

#include <fmt/format.h>

#include "io/images/image_file.h"
#include "io/text/text.h"

namespace cairn {
namespace {

struct ImageEncoding {
  std::string_view name;
  int channels;
  int sample_bytes;
  bool starts_with_blue = false;
};

/// From sensor_msgs/image_encodings.h. OpenCV's bare types have its order of colours.
constexpr ImageEncoding kImageEncodings[] = {
    {"mono8", 1, 1},       {"8uc1", 1, 1},       {"mono16", 1, 2},      {"16uc1", 1, 2},       {"32fc1", 1, 4},
    {"rgb8", 3, 1},        {"rgba8", 4, 1},      {"rgb16", 3, 2},       {"rgba16", 4, 2},      {"bgr8", 3, 1, true},
    {"bgra8", 4, 1, true}, {"8uc3", 3, 1, true}, {"8uc4", 4, 1, true},  {"bgr16", 3, 2, true}, {"bgra16", 4, 2, true},
    {"yuv422", 2, 1},      {"uyvy", 2, 1},       {"yuv422_yuy2", 2, 1}, {"yuyv", 2, 1}};

constexpr std::string_view kBayerPrefix = "bayer_";
constexpr std::size_t kBayerPatternSize = 4;

/// "rggb" for "bayer_rggb8"; empty for an encoding that is no mosaic.
std::string_view bayer_pattern(std::string_view encoding) {
  const std::string_view pattern =
      encoding.starts_with(kBayerPrefix) ? encoding.substr(kBayerPrefix.size(), kBayerPatternSize) : "";
  return pattern == "rggb" || pattern == "bggr" || pattern == "gbrg" || pattern == "grbg" ? pattern : "";
}

ImageEncoding encoding_named(std::string_view name) {
  if (!bayer_pattern(name).empty()) return {name, 1, name.ends_with("16") ? 2 : 1};
  const auto* found = std::ranges::find(kImageEncodings, name, &ImageEncoding::name);
  if (found == std::end(kImageEncodings))
    throw CodecError(fmt::format("has the encoding \"{:.30}\", which cairn does not read", name));
  return *found;
}

Raster stored_samples(const ImageMessage& image, const ImageEncoding& encoding) {
  const std::uint64_t used_bytes = std::uint64_t{image.width} * encoding.channels * encoding.sample_bytes;
  check_raster_size(image.width, image.height);
  if (image.row_bytes < used_bytes || std::uint64_t{image.row_bytes} * image.height > image.data.size())
    throw CodecError(kCutShort);
  Raster raster(image.width, image.height, encoding.channels, encoding.sample_bytes);
  for (int y = 0; y < raster.height; ++y)
    std::memcpy(raster.row(y), &image.data[std::size_t{image.row_bytes} * y], used_bytes);
  const auto end = raster.bytes.end();
  const int size = raster.sample_bytes;
  if (image.is_big_endian && size > 1) {
    for (auto sample = raster.bytes.begin(); sample != end; sample += size) std::reverse(sample, sample + size);
  }
  if (encoding.starts_with_blue) {
    for (auto pixel = raster.bytes.begin(); pixel != end; pixel += raster.pixel_bytes())
      std::swap_ranges(pixel, pixel + size, pixel + 2L * size);
  }
  return raster;
}

/// Each colour that a pixel lacks is the mean of its neighbours that have it.
template <typename Sample>
Raster demosaiced(const Raster& mosaic, std::string_view pattern) {
  if (mosaic.width < 2 || mosaic.height < 2) throw CodecError("is too small for a mosaic");
  Raster raster(mosaic.width, mosaic.height, 3, sizeof(Sample));
  const auto mirrored = [](int index, int size) { return index < 0 ? 1 : index == size ? size - 2 : index; };
  std::array<std::size_t, kBayerPatternSize> channels{};
  std::ranges::transform(pattern, channels.begin(), [](char letter) { return std::string_view("rgb").find(letter); });
  for (int y = 0; y < raster.height; ++y) {
    for (int x = 0; x < raster.width; ++x) {
      const auto at = [&](int across, int down) {
        Sample sample = 0;
        std::memcpy(&sample,
                    mosaic.row(mirrored(y + down, raster.height)) + mirrored(x + across, raster.width) * sizeof(Sample),
                    sizeof(Sample));
        return int{sample};
      };
      const auto channel = [&](int across, int down) { return channels[2 * ((y + down) % 2) + (x + across) % 2]; };
      const int beside = at(-1, 0) + at(1, 0);
      const int above = at(0, -1) + at(0, 1);
      const bool is_green = channel(0, 0) == 1;
      std::array<Sample, 3> pixel{};
      pixel[channel(1, 1)] = (at(-1, -1) + at(1, -1) + at(-1, 1) + at(1, 1) + 2) / 4;
      pixel[channel(0, 1)] = (above + 1) / 2;
      pixel[channel(1, 0)] = is_green ? (beside + 1) / 2 : (beside + above + 2) / 4;
      pixel[channel(0, 0)] = at(0, 0);
      std::memcpy(raster.row(y) + x * sizeof(pixel), pixel.data(), sizeof(pixel));
    }
  }
  return raster;
}

/// Each two pixels share their chroma. The range and the matrix are ITU-R BT.601's.
Raster rgb_of_packed_yuv(const Raster& packed, bool starts_with_luma) {
  Raster raster(packed.width, packed.height, 3, 1);
  const int luma_at = starts_with_luma ? 0 : 1;
  for (int y = 0; y < raster.height; ++y) {
    const std::uint8_t* from = packed.row(y);
    std::uint8_t* to = raster.row(y);
    for (int x = 0; x < raster.width; ++x) {
      const auto chroma = [&](int pixel) { return from[2 * std::min(pixel, raster.width - 1) + 1 - luma_at] - 128; };
      const double luma = 1.164 * (from[2 * x + luma_at] - 16);
      const int u = chroma(x & ~1);
      const int v = chroma(x | 1);
      for (const double value : {luma + 1.596 * v, luma - 0.392 * u - 0.813 * v, luma + 2.017 * u})
        *to++ = static_cast<std::uint8_t>(std::clamp(value + 0.5, 0.0, 255.0));
    }
  }
  return raster;
}

/// compressed_depth_image_transport's: a PNG after three words. Floats are stored as quantised inverse depth.
Raster decode_compressed_depth(const ImageMessage& image) {
  if (image.encoding.ends_with("rvl")) throw CodecError("is compressed as RVL, which cairn does not read");
  ByteReader reader(image.data);
  reader.take(4);
  const auto factor = reader.number<float>();
  const auto offset = reader.number<float>();
  Raster stored = decode_raster(reader.rest(), false);
  if (!image.encoding.starts_with("32fc1") || stored.pixel_bytes() != 2) return stored;
  Raster depth(stored.width, stored.height, 1, sizeof(float));
  for (std::size_t i = 0; 2 * i < stored.bytes.size(); ++i) {
    std::uint16_t inverse = 0;
    std::memcpy(&inverse, &stored.bytes[2 * i], sizeof(inverse));
    const float depth_m = inverse == 0 ? 0 : factor / (inverse - offset);
    std::memcpy(&depth.bytes[4 * i], &depth_m, sizeof(depth_m));
  }
  return depth;
}

bool is_compressed_depth(const std::string& encoding) { return encoding.find("compresseddepth") != std::string::npos; }

}  // namespace

bool ImageMessage::may_be_depth() const {
  return encoding.starts_with("16uc1") || encoding.starts_with("32fc1") || encoding.starts_with("mono16") ||
         is_compressed_depth(encoding);
}

Raster ImageMessage::decode(bool colour) const {
  if (is_compressed && is_compressed_depth(encoding)) return decode_compressed_depth(*this);
  Raster raster = is_compressed ? decode_raster(data, colour && bayer_pattern(encoding).empty())
                                : stored_samples(*this, encoding_named(encoding));
  if (raster.channels == 2 && !is_compressed)
    return rgb_of_packed_yuv(raster, encoding == "yuyv" || encoding == "yuv422_yuy2");
  const std::string_view pattern = bayer_pattern(encoding);
  if (pattern.empty() || raster.channels != 1) return raster;
  return raster.sample_bytes == 1 ? demosaiced<std::uint8_t>(raster, pattern)
                                  : demosaiced<std::uint16_t>(raster, pattern);
}

bool holds_images(const BagTopic& topic) {
  return topic.type == "sensor_msgs/Image" || topic.type == "sensor_msgs/CompressedImage";
}

ImageMessage read_image_message(MessageReader& message, const BagTopic& topic) {
  ImageMessage image;
  image.is_compressed = topic.type != "sensor_msgs/Image";
  if (!image.is_compressed) {
    image.height = message.number<std::uint32_t>();
    image.width = message.number<std::uint32_t>();
  }
  image.encoding = to_lower(message.text());
  if (!image.is_compressed) {
    image.is_big_endian = message.number<std::uint8_t>() != 0;
    image.row_bytes = message.number<std::uint32_t>();
  }
  image.data = message.bytes();
  return image;
}

}  // namespace cairn
