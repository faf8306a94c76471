#include "io/images/image_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/images/codecs.h"
#include "io/text/limits.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr int kWrittenJpegQuality = 95;
constexpr const char* kImageKindRemedy = "Convert it to JPEG, PNG, TIFF or WebP";

enum class ImageFormat { kJpeg, kPng, kTiff, kWebp, kBmp, kPgm, kPpm };

/// A file's bytes, of which only those that are looked at are read from the drive.
class LazyBytes {
 public:
  explicit LazyBytes(const fs::path& path) {
    check_file_size(path, kMaxFileBytes);
    std::error_code error;
    size_ = fs::file_size(path, error);
    if (const int file = error ? -1 : open(path.c_str(), O_RDONLY | O_CLOEXEC); file >= 0) {
      mapping_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, file, 0);
      close(file);
    }
    if (mapping_ == MAP_FAILED) copy_ = read_file(path);  // Which names the cause, if there is one.
  }
  ~LazyBytes() {
    if (mapping_ != MAP_FAILED) munmap(mapping_, size_);
  }
  LazyBytes(const LazyBytes&) = delete;
  LazyBytes& operator=(const LazyBytes&) = delete;

  std::string_view view() const {
    return mapping_ == MAP_FAILED ? copy_ : std::string_view(static_cast<const char*>(mapping_), size_);
  }

 private:
  void* mapping_ = MAP_FAILED;
  std::size_t size_ = 0;
  std::string copy_;
};

ImageFormat image_format_of(const fs::path& path, std::string_view bytes) {
  using namespace std::string_view_literals;
  const auto has = [&](std::size_t at, std::string_view mark) {
    return bytes.size() > at && bytes.substr(at).starts_with(mark);
  };
  if (bytes.empty()) throw CodecError("is empty");
  if (has(0, "\xff\xd8")) return ImageFormat::kJpeg;
  if (has(0, "\x89PNG")) return ImageFormat::kPng;
  if (has(0, "RIFF") && has(8, "WEBP")) return ImageFormat::kWebp;
  // Most camera raw files are TIFFs whose first image is a thumbnail.
  if (has_unsupported_image_extension(path)) {
    throw InputError(path, fmt::format("is a {} file, which cairn does not read", lower_case_extension(path)),
                     kImageKindRemedy);
  }
  if (has(0, "II*\0"sv) || has(0, "MM\0*"sv) || has(0, "II+\0"sv) || has(0, "MM\0+"sv)) return ImageFormat::kTiff;
  if (has(0, "BM")) return ImageFormat::kBmp;
  if (has(0, "P2") || has(0, "P5")) return ImageFormat::kPgm;
  if (has(0, "P3") || has(0, "P6")) return ImageFormat::kPpm;
  const bool is_heif = has(4, "ftyphei") || has(4, "ftypmif1") || has(4, "ftypmsf1") || has(4, "ftypavi");
  throw InputError(path,
                   is_heif ? "is a HEIC or AVIF image, which cairn does not read" : "is no image that cairn reads",
                   kImageKindRemedy);
}

/// FFmpeg's decoder for the uncompressed formats; null for the others.
const char* ffmpeg_decoder_of(ImageFormat format) {
  if (format == ImageFormat::kBmp) return "bmp";
  return format == ImageFormat::kPgm ? "pgm" : format == ImageFormat::kPpm ? "ppm" : nullptr;
}

RasterHeader claimed_raster_header(const fs::path& path, std::string_view bytes) {
  const ImageFormat format = image_format_of(path, bytes);
  if (format == ImageFormat::kJpeg) return jpeg_header(bytes);
  if (format == ImageFormat::kPng) return png_header(bytes);
  if (format == ImageFormat::kTiff) return tiff_header(path, bytes);
  if (format == ImageFormat::kWebp) return webp_header(bytes);
  const Raster raster = decode_with_ffmpeg(bytes, ffmpeg_decoder_of(format));  // This costs only a copy.
  return {raster.width, raster.height, {}};
}

