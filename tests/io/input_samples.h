#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "base/files.h"
#include "base/random.h"
#include "io/images/image_file.h"

namespace cairn {

inline GreyImage noise_image(int width, int height, std::uint64_t seed = 0) {
  Random random(seed);
  GreyImage image(width, height);
  for (std::uint8_t& pixel : image.pixels) pixel = random.below(256);
  return image;
}

inline Image<std::uint16_t> flat_wide_image(int width, int height, std::uint16_t value) {
  Image<std::uint16_t> image(width, height);
  image.pixels.assign(image.pixels.size(), value);
  return image;
}

/// `value` in `size` bytes, the highest first.
inline std::string high_bytes_first(std::uint64_t value, int size) {
  std::string bytes;
  for (int i = size - 1; i >= 0; --i) bytes += static_cast<char>(value >> (8 * i));
  return bytes;
}

/// An EXIF block with an orientation, a 35 mm focal length and a place at 33.5 degrees south, 70.25 west.
inline std::string sample_exif(int orientation, int equivalent_focal_mm) {
  const auto word = [](int value) { return high_bytes_first(value, 2); };
  const auto dword = [](int value) { return high_bytes_first(value, 4); };
  const auto entry = [&](int tag, int type, int count, const std::string& value) {
    return word(tag) + word(type) + dword(count) + value + std::string(4 - value.size(), '\0');
  };
  const auto angle = [&](int degrees, int minutes) {
    return dword(degrees) + dword(1) + dword(minutes) + dword(1) + dword(0) + dword(1);
  };
  const std::string top = word(3) + entry(0x112, 3, 1, word(orientation)) + entry(0x8769, 4, 1, dword(50)) +
                          entry(0x8825, 4, 1, dword(68)) + dword(0);
  const std::string lens = word(1) + entry(0xa405, 3, 1, word(equivalent_focal_mm)) + dword(0);
  const std::string gps = word(4) + entry(1, 2, 2, "S") + entry(2, 5, 3, dword(122)) + entry(3, 2, 2, "W") +
                          entry(4, 5, 3, dword(146)) + dword(0);
  return "MM" + word(42) + dword(8) + top + lens + gps + angle(33, 30) + angle(70, 15);
}

inline void write_jpeg_with_exif(const std::filesystem::path& path, const GreyImage& image, const std::string& exif) {
  write_image(path, image);
  const std::string segment = "\xff\xe1" + high_bytes_first(exif.size() + 8, 2) + std::string("Exif\0\0", 6) + exif;
  write_file(path, read_file(path).insert(2, segment));
}

/// A 4 x 4 matrix, row by row, of a quarter turn about z and a shift.
inline std::string quarter_turn_rows(double x, double y, double z) {
  return fmt::format("[0, -1, 0, {}, 1, 0, 0, {}, 0, 0, 1, {}, 0, 0, 0, 1]", x, y, z);
}

}  // namespace cairn
