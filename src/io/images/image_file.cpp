#include "io/images/image_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/images/codecs.h"
#include "io/images/tiff_tags.h"
#include "io/text/limits.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr int kWrittenJpegQuality = 95;
constexpr const char* kImageKindRemedy = "Convert it to JPEG, PNG, TIFF or WebP";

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

bool has_mark(std::string_view bytes, std::size_t at, std::initializer_list<std::string_view> marks) {
  return bytes.size() > at && std::ranges::any_of(marks, [&](auto mark) { return bytes.substr(at).starts_with(mark); });
}

/// An image's bytes, and where they are from.
struct StoredImage {
  const fs::path& path;
  std::string_view bytes;
};

struct ImageFormat {
  bool (*recognises)(const StoredImage& image);
  RasterHeader (*header)(const StoredImage& image);  ///< Null for those that cost only a copy to decode.
  Raster (*decode)(const StoredImage& image, bool colour);
};

bool is_jpeg(const StoredImage& image) { return has_mark(image.bytes, 0, {"\xff\xd8"}); }
bool is_heif(const StoredImage& image) {
  return has_mark(image.bytes, 4, {"ftyphei", "ftyphev", "ftypmif1", "ftypmsf1", "ftypavi"});
}
/// Most are TIFFs whose first image is a thumbnail.
bool is_camera_raw(const StoredImage& image) { return has_raw_extension(image.path); }

constexpr ImageFormat kImageFormats[] = {
    {is_jpeg, [](const StoredImage& image) { return jpeg_header(image.bytes); },
     [](const StoredImage& image, bool colour) { return decode_jpeg(image.bytes, colour); }},
    {[](const StoredImage& image) { return has_mark(image.bytes, 0, {"\x89PNG"}); },
     [](const StoredImage& image) { return png_header(image.bytes); },
     [](const StoredImage& image, bool) { return decode_png(image.bytes); }},
    {[](const StoredImage& image) { return has_mark(image.bytes, 0, {"RIFF"}) && has_mark(image.bytes, 8, {"WEBP"}); },
     [](const StoredImage& image) { return webp_header(image.bytes); },
     [](const StoredImage& image, bool) { return decode_webp(image.bytes); }},
    {is_heif, [](const StoredImage& image) { return heif_header(image.bytes); },
     [](const StoredImage& image, bool) { return decode_heif(image.bytes); }},
    {is_camera_raw, [](const StoredImage& image) { return camera_raw_header(image.bytes); },
     [](const StoredImage& image, bool) { return decode_camera_raw(image.bytes); }},
    {[](const StoredImage& image) {
       return starts_as_tiff(image.bytes) && !image.path.empty() && !has_unsupported_image_extension(image.path);
     },
     [](const StoredImage& image) { return tiff_header(image.path, image.bytes); },
     [](const StoredImage& image, bool) { return decode_tiff(image.path); }},
    {[](const StoredImage& image) { return has_mark(image.bytes, 0, {"BM"}); }, nullptr,
     [](const StoredImage& image, bool) { return decode_with_ffmpeg(image.bytes, "bmp"); }},
    {[](const StoredImage& image) {
       return has_mark(image.bytes, 0, {"P2", "P5"});
     },
     nullptr, [](const StoredImage& image, bool) { return decode_with_ffmpeg(image.bytes, "pgm"); }},
    {[](const StoredImage& image) {
       return has_mark(image.bytes, 0, {"P3", "P6"});
     },
     nullptr, [](const StoredImage& image, bool) { return decode_with_ffmpeg(image.bytes, "ppm"); }}};

const ImageFormat& format_of(const StoredImage& image) {
  if (image.bytes.empty()) throw CodecError("is empty");
  for (const ImageFormat& format : kImageFormats) {
    if (format.recognises(image)) return format;
  }
  if (image.path.empty()) throw CodecError("is no image that cairn reads");
  throw InputError(image.path,
                   has_unsupported_image_extension(image.path)
                       ? fmt::format("is a {} file, which cairn does not read", lower_case_extension(image.path))
                       : "is no image that cairn reads",
                   kImageKindRemedy);
}

