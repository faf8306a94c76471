#include <fmt/format.h>
#include <libheif/heif.h>

#include <memory>

#include "base/shared_library.h"
#include "io/images/codecs.h"
#include "io/images/high_range.h"

namespace cairn {
namespace {

const SharedLibrary& heif_library() {
  static const SharedLibrary kLibrary(CAIRN_HEIF_LIBRARY, "HEIC and AVIF images", "libheif");
  return kLibrary;
}
#define CAIRN_HEIF(name) CAIRN_LOADED(heif_library(), heif_##name)

void check_heif(const heif_error& error) {
  if (error.code == heif_error_Ok) return;
  const bool is_unknown = error.code == heif_error_Unsupported_feature || error.code == heif_error_Unsupported_filetype;
  throw CodecError(fmt::format("{} ({})",
                               is_unknown ? "is a kind of HEIC or AVIF that this system's libheif cannot read"
                                          : "is cut short or damaged, as HEIC or AVIF",
                               error.message));
}

/// A file's primary image.
class HeifPhoto {
 public:
  explicit HeifPhoto(std::string_view bytes) {
    check_heif(CAIRN_HEIF(context_read_from_memory_without_copy)(file_.get(), bytes.data(), bytes.size(), nullptr));
    heif_image_handle* primary = nullptr;
    check_heif(CAIRN_HEIF(context_get_primary_image_handle)(file_.get(), &primary));
    image_.reset(primary);
    header = {CAIRN_HEIF(image_handle_get_width)(primary), CAIRN_HEIF(image_handle_get_height)(primary), block("Exif"),
              block("mime")};
    check_raster_size(header.width, header.height);
    if (!header.exif.empty()) {
      ByteReader exif(header.exif, std::endian::big);
      exif.counted();  // What precedes the TIFF structure.
      header.exif = std::string(exif.rest());
    }
    choose_orientation();
  }

  Raster decode() const {
    const bool has_alpha = CAIRN_HEIF(image_handle_has_alpha_channel)(image_.get()) != 0;
    const bool is_wide = CAIRN_HEIF(image_handle_get_luma_bits_per_pixel)(image_.get()) > 8;
    const heif_chroma wide = has_alpha ? heif_chroma_interleaved_RRGGBBAA_BE : heif_chroma_interleaved_RRGGBB_BE;
    const heif_chroma narrow = has_alpha ? heif_chroma_interleaved_RGBA : heif_chroma_interleaved_RGB;
    const std::unique_ptr<heif_decoding_options, decltype(&heif_decoding_options_free)> options(
        CAIRN_HEIF(decoding_options_alloc)(), CAIRN_HEIF(decoding_options_free));
    options->ignore_transformations = stays_as_stored_ ? 1 : 0;
    heif_image* decoded = nullptr;
    check_heif(
        CAIRN_HEIF(decode_image)(image_.get(), &decoded, heif_colorspace_RGB, is_wide ? wide : narrow, options.get()));
    const std::unique_ptr<heif_image, decltype(&heif_image_release)> owner(decoded, CAIRN_HEIF(image_release));
    int stride = 0;
    const std::uint8_t* rows = CAIRN_HEIF(image_get_plane_readonly)(decoded, heif_channel_interleaved, &stride);
    if (rows == nullptr || CAIRN_HEIF(image_get_width)(decoded, heif_channel_interleaved) < header.width ||
        CAIRN_HEIF(image_get_height)(decoded, heif_channel_interleaved) < header.height) {
      throw CodecError("is damaged: it has fewer pixels than its header says");
    }
    Raster raster(header.width, header.height, has_alpha ? 4 : 3, is_wide ? 2 : 1);
    for (int y = 0; y < raster.height; ++y)
      std::copy_n(rows + std::ptrdiff_t{y} * stride, raster.row_bytes(), raster.row(y));
    if (!is_wide) return raster;
    fill_sixteen_bits(raster, CAIRN_HEIF(image_get_bits_per_pixel_range)(decoded, heif_channel_interleaved));
    return is_high_range(transfer()) ? to_standard_range(raster, transfer()) : to_eight_bits(raster, 16);
  }

  RasterHeader header;

 private:
  static void fill_sixteen_bits(Raster& raster, int bits) {
    for (std::size_t at = 0; at < raster.bytes.size(); at += 2) {
      const std::uint16_t sample = (raster.bytes[at] << 8 | raster.bytes[at + 1]) << std::clamp(16 - bits, 0, 8);
      std::memcpy(&raster.bytes[at], &sample, sizeof(sample));
    }
  }

  std::string block(const char* type) const {
    heif_item_id id = 0;
    if (CAIRN_HEIF(image_handle_get_list_of_metadata_block_IDs)(image_.get(), type, &id, 1) < 1) return {};
    std::string bytes(CAIRN_HEIF(image_handle_get_metadata_size)(image_.get(), id), '\0');
    check_heif(CAIRN_HEIF(image_handle_get_metadata)(image_.get(), id, bytes.data()));
    return bytes;
  }

  /// The file has its own turn and crop, which libheif applies together or not at all. Cameras repeat the turn in
  /// EXIF, and without a crop their pixels then stay as the sensor lay, like a JPEG's.
  void choose_orientation() {
    const int width = CAIRN_HEIF(image_handle_get_ispe_width)(image_.get());
    const int height = CAIRN_HEIF(image_handle_get_ispe_height)(image_.get());
    stays_as_stored_ = std::minmax(width, height) == std::minmax(header.width, header.height) &&
                       parse_exif(header.exif, width, height).orientation != 1;
    if (stays_as_stored_) {
      header.width = width;
      header.height = height;
    } else {
      header.own_tags.emplace();
    }
  }

  int transfer() const {
    heif_color_profile_nclx* profile = nullptr;
    if (CAIRN_HEIF(image_handle_get_nclx_color_profile)(image_.get(), &profile).code != heif_error_Ok) return 0;
    const int number = profile->transfer_characteristics;
    CAIRN_HEIF(nclx_color_profile_free)(profile);
    return number;
  }

  std::unique_ptr<heif_context, decltype(&heif_context_free)> file_{CAIRN_HEIF(context_alloc)(),
                                                                    CAIRN_HEIF(context_free)};
  std::unique_ptr<heif_image_handle, decltype(&heif_image_handle_release)> image_{nullptr,
                                                                                  CAIRN_HEIF(image_handle_release)};
  bool stays_as_stored_ = false;
};

}  // namespace

RasterHeader heif_header(std::string_view bytes) { return HeifPhoto(bytes).header; }

Raster decode_heif(std::string_view bytes) { return HeifPhoto(bytes).decode(); }

}  // namespace cairn
