#pragma once

#include <libdeflate.h>
#include <tiffio.h>

#include "tests/io/input_samples.h"

// Kinds of image file that cairn reads but does not write.
namespace cairn {

/// `stored` holds the rows, each after its filter's number.
inline std::string png_of_rows(int width, int height, int bits, int type, const std::string& stored,
                               const std::string& palette = "") {
  const auto chunk = [](const std::string& body) {
    return high_bytes_first(body.size() - 4, 4) + body +
           high_bytes_first(libdeflate_crc32(0, body.data(), body.size()), 4);
  };
  std::string data(stored.size() + 100, '\0');
  libdeflate_compressor* compressor = libdeflate_alloc_compressor(1);
  data.resize(libdeflate_zlib_compress(compressor, stored.data(), stored.size(), data.data(), data.size()));
  libdeflate_free_compressor(compressor);
  const std::string fields =
      high_bytes_first(width, 4) + high_bytes_first(height, 4) + high_bytes_first(bits << 8 | type, 2);
  return "\x89PNG\r\n\x1a\n" + chunk("IHDR" + fields + std::string(3, '\0')) +
         (palette.empty() ? "" : chunk("PLTE" + palette)) + chunk("IDAT" + data.substr(0, 5)) +
         chunk("IDAT" + data.substr(5)) + chunk("IEND");
}

/// Every row is `row`.
inline void write_sample_tiff(const std::filesystem::path& path, int width, int bits, int channels, int model,
                              const std::string& row, int height = 1) {
  TIFF* file = TIFFOpen(path.c_str(), "w");
  TIFFSetField(file, TIFFTAG_IMAGEWIDTH, width);
  TIFFSetField(file, TIFFTAG_IMAGELENGTH, height);
  TIFFSetField(file, TIFFTAG_BITSPERSAMPLE, bits);
  TIFFSetField(file, TIFFTAG_SAMPLESPERPIXEL, channels);
  TIFFSetField(file, TIFFTAG_PHOTOMETRIC, model);
  TIFFSetField(file, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  TIFFSetField(file, TIFFTAG_ORIENTATION, ORIENTATION_BOTRIGHT);
  TIFFSetField(file, TIFFTAG_COMPRESSION, COMPRESSION_LZW);
  for (int y = 0; y < height; ++y) TIFFWriteScanline(file, std::string(row).data(), y, 0);
  TIFFClose(file);
}

inline void write_float_tiff(const std::filesystem::path& path, int width, std::vector<float> values) {
  TIFF* file = TIFFOpen(path.c_str(), "w");
  const int height = static_cast<int>(values.size()) / width;
  for (const auto& [tag, value] : {std::pair{TIFFTAG_IMAGEWIDTH, width},
                                   {TIFFTAG_IMAGELENGTH, height},
                                   {TIFFTAG_BITSPERSAMPLE, 32},
                                   {TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP},
                                   {TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK}}) {
    TIFFSetField(file, tag, value);
  }
  for (int y = 0; y < height; ++y) TIFFWriteScanline(file, values.data() + std::ptrdiff_t{y} * width, y);
  TIFFClose(file);
}

/// Uncompressed, with one channel of floats.
inline std::string exr_of_rows(const std::string& channel, int width, int height, const std::string& floats) {
  const auto words = [](std::initializer_list<int> values) {
    return std::string(reinterpret_cast<const char*>(values.begin()), 4 * values.size());
  };
  const auto attribute = [&](const std::string& name, const std::string& type, const std::string& value) {
    return name + '\0' + type + '\0' + words({static_cast<int>(value.size())}) + value;
  };
  const std::string window = words({0, 0, width - 1, height - 1});
  std::string file = "v/1\1" + words({2}) +
                     attribute("channels", "chlist", channel + '\0' + words({2, 0, 1, 1}) + '\0') +
                     attribute("compression", "compression", {'\0'}) + attribute("dataWindow", "box2i", window) +
                     attribute("displayWindow", "box2i", window) + attribute("lineOrder", "lineOrder", {'\0'}) + '\0';
  const int first_row_at = static_cast<int>(file.size()) + 8 * height;
  for (int y = 0; y < height; ++y) file += words({first_row_at + y * (8 + 4 * width), 0});
  for (int y = 0; y < height; ++y) file += words({y, 4 * width}) + floats.substr(4UL * width * y, 4UL * width);
  return file;
}

}  // namespace cairn
