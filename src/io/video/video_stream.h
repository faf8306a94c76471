#pragma once

#include <filesystem>
#include <functional>
#include <vector>

#include "io/images/ffmpeg.h"

namespace cairn {

/// A unit of a coded stream. It may hold a frame, one field of it, or a picture that is never shown.
struct VideoPacket {
  std::int64_t stamp = AV_NOPTS_VALUE;  ///< When it is shown, in the stream's time base.
  std::int64_t file_offset = -1;
  int size = 0;
  bool is_key = false;
  bool is_edited_out = false;
  int take = 0;  ///< The clock starts again with each take of a joined file.
};

/// A file's main video stream, whose frames are known by the number of their packet. Throws CodecError.
class VideoStream {
 public:
  /// Is shown each packet of the file, of any stream.
  using Visitor = std::function<void(const AVStream& stream, const AVPacket& packet, bool is_main)>;

  /// Reads through the file once, without decoding it.
  explicit VideoStream(std::filesystem::path path, const Visitor& visit = {});

  const AVStream& stream() const { return *stream_; }
  /// As the file states it, or else 30 a second.
  AVRational frame_rate() const;
  const std::vector<VideoPacket>& packets() const { return packets_; }

  /// Null if the packet gives no frame. Decodes on from the last one, or from a key frame if that is nearer or the
  /// packet lies behind. The frame is valid until the next call.
  const AVFrame* decode(int packet);

  /// The packets that give frames, in the order shown.
  std::vector<int> decode_all();

 private:
  void open();
  bool read_packet(const Visitor& visit = {});
  bool has_read(const VideoPacket& packet) const;
  void list_packets(const Visitor& visit);
  bool is_shown_after(int a, int b) const;
  int key_for(int packet) const;
  bool seek_by_stamp(int key);
  void start_at(int key);
  bool decode_next();

  std::filesystem::path path_;
  FfmpegPointer<AVFormatContext> container_;
  AVStream* stream_ = nullptr;
  FfmpegPointer<AVCodecContext> decoder_;
  FfmpegPointer<AVPacket> packet_ = own_allocated(CAIRN_FFMPEG(av_packet_alloc)());
  FfmpegPointer<AVFrame> frame_ = own_allocated(CAIRN_FFMPEG(av_frame_alloc)());
  std::vector<VideoPacket> packets_;
  std::vector<int> keys_;
  int started_at_ = -1;      ///< The first packet that the decoder got; negative if it cannot go on.
  int next_ = 0;             ///< The next that it gets, which `packet_` holds.
  int current_ = -1;         ///< That of `frame_`.
  std::vector<bool> shown_;  ///< For each packet, whether its frame has come since the start.
  bool seeks_ = true;
};

}  // namespace cairn
