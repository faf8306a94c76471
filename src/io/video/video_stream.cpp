#include "io/video/video_stream.h"

#include <algorithm>

#include "base/context.h"
#include "base/files.h"
#include "base/statistics.h"

namespace cairn {
namespace {

/// No codec shows a frame this many packets late: H.264 holds back 16 frames, or 32 fields.
constexpr int kMostReorderedPackets = 40;
/// Nor does it reorder over this long, so a clock that steps back further has started again.
constexpr double kLongestReorderingS = 2;

FfmpegPointer<AVFormatContext> open_container(const std::filesystem::path& path) {
  if (!is_plain_file(path)) throw CodecError("is not a regular file");
  // A name with a colon is still a file, and a playlist may not reach the network.
  AVDictionary* options = nullptr;
  CAIRN_FFMPEG(av_dict_set)(&options, "protocol_whitelist", "file", 0);
  AVFormatContext* opened = nullptr;
  CAIRN_FFMPEG(avformat_open_input)(&opened, ("file:" + path.string()).c_str(), nullptr, &options);
  CAIRN_FFMPEG(av_dict_free)(&options);
  FfmpegPointer<AVFormatContext> container(opened);
  if (!container || CAIRN_FFMPEG(avformat_find_stream_info)(opened, nullptr) < 0)
    throw CodecError("is cut short, or not a video");
  return container;
}

}  // namespace

VideoStream::VideoStream(std::filesystem::path path, const Visitor& visit) : path_(std::move(path)) {
  open();
  check_raster_size(stream_->codecpar->width, stream_->codecpar->height);
  list_packets(visit);
}

AVRational VideoStream::frame_rate() const {
  const AVRational stated = CAIRN_FFMPEG(av_guess_frame_rate)(container_.get(), stream_, nullptr);
  return stated.num > 0 && stated.den > 0 ? stated : AVRational{30, 1};
}

void VideoStream::open() {
  container_ = open_container(path_);
  const int index = CAIRN_FFMPEG(av_find_best_stream)(container_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
  if (index < 0) throw CodecError("holds no video");
  stream_ = container_->streams[index];
  decoder_ = open_ffmpeg_decoder(CAIRN_FFMPEG(avcodec_find_decoder)(stream_->codecpar->codec_id), stream_->codecpar);
}

bool VideoStream::read_packet(const Visitor& visit) {
  while (true) {
    stop_if_cancelled();
    CAIRN_FFMPEG(av_packet_unref)(packet_.get());
    if (CAIRN_FFMPEG(av_read_frame)(container_.get(), packet_.get()) < 0) return false;
    if (packet_->size == 0) continue;
    const bool is_main = packet_->stream_index == stream_->index;
    if (visit) visit(*container_->streams[packet_->stream_index], *packet_, is_main);
    if (is_main) return true;
  }
}

bool VideoStream::has_read(const VideoPacket& packet) const {
  return packet_->pts == packet.stamp && packet_->pos == packet.file_offset && packet_->size == packet.size;
}

void VideoStream::list_packets(const Visitor& visit) {
  const double longest_reordering = kLongestReorderingS / av_q2d(stream_->time_base);
  std::int64_t latest = AV_NOPTS_VALUE;
  int take = 0;
  while (read_packet(visit)) {
    const std::int64_t stamp = packet_->pts;
    const bool is_key = (packet_->flags & AV_PKT_FLAG_KEY) != 0;
    // A key frame is shown after all that were coded before it.
    if (stamp != AV_NOPTS_VALUE && stamp < latest && (is_key || 1.0 * latest - 1.0 * stamp > longest_reordering)) {
      ++take;
      latest = stamp;
    }
    latest = std::max(latest, stamp);
    if (is_key) keys_.push_back(count_of(packets_));
    packets_.push_back({stamp, packet_->pos, packet_->size, is_key, (packet_->flags & AV_PKT_FLAG_DISCARD) != 0, take});
  }
  if (packets_.empty()) throw CodecError("holds no frames");
}

/// False unless their stamps tell.
bool VideoStream::is_shown_after(int a, int b) const {
  const VideoPacket& first = packets_[a];
  const VideoPacket& second = packets_[b];
  if (first.stamp == AV_NOPTS_VALUE || second.stamp == AV_NOPTS_VALUE) return false;
  return std::pair(first.take, first.stamp) > std::pair(second.take, second.stamp);
}

/// Frames that follow a key frame but are shown before it may rest on the one before.
int VideoStream::key_for(int packet) const {
  auto after = std::ranges::upper_bound(keys_, packet);
  if (after == keys_.begin()) return 0;
  const int key = *--after;
  const bool may_lead = packet > key && !is_shown_after(packet, key);
  if (!may_lead) return key;
  return after == keys_.begin() ? 0 : *--after;
}

bool VideoStream::seek_by_stamp(int key) {
  const VideoPacket& wanted = packets_[key];
  if (wanted.stamp == AV_NOPTS_VALUE || wanted.file_offset < 0 || packets_.back().take > 0) return false;
  if (CAIRN_FFMPEG(av_seek_frame)(container_.get(), stream_->index, wanted.stamp, AVSEEK_FLAG_BACKWARD) < 0)
    return false;
  while (read_packet() && packet_->pos <= wanted.file_offset) {
    if (has_read(wanted)) return true;
  }
  return false;
}

void VideoStream::start_at(int key) {
  if (key > 0 && seeks_) {
    seeks_ = seek_by_stamp(key);  // Containers without an index may land past the key frame.
    next_ = key;
    started_at_ = seeks_ ? key : -1;
  }
  if (started_at_ < 0 || next_ > key) {
    open();
    next_ = -1;
  }
  for (; next_ < key; ++next_) read_packet();
  CAIRN_FFMPEG(avcodec_flush_buffers)(decoder_.get());
  started_at_ = key;
  current_ = -1;
  shown_.assign(packets_.size(), false);
}

/// False at the end. A damaged packet is passed over, and its frame is then found missing.
bool VideoStream::decode_next() {
  current_ = -1;
  for (int status = 0; (status = CAIRN_FFMPEG(avcodec_receive_frame)(decoder_.get(), frame_.get())) != 0;) {
    const bool has_more = packet_->size > 0;
    packet_->pts = next_;  // The decoder hands this on to the frame.
    packet_->dts = AV_NOPTS_VALUE;
    if (status == AVERROR_EOF ||
        CAIRN_FFMPEG(avcodec_send_packet)(decoder_.get(), has_more ? packet_.get() : nullptr) == AVERROR_EOF) {
      started_at_ = -1;
      return false;
    }
    if (!has_more) continue;
    read_packet();
    ++next_;
  }
  if (frame_->pts >= 0 && frame_->pts < count_of(packets_) && !shown_[frame_->pts]) {
    current_ = static_cast<int>(frame_->pts);
    shown_[current_] = true;
  }
  return true;
}

const AVFrame* VideoStream::decode(int packet) {
  if (packet < 0 || packet >= count_of(packets_)) return nullptr;
  if (packet == current_) return frame_.get();
  const int key = key_for(packet);
  if (started_at_ < 0 || started_at_ > key || key > next_ || shown_[packet]) start_at(key);
  const auto has_passed = [&] {
    return next_ > packet + kMostReorderedPackets || (current_ >= 0 && is_shown_after(current_, packet));
  };
  while (!(next_ > packet && has_passed()) && decode_next()) {
    if (current_ == packet) return frame_.get();
  }
  return nullptr;
}

std::vector<int> VideoStream::decode_all() {
  start_at(0);
  std::vector<int> shown;
  while (decode_next()) {
    if (current_ >= 0) shown.push_back(current_);
  }
  return shown;
}

}  // namespace cairn
