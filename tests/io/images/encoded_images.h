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

}  // namespace cairn
