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

/// What numpy.save writes. `type` is such as "<f4", and `shape` such as "(2, 3)".
template <typename Number>
std::string npy_of(const std::string& type, const std::string& shape, const std::vector<Number>& values,
                   bool is_fortran = false) {
  const std::string header = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': {}, }}\n", type,
                                         is_fortran ? "True" : "False", shape);
  return std::string("\x93NUMPY\1\0", 8) + static_cast<char>(header.size()) + '\0' + header +
         std::string(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Number));
}

/// One entry of GoPro's GPMF. Its samples are `size` bytes each.
inline std::string gpmf_entry(const std::string& key, char type, int size, std::string data) {
  const std::string head = key + type + static_cast<char>(size) + high_bytes_first(data.size() / size, 2);
  return head + data.append(-data.size() % 4, '\0');
}

inline std::string gpmf_numbers(const std::string& key, int bytes_each, int fields, const std::vector<int>& values) {
  std::string data;
  for (const int value : values) data += high_bytes_first(value, bytes_each);
  return gpmf_entry(key, bytes_each == 2 ? 's' : 'l', bytes_each * fields, data);
}

/// `count` IMU samples from number `first`, whose gyroscope's z is a hundredth of that number; and two GPS samples.
inline std::string sample_gpmf(int first, int count, int image_turn = 0) {
  std::vector<int> gyro;
  std::vector<int> accel;
  for (int i = first; i < first + count; ++i) {
    gyro.insert(gyro.end(), {20, -10, i});
    accel.insert(accel.end(), {0, 0, 980});
  }
  const auto stream = [](const std::string& entries) { return gpmf_entry("STRM", 0, 4, entries); };
  const std::string axes = gpmf_entry("ORIN", 'c', 1, "YxZ") + gpmf_numbers("SCAL", 2, 1, {100});
  const std::string fixes =
      gpmf_numbers("GPSF", 4, 1, {3}) + gpmf_numbers("GPSP", 2, 1, {150}) +
      gpmf_numbers("SCAL", 4, 1, {10'000'000, 10'000'000, 1000, 1000, 100}) +
      gpmf_numbers("GPS5", 4, 5, {-335'000'000, 702'500'000, 12'500, 0, 0, -335'000'000, 702'500'000, 12'500, 0, 0});
  return gpmf_entry(
      "DEVC", 0, 4,
      stream(axes + gpmf_numbers("GYRO", 2, 3, gyro)) + stream(axes + gpmf_numbers("ACCL", 2, 3, accel)) +
          stream(fixes) +
          stream(gpmf_numbers("SCAL", 2, 1, {32767}) + gpmf_numbers("IORI", 2, 4, {32767, image_turn, 0, 0})));
}

}  // namespace cairn
