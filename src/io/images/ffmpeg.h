#pragma once

#include <memory>
#include <string>

#include "io/images/raster.h"

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libswscale/swscale.h>
}

namespace cairn {

/// FFmpeg brings a hundred libraries, so it is loaded on first use. Throws InputError if it is not installed.
void* ffmpeg_symbol(const char* name);

#define CAIRN_FFMPEG(name)                                                                    \
  [] {                                                                                        \
    static auto* const kFunction = reinterpret_cast<decltype(&::name)>(ffmpeg_symbol(#name)); \
    return kFunction;                                                                         \
  }()

struct FfmpegDeleter {
  void operator()(AVFormatContext* file) const { CAIRN_FFMPEG(avformat_close_input)(&file); }
  void operator()(AVCodecContext* decoder) const { CAIRN_FFMPEG(avcodec_free_context)(&decoder); }
  void operator()(AVCodecParserContext* parser) const { CAIRN_FFMPEG(av_parser_close)(parser); }
  void operator()(AVPacket* packet) const { CAIRN_FFMPEG(av_packet_free)(&packet); }
  void operator()(AVFrame* frame) const { CAIRN_FFMPEG(av_frame_free)(&frame); }
  void operator()(SwsContext* converter) const { CAIRN_FFMPEG(sws_freeContext)(converter); }
};

template <typename Object>
using FfmpegPointer = std::unique_ptr<Object, FfmpegDeleter>;

/// Takes over what one of FFmpeg's allocators returned.
template <typename Object>
FfmpegPointer<Object> own_allocated(Object* object) {
  if (!object) throw std::bad_alloc();
  return FfmpegPointer<Object>(object);
}

/// On one thread, since threads would hide damage differently from run to run. `parameters` may be null.
FfmpegPointer<AVCodecContext> open_ffmpeg_decoder(const AVCodec* codec, const AVCodecParameters* parameters);

/// Turns decoded frames into full-range grey, RGB, or RGB and alpha.
class FrameConverter {
 public:
  FrameConverter(int channels, int sample_bytes) : channels_(channels), sample_bytes_(sample_bytes) {}
  /// Rows are stretched to `width`.
  Raster convert(const AVFrame& frame, int width);

 private:
  void prepare(const AVFrame& frame, int width);

  int channels_;
  int sample_bytes_;
  std::array<int, 4> prepared_for_{};  ///< A frame's format, width and height, and the width wanted.
  FfmpegPointer<SwsContext> converter_;
  FfmpegPointer<AVFrame> padded_;  ///< swscale's vector code writes past the end of a tight row.
};

}  // namespace cairn
