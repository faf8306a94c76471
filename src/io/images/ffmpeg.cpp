#include "io/images/ffmpeg.h"

#include <algorithm>
#include <limits>
#include <mutex>

#include "base/shared_library.h"
#include "io/images/codecs.h"

extern "C" {
#include <libavutil/pixdesc.h>
}

namespace cairn {
namespace {

/// Depth is saved as one channel, or as the same in three. Others may be there and empty, but red is not.
Raster first_plane_of_floats(const AVFrame& frame, const AVPixFmtDescriptor& format) {
  const AVComponentDescriptor& red = format.comp[0];
  if (red.step != sizeof(float)) throw CodecError("has a pixel format that cannot be converted");
  Raster raster(frame.width, frame.height, 1, sizeof(float));
  for (int y = 0; y < frame.height; ++y)
    std::copy_n(frame.data[red.plane] + std::ptrdiff_t{y} * frame.linesize[red.plane], raster.row_bytes(),
                raster.row(y));
  return raster;
}

}  // namespace

void* ffmpeg_symbol(const char* name) {
  constexpr const char* kUse = "videos and rare kinds of image";
  static const SharedLibrary kFormats(CAIRN_AVFORMAT_LIBRARY, kUse, "FFmpeg");  // It brings the codecs.
  static const SharedLibrary kScaling(CAIRN_SWSCALE_LIBRARY, kUse, "FFmpeg");
  static std::once_flag silenced;
  std::call_once(silenced, CAIRN_LOADED(kFormats, av_log_set_level), AV_LOG_QUIET);
  return (std::string_view(name).starts_with("sws_") ? kScaling : kFormats).symbol(name);
}

FfmpegPointer<AVCodecContext> open_ffmpeg_decoder(const AVCodec* codec, const AVCodecParameters* parameters) {
  if (!codec) throw CodecError("is in a coding that this system's FFmpeg cannot decode");
  FfmpegPointer<AVCodecContext> decoder = own_allocated(CAIRN_FFMPEG(avcodec_alloc_context3)(codec));
  decoder->thread_count = 1;
  if ((parameters && CAIRN_FFMPEG(avcodec_parameters_to_context)(decoder.get(), parameters) < 0) ||
      CAIRN_FFMPEG(avcodec_open2)(decoder.get(), codec, nullptr) < 0) {
    throw CodecError("has a damaged header");
  }
  return decoder;
}

void FrameConverter::prepare(const AVFrame& frame, int width) {
  constexpr int kUnchanged = 1 << 16;  // Contrast and saturation, in 16.16 fixed point.
  const AVPixelFormat grey = sample_bytes_ == 1 ? AV_PIX_FMT_GRAY8 : AV_PIX_FMT_GRAY16;
  const AVPixelFormat colour = sample_bytes_ == 1 ? AV_PIX_FMT_RGB24 : AV_PIX_FMT_RGB48;
  const AVPixelFormat with_alpha = sample_bytes_ == 1 ? AV_PIX_FMT_RGBA : AV_PIX_FMT_RGBA64;
  const AVPixelFormat format = channels_ == 1 ? grey : channels_ == 3 ? colour : with_alpha;
  converter_.reset(CAIRN_FFMPEG(sws_getContext)(
      frame.width, frame.height, static_cast<AVPixelFormat>(frame.format), width, frame.height, format,
      width == frame.width ? SWS_BILINEAR : SWS_BICUBIC, nullptr, nullptr, nullptr));
  if (!converter_) throw CodecError("has a pixel format that cannot be converted");
  if (frame.colorspace != AVCOL_SPC_RGB && frame.color_range != AVCOL_RANGE_UNSPECIFIED) {
    const int* matrix = CAIRN_FFMPEG(sws_getCoefficients)(frame.colorspace);
    CAIRN_FFMPEG(sws_setColorspaceDetails)
    (converter_.get(), matrix, frame.color_range == AVCOL_RANGE_JPEG, matrix, 1, 0, kUnchanged, kUnchanged);
  }
  padded_ = own_allocated(CAIRN_FFMPEG(av_frame_alloc)());
  padded_->format = format;
  padded_->width = width;
  padded_->height = frame.height;
  if (CAIRN_FFMPEG(av_frame_get_buffer)(padded_.get(), 0) < 0) throw std::bad_alloc();
  prepared_for_ = {frame.format, frame.width, frame.height, width};
}

Raster FrameConverter::convert(const AVFrame& frame, int width) {
  Raster raster(width, frame.height, channels_, sample_bytes_);
  if (!converter_ || prepared_for_ != std::array{frame.format, frame.width, frame.height, width}) prepare(frame, width);
  CAIRN_FFMPEG(sws_scale)
  (converter_.get(), frame.data, frame.linesize, 0, frame.height, padded_->data, padded_->linesize);
  for (int y = 0; y < frame.height; ++y) {
    std::copy_n(padded_->data[0] + std::ptrdiff_t{y} * padded_->linesize[0], raster.row_bytes(), raster.row(y));
  }
  return raster;
}

Raster decode_with_ffmpeg(std::string_view bytes, const char* decoder) {
  const auto context = open_ffmpeg_decoder(CAIRN_FFMPEG(avcodec_find_decoder_by_name)(decoder), nullptr);
  context->max_pixels = most_pixels_in(bytes.size());
  context->err_recognition = AV_EF_CRCCHECK | AV_EF_EXPLODE;
  const auto packet = own_allocated(CAIRN_FFMPEG(av_packet_alloc)());
  const auto frame = own_allocated(CAIRN_FFMPEG(av_frame_alloc)());
  if (bytes.size() > std::numeric_limits<int>::max() || CAIRN_FFMPEG(av_new_packet)(packet.get(), bytes.size()) < 0) {
    throw CodecError("is too large");
  }
  std::ranges::copy(bytes, packet->data);
  if (CAIRN_FFMPEG(avcodec_send_packet)(context.get(), packet.get()) < 0 ||
      CAIRN_FFMPEG(avcodec_receive_frame)(context.get(), frame.get()) < 0) {
    throw CodecError("is cut short or damaged");
  }
  const AVPixFmtDescriptor& format = *CAIRN_FFMPEG(av_pix_fmt_desc_get)(static_cast<AVPixelFormat>(frame->format));
  if ((format.flags & AV_PIX_FMT_FLAG_FLOAT) != 0) return first_plane_of_floats(*frame, format);
  const bool has_colour = format.nb_components >= 3 || (format.flags & AV_PIX_FMT_FLAG_PAL) != 0;
  const bool has_alpha = (format.flags & AV_PIX_FMT_FLAG_ALPHA) != 0;
  return FrameConverter(has_alpha    ? 4
                        : has_colour ? 3
                                     : 1,
                        format.comp[0].depth > 8 ? 2 : 1)
      .convert(*frame, frame->width);
}

}  // namespace cairn