RasterHeader decode_raster_header(const fs::path& path, std::string_view bytes) {
  RasterHeader header = claimed_raster_header(path, bytes);
  if (std::int64_t{header.width} * header.height <= most_pixels_in(bytes.size())) return header;
  throw CodecError(fmt::format("is cut short or blank: it claims {} x {} pixels in {} bytes", header.width,
                               header.height, bytes.size()));
}

Raster decode_raster(const fs::path& path, std::string_view bytes, bool colour) {
  const ImageFormat format = image_format_of(path, bytes);
  if (const char* decoder = ffmpeg_decoder_of(format)) return decode_with_ffmpeg(bytes, decoder);
  decode_raster_header(path, bytes);
  if (format == ImageFormat::kJpeg) return decode_jpeg(bytes, colour);
  if (format == ImageFormat::kPng) return decode_png(bytes);
  return format == ImageFormat::kTiff ? decode_tiff(path) : decode_webp(bytes);
}

template <typename Decode>
auto naming_the_image(const fs::path& path, const Decode& decode) {
  try {
    return decode();
  } catch (const CodecError& error) {
    throw InputError(path, error.what(), "Copy or export the image again");
  }
}

std::string read_image_bytes(const fs::path& path) {
  check_file_size(path, kMaxFileBytes);
  return read_file(path);
}

Raster read_raster(const fs::path& path) {
  return naming_the_image(path, [&] { return decode_raster(path, read_image_bytes(path), false); });
}

template <typename Pixel>
void write_pixels(const fs::path& path, const Image<Pixel>& image, int channels) {
  Raster raster(image.width, image.height, channels, sizeof(Pixel) / channels);
  std::memcpy(raster.bytes.data(), image.pixels.data(), raster.bytes.size());
  const std::string extension = lower_case_extension(path);
  const bool as_jpeg = raster.sample_bytes == 1 && (extension == ".jpg" || extension == ".jpeg");
  write_file(path, as_jpeg ? encode_jpeg(raster, kWrittenJpegQuality) : encode_png(raster));
}

}  // namespace

ImageHeader read_image_header(const fs::path& path) {
  const RasterHeader header =
      naming_the_image(path, [&] { return decode_raster_header(path, LazyBytes(path).view()); });
  return {header.width, header.height, parse_exif(header.exif, header.width, header.height, header.xmp)};
}

ImagePixels read_image(const fs::path& path, const ImageRequest& request) {
  return naming_the_image(path, [&] {
    const std::string bytes = read_image_bytes(path);
    Raster raster = decode_raster(path, bytes, request.colour);
    ImagePixels pixels;
    if (request.alpha) pixels.alpha = alpha_mask(raster);
    if (raster.sample_bytes == 2) {
      raster = to_eight_bits(raster, std::max(used_bits(raster), request.min_used_bits ? request.min_used_bits() : 0));
    }
    if (request.colour) pixels.colour = to_colour(raster);
    if (!request.grey) return pixels;
    // A JPEG's stored luma differs a little from the luma of its decoded colours.
    if (request.colour && image_format_of(path, bytes) == ImageFormat::kJpeg) raster = decode_jpeg(bytes, false);
    pixels.grey = to_grey(std::move(raster));
    return pixels;
  });
}

int read_used_bits(const fs::path& path) { return used_bits(read_raster(path)); }

Image<std::uint16_t> read_depth_image(const fs::path& path) {
  const Raster raster = read_raster(path);
  if (raster.channels != 1 || raster.sample_bytes != 2) {
    throw InputError(path, "is not a depth image", "Save depth as 16-bit PNG with one channel");
  }
  Image<std::uint16_t> image(raster.width, raster.height);
  std::memcpy(image.pixels.data(), raster.bytes.data(), raster.bytes.size());
  return image;
}

void write_image(const fs::path& path, const GreyImage& image) { write_pixels(path, image, 1); }
void write_image(const fs::path& path, const ColourImage& image) { write_pixels(path, image, 3); }
void write_image(const fs::path& path, const Image<std::uint16_t>& image) { write_pixels(path, image, 1); }

}  // namespace cairn
