#include <tiffio.h>

#include <algorithm>
#include <memory>
#include <mutex>

#include "io/images/codecs.h"
#include "io/images/tiff_tags.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

constexpr const char* kTiffDamaged = "is cut short, damaged, or a kind of TIFF that cannot be read";

class TiffFile {
 public:
  explicit TiffFile(const std::filesystem::path& path) {
    static std::once_flag silenced;
    std::call_once(silenced, [] {
      TIFFSetErrorHandler(nullptr);
      TIFFSetWarningHandler(nullptr);
    });
    file_.reset(TIFFOpen(path.c_str(), "r"));
    if (!file_) throw CodecError(kTiffDamaged);
    check_raster_size(field<std::uint32_t>(TIFFTAG_IMAGEWIDTH), field<std::uint32_t>(TIFFTAG_IMAGELENGTH));
    if (TIFFIsTiled(get())) check_tile_size();
    const int bits = field(TIFFTAG_BITSPERSAMPLE);
    const bool is_real = field(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_IEEEFP && bits == 32 &&
                         field(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_MINISBLACK && field(TIFFTAG_SAMPLESPERPIXEL) == 1;
    if (!is_real && (field(TIFFTAG_SAMPLEFORMAT) != SAMPLEFORMAT_UINT || bits > 16)) {
      throw CodecError("has samples that are not unsigned integers of up to 16 bits, nor one channel of 32-bit floats");
    }
  }

  TIFF* get() const { return file_.get(); }
  int width() const { return field<std::uint32_t>(TIFFTAG_IMAGEWIDTH); }
  int height() const { return field<std::uint32_t>(TIFFTAG_IMAGELENGTH); }

  template <typename Value = std::uint16_t>
  Value field(std::uint32_t tag) const {
    Value value = 0;
    TIFFGetFieldDefaulted(get(), tag, &value);
    return value;
  }

 private:
  /// A tile may reach past the image, but no writer more than doubles both sides.
  void check_tile_size() const {
    const double pixels =
        static_cast<double>(field<std::uint32_t>(TIFFTAG_TILEWIDTH)) * field<std::uint32_t>(TIFFTAG_TILELENGTH);
    if (pixels > kAlwaysUnpacked && pixels > 4.0 * width() * height()) throw CodecError(kTiffDamaged);
  }

  std::unique_ptr<TIFF, void (*)(TIFF*)> file_{nullptr, TIFFClose};
};

/// Any colour model, reduced to 8 bits by libtiff.
Raster read_tiff_as_rgba(const TiffFile& file) {
  std::vector<std::uint32_t> packed(static_cast<std::size_t>(file.width()) * file.height());
  // Asking for the file's own orientation leaves the rows as they are stored.
  if (!TIFFReadRGBAImageOriented(file.get(), file.width(), file.height(), packed.data(),
                                 file.field(TIFFTAG_ORIENTATION), /*stop on error*/ 1)) {
    throw CodecError(kTiffDamaged);
  }
  Raster raster(file.width(), file.height(), 3, 1);
  std::uint8_t* to = raster.bytes.data();
  for (const std::uint32_t pixel : packed) {
    *to++ = TIFFGetR(pixel);
    *to++ = TIFFGetG(pixel);
    *to++ = TIFFGetB(pixel);
  }
  return raster;
}

/// A strip or a tile: of all channels, or of one if the file keeps them apart.
struct TiffBlock {
  int width = 0;
  int height = 0;
  int channels = 1;
  int bits = 8;
  std::vector<std::uint8_t> bytes;

  std::size_t row_bytes() const { return (static_cast<std::size_t>(width) * channels * bits + 7) / 8; }

  /// Stores sample `index` of row `y` as Raster does. Rows of 10, 12 or 14 bits are packed, the highest bit first.
  void copy_sample(int y, std::size_t index, std::uint8_t* to) const {
    const std::uint8_t* from = bytes.data() + y * row_bytes() + index * bits / 8;
    if (bits % 8 == 0) {
      std::copy_n(from, bits / 8, to);
      return;
    }
    const std::uint16_t sample =
        (from[0] << 16 | from[1] << 8 | from[2]) >> (8 - index * bits % 8) & (0xffff << (16 - bits));
    std::copy_n(reinterpret_cast<const std::uint8_t*>(&sample), sizeof(sample), to);
  }

  void copy_into(Raster& raster, int left, int top, int first_channel) const {
    for (int y = 0; y < std::min(height, raster.height - top); ++y) {
      for (int x = 0; x < std::min(width, raster.width - left); ++x) {
        std::uint8_t* pixel = raster.row(top + y) + (left + x) * raster.pixel_bytes();
        for (int channel = 0; channel < channels; ++channel) {
          copy_sample(y, x * channels + channel, pixel + (first_channel + channel) * raster.sample_bytes);
        }
      }
    }
  }
};

TiffBlock empty_tiff_block(const TiffFile& file) {
  constexpr std::size_t kBytesReadPastASample = 2;
  const bool tiled = TIFFIsTiled(file.get());
  const std::uint32_t width = tiled ? file.field<std::uint32_t>(TIFFTAG_TILEWIDTH) : file.width();
  const std::uint32_t height =
      tiled ? file.field<std::uint32_t>(TIFFTAG_TILELENGTH)
            : std::min<std::uint32_t>(file.field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), file.height());
  check_raster_size(width, height);
  const bool planar = file.field(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  TiffBlock block{static_cast<int>(width),
                  static_cast<int>(height),
                  planar ? 1 : file.field(TIFFTAG_SAMPLESPERPIXEL),
                  file.field(TIFFTAG_BITSPERSAMPLE),
                  {}};
  block.bytes.resize(block.row_bytes() * height + kBytesReadPastASample);
  return block;
}

/// Grey or RGB samples at their full depth.
Raster read_tiff_samples(const TiffFile& file) {
  TiffBlock block = empty_tiff_block(file);
  Raster raster(file.width(), file.height(), file.field(TIFFTAG_SAMPLESPERPIXEL), (block.bits + 7) / 8);
  const auto read = TIFFIsTiled(file.get()) ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
  std::uint32_t index = 0;
  for (int channel = 0; channel < raster.channels; channel += block.channels) {
    for (int top = 0; top < raster.height; top += block.height) {
      for (int left = 0; left < raster.width; left += block.width) {
        if (read(file.get(), index++, block.bytes.data(), block.bytes.size()) < 0) throw CodecError(kTiffDamaged);
        block.copy_into(raster, left, top, channel);
      }
    }
  }
  return raster;
}

}  // namespace

RasterHeader tiff_header(const std::filesystem::path& path, std::string_view bytes) {
  const TiffFile file(path);
  RasterHeader header{file.width(), file.height(), {}};
  gather_tiff_tags(bytes, header);
  return header;
}

Raster decode_tiff(const std::filesystem::path& path) {
  const TiffFile file(path);
  const int model = file.field(TIFFTAG_PHOTOMETRIC);
  const int channels = file.field(TIFFTAG_SAMPLESPERPIXEL);
  const bool plain = (model == PHOTOMETRIC_MINISBLACK && channels <= 2) || (model == PHOTOMETRIC_RGB && channels <= 4);
  return plain && file.field(TIFFTAG_BITSPERSAMPLE) >= 8 ? read_tiff_samples(file) : read_tiff_as_rgba(file);
}

}  // namespace cairn
