#include <array>
#include <csetjmp>
#include <cstdio>
#include <cstdlib>

// These need <cstdio> first, and each other in this order.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include "io/images/codecs.h"

namespace cairn {
namespace {

constexpr std::string_view kJpegExifPrefix("Exif\0\0", 6);

/// Turns libjpeg's errors, and those of its warnings that mean lost pixels, into CodecError.
class JpegErrors : public jpeg_error_mgr {
 public:
  JpegErrors() : jpeg_error_mgr() {
    jpeg_std_error(this);
    error_exit = leave;
    emit_message = judge_message;
  }

  /// libjpeg leaves `calls` by longjmp, so they must not own anything with a destructor.
  template <typename Calls>
  void guard(const Calls& calls) {
    if (setjmp(exit_) != 0) throw CodecError(ended_early ? kCutShort : std::string("is damaged: ") + message_.data());
    calls();
  }

  bool ended_early = false;

 private:
  static void leave(j_common_ptr codec) {
    auto* self = static_cast<JpegErrors*>(codec->err);
    self->format_message(codec, self->message_.data());
    std::longjmp(self->exit_, 1);
  }

  static void judge_message(j_common_ptr codec, int /*level*/) {
    const int code = codec->err->msg_code;
    if (code == JWRN_JPEG_EOF) static_cast<JpegErrors*>(codec->err)->ended_early = true;
    if (code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE || code == JWRN_MUST_RESYNC) leave(codec);
  }

  std::jmp_buf exit_{};
  std::array<char, JMSG_LENGTH_MAX> message_{};
};

struct JpegDecoder {
  JpegErrors errors;
  jpeg_decompress_struct codec{};

  ~JpegDecoder() { jpeg_destroy_decompress(&codec); }

  void read_header(std::string_view bytes) {
    codec.err = &errors;
    errors.guard([&] {
      jpeg_create_decompress(&codec);
      jpeg_mem_src(&codec, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
      jpeg_save_markers(&codec, JPEG_APP0 + 1, 0xffff);
      jpeg_read_header(&codec, TRUE);
    });
    check_raster_size(codec.image_width, codec.image_height);
  }
};

struct JpegEncoder {
  JpegErrors errors;
  jpeg_compress_struct codec{};
  unsigned char* bytes = nullptr;
  unsigned long size = 0;

  ~JpegEncoder() {
    jpeg_destroy_compress(&codec);
    std::free(bytes);
  }
};

/// JPEG stores inks inverted, so a colour is its ink's sample darkened by the black one.
void inks_to_rgb(Raster& raster) {
  for (std::size_t at = 0; at < raster.bytes.size(); at += 4) {
    for (int ink = 0; ink < 3; ++ink) raster.bytes[at + ink] = raster.bytes[at + ink] * raster.bytes[at + 3] / 255;
  }
}

}  // namespace

RasterHeader jpeg_header(std::string_view bytes) {
  JpegDecoder decoder;
  decoder.read_header(bytes);
  RasterHeader header{static_cast<int>(decoder.codec.image_width), static_cast<int>(decoder.codec.image_height), {}};
  for (jpeg_saved_marker_ptr marker = decoder.codec.marker_list; marker != nullptr; marker = marker->next) {
    const std::string_view data(reinterpret_cast<const char*>(marker->data), marker->data_length);
    if (data.starts_with(kJpegExifPrefix) && header.exif.empty()) header.exif = data.substr(kJpegExifPrefix.size());
    if (data.starts_with("http://ns.adobe.com/xap/1.0/")) header.xmp += data;
  }
  return header;
}

Raster decode_jpeg(std::string_view bytes, bool colour, int shrink) {
  JpegDecoder decoder;
  decoder.read_header(bytes);
  jpeg_decompress_struct& codec = decoder.codec;
  codec.scale_denom = shrink;
  const bool has_inks = codec.out_color_space == JCS_CMYK;
  if (!has_inks) codec.out_color_space = colour ? JCS_RGB : JCS_GRAYSCALE;
  decoder.errors.guard([&] { jpeg_start_decompress(&codec); });
  Raster raster(codec.output_width, codec.output_height, codec.output_components, 1);
  decoder.errors.guard([&] {
    while (codec.output_scanline < codec.output_height) {
      JSAMPROW row = raster.row(codec.output_scanline);
      jpeg_read_scanlines(&codec, &row, 1);
    }
  });
  // A plain file that gave every row lacks only its end marker. The other kinds cannot tell what they lack.
  if (decoder.errors.ended_early && (jpeg_has_multiple_scans(&codec) || codec.arith_code)) throw CodecError(kCutShort);
  if (has_inks) inks_to_rgb(raster);
  return raster;
}

std::string encode_jpeg(const Raster& raster, int quality) {
  JpegEncoder encoder;
  jpeg_compress_struct& codec = encoder.codec;
  codec.err = &encoder.errors;
  encoder.errors.guard([&] {
    jpeg_create_compress(&codec);
    jpeg_mem_dest(&codec, &encoder.bytes, &encoder.size);
    codec.image_width = raster.width;
    codec.image_height = raster.height;
    codec.input_components = raster.channels;
    codec.in_color_space = raster.channels == 1 ? JCS_GRAYSCALE : JCS_RGB;
    jpeg_set_defaults(&codec);
    jpeg_set_quality(&codec, quality, TRUE);
    jpeg_start_compress(&codec, TRUE);
    for (int y = 0; y < raster.height; ++y) {
      auto* row = const_cast<JSAMPROW>(raster.row(y));
      jpeg_write_scanlines(&codec, &row, 1);
    }
    jpeg_finish_compress(&codec);
  });
  return {reinterpret_cast<const char*>(encoder.bytes), encoder.size};
}

}  // namespace cairn