RasterHeader decode_raster_header(const StoredImage& image) {
  const ImageFormat& format = format_of(image);
  if (format.header == nullptr) {
    const Raster raster = format.decode(image, false);
    return {raster.width, raster.height, {}};
  }
  RasterHeader header = format.header(image);
  if (std::int64_t{header.width} * header.height <= most_pixels_in(image.bytes.size())) return header;
  throw CodecError(fmt::format("is cut short or blank: it claims {} x {} pixels in {} bytes", header.width,
                               header.height, image.bytes.size()));
}

Raster decode_stored(const StoredImage& image, bool colour) {
  const ImageFormat& format = format_of(image);
  if (format.header != nullptr) decode_raster_header(image);
  return format.decode(image, colour);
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
  const RasterHeader header = naming_the_image(path, [&] {
    return decode_raster_header({path, LazyBytes(path).view()});
  });
  Exif exif = parse_exif(header.exif, header.width, header.height, header.xmp);
  if (const std::optional<Exif>& own = header.own_tags) {
    exif.orientation = own->orientation;
    if (exif.lens.empty()) exif.lens = own->lens;
    if (exif.focal_px == 0) exif.focal_px = own->focal_px;
    if (!exif.gps) exif.gps = own->gps;
  }
  return {header.width, header.height, exif};
}

bool is_heif_or_camera_raw(const fs::path& path) {
  constexpr std::size_t kMarkBytes = 16;
  if (!is_plain_file(path)) return false;
  const std::string start = read_file_part(path, 0, kMarkBytes);
  return !is_jpeg({path, start}) && (is_heif({path, start}) || is_camera_raw({path, start}));
}

Raster decode_raster(std::string_view bytes, bool colour) { return decode_stored({{}, bytes}, colour); }

Raster read_raster(const fs::path& path) {
  return naming_the_image(path, [&] { return decode_stored({path, read_image_bytes(path)}, false); });
}

ImagePixels requested_pixels(const std::function<Raster(bool colour)>& decode, bool has_own_luma,
                             const ImageRequest& request) {
  Raster raster = decode(request.colour);
  if (raster.sample_bytes > 2) throw CodecError("holds floating-point numbers, which only depth images may");
  ImagePixels pixels;
  if (request.alpha) pixels.alpha = alpha_mask(raster);
  if (raster.sample_bytes == 2) {
    raster = to_eight_bits(raster, std::max(used_bits(raster), request.min_used_bits ? request.min_used_bits() : 0));
  }
  if (request.colour) pixels.colour = to_colour(raster);
  if (request.grey) pixels.grey = to_grey(request.colour && has_own_luma ? decode(false) : std::move(raster));
  return pixels;
}

ImagePixels read_image(const fs::path& path, const ImageRequest& request) {
  return naming_the_image(path, [&] {
    const std::string bytes = read_image_bytes(path);
    const StoredImage image{path, bytes};
    const bool shrinks = request.colour_shrink > 1 && !request.grey && is_jpeg(image);
    const auto decode = [&](bool colour) {
      if (!shrinks) return decode_stored(image, colour);
      decode_raster_header(image);
      return decode_jpeg(bytes, colour, request.colour_shrink);
    };
    return requested_pixels(decode, is_jpeg(image), request);
  });
}

int read_used_bits(const fs::path& path) { return used_bits(read_raster(path)); }

void write_image(const fs::path& path, const GreyImage& image) { write_pixels(path, image, 1); }
void write_image(const fs::path& path, const ColourImage& image) { write_pixels(path, image, 3); }
void write_image(const fs::path& path, const Image<std::uint16_t>& image) { write_pixels(path, image, 1); }

std::string jpeg_of(const ColourImage& image, int quality) {
  Raster raster(image.width, image.height, 3, 1);
  std::memcpy(raster.bytes.data(), image.pixels.data(), raster.bytes.size());
  return encode_jpeg(raster, quality);
}

}  // namespace cairn
