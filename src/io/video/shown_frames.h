#pragma once

#include "io/video/video_file.h"
#include "io/video/video_stream.h"

namespace cairn {

/// Tells from their first bytes which of a stream's packets start a frame that is shown.
class PacketInspector {
 public:
  /// In the stream's order.
  void add(const AVStream& stream, const AVPacket& packet);
  const std::vector<bool>& starts_frame() const { return starts_frame_; }

 private:
  bool is_second_field(const AVStream& stream, const AVPacket& packet);

  std::vector<bool> starts_frame_;
  FfmpegPointer<AVCodecContext> context_;
  FfmpegPointer<AVCodecParserContext> parser_;
  AVPictureStructure open_field_ = AV_PICTURE_STRUCTURE_UNKNOWN;
};

/// The frames in the order shown, with their times. Decodes only where the packets leave a doubt.
std::vector<VideoFrame> shown_frames(VideoStream& video, const std::vector<bool>& starts_frame);

/// One for each packet, as runs counted them before they told frames from packets.
std::vector<VideoFrame> frames_as_packets(const VideoStream& video, const std::vector<VideoFrame>& shown);

}  // namespace cairn
