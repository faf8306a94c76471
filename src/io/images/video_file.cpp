#include "io/images/video_file.h"

#include <algorithm>
#include <cmath>

#include "base/files.h"
#include "base/statistics.h"
#include "io/images/ffmpeg.h"
#include "scene/trajectory.h"

extern "C" {
#include <libavutil/display.h>
}

namespace cairn {
namespace {

constexpr AVRational kNanosecondBase = {1, kNsPerSecond};
constexpr AVRational kAssumedFrameRate = {30, 1};
constexpr const char* kVideoRemedy = "Copy it again, or convert it with ffmpeg";

FfmpegPointer<AVFormatContext> open_container(const std::filesystem::path& path) {
  silence_ffmpeg();
  if (!is_plain_file(path)) throw CodecError("is not a regular file");
  // A name with a colon is still a file, and a playlist may not reach the network.
  AVDictionary* options = nullptr;
  av_dict_set(&options, "protocol_whitelist", "file", 0);
  AVFormatContext* opened = nullptr;
  avformat_open_input(&opened, ("file:" + path.string()).c_str(), nullptr, &options);
  av_dict_free(&options);
  FfmpegPointer<AVFormatContext> container(opened);
  if (!container || avformat_find_stream_info(opened, nullptr) < 0) throw CodecError("is cut short, or not a video");
  return container;
}

int exif_orientation_of(const AVStream& stream) {
  const std::uint8_t* matrix = av_stream_get_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, nullptr);
  const double anticlockwise_deg = matrix ? av_display_rotation_get(reinterpret_cast<const std::int32_t*>(matrix)) : 0;
  constexpr int kByQuarterTurns[] = {1, 8, 3, 6};
  return std::isfinite(anticlockwise_deg) ? kByQuarterTurns[std::lround(anticlockwise_deg / 90) & 3] : 1;
}

}  // namespace

class VideoFile::Stream {
 public:
  explicit Stream(const std::filesystem::path& path) : path_(path) {
    open();
    header = {stream_->codecpar->width, stream_->codecpar->height, {}};
    header.exif.orientation = exif_orientation_of(*stream_);
    check_raster_size(header.width, header.height);
    list_frames();
  }

  ImagePixels read(int index, const ImageRequest& request) {
    if (!advance_to(index)) throw CodecError("is damaged at this frame");
    ImagePixels pixels;
    if (request.grey) pixels.grey = to_grey(grey_.convert(*frame_));
    if (request.colour) pixels.colour = to_colour(colour_.convert(*frame_));
    return pixels;
  }

  ImageHeader header;
  std::vector<std::int64_t> times_ns;

 private:
  /// Where the file is being read, if not at the frame with that index.
  enum Position { kAtStart = -1, kNowhere = -2 };

  void open() {
    container_ = open_container(path_);
    const int index = av_find_best_stream(container_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
    if (index < 0) throw CodecError("holds no video");
    stream_ = container_->streams[index];
    decoder_ = open_ffmpeg_decoder(avcodec_find_decoder(stream_->codecpar->codec_id), stream_->codecpar);
    position_ = kAtStart;
  }

  bool next_packet() {
    do {
      av_packet_unref(packet_.get());
      if (av_read_frame(container_.get(), packet_.get()) < 0) return false;
    } while (packet_->stream_index != stream_->index);
    return true;
  }

  /// Frames are known by their stamps. Bare streams and some AVI files have none, and theirs are counted.
  void list_frames() {
    while (next_packet()) {
      if (packet_->flags & AV_PKT_FLAG_KEY) key_stamps_.push_back(packet_->pts);
      if (!(packet_->flags & AV_PKT_FLAG_DISCARD)) stamps_.push_back(packet_->pts);
    }
    if (stamps_.empty()) throw CodecError("holds no frames");
    position_ = kNowhere;
    std::ranges::sort(stamps_);
    std::ranges::sort(key_stamps_);
    const bool stamped = stamps_.front() != AV_NOPTS_VALUE && std::ranges::adjacent_find(stamps_) == stamps_.end();
    const AVRational stated_rate = av_guess_frame_rate(container_.get(), stream_, nullptr);
    const AVRational period_s = av_inv_q(stated_rate.num > 0 ? stated_rate : kAssumedFrameRate);
    for (int i = 0; i < count_of(stamps_); ++i) {
      times_ns.push_back(stamped ? av_rescale_q(stamps_[i] - stamps_[0], stream_->time_base, kNanosecondBase)
                                 : av_rescale_q(i, period_s, kNanosecondBase));
    }
    if (!stamped) stamps_.clear();
  }

  /// False at the end. A damaged packet is passed over, and its frame is then found missing.
  bool decode_next() {
    while (true) {
      const int status = avcodec_receive_frame(decoder_.get(), frame_.get());
      if (status == 0) break;
      const bool more = status != AVERROR_EOF && next_packet();
      if (status == AVERROR_EOF || avcodec_send_packet(decoder_.get(), more ? packet_.get() : nullptr) == AVERROR_EOF) {
        position_ = kNowhere;
        return false;
      }
    }
    position_ = stamps_.empty() ? position_ + 1 : std::ranges::upper_bound(stamps_, frame_->pts) - stamps_.begin() - 1;
    return true;
  }

  bool decode_until(int index) {
    while (position_ < index) {
      if (!decode_next()) return false;
    }
    return position_ == index;
  }

  /// Moves to the last key frame up to `index`, unless decoding on gets there as soon.
  bool seek_towards(int index) {
    if (stamps_.empty()) return false;
    const auto after_key = std::ranges::upper_bound(key_stamps_, stamps_[index]);
    if (after_key - key_stamps_.begin() < 2) return false;
    const std::int64_t key = *std::prev(after_key);
    if (position_ >= 0 && position_ < index && key <= stamps_[position_ + 1]) return false;
    const bool moved = av_seek_frame(container_.get(), stream_->index, key, AVSEEK_FLAG_BACKWARD) >= 0;
    avcodec_flush_buffers(decoder_.get());
    position_ = moved ? kAtStart : kNowhere;
    return moved;
  }

  bool advance_to(int index) {
    if (index == position_) return true;
    if (seeks_ && seek_towards(index)) {
      if (decode_until(index)) return true;
      seeks_ = false;  // Containers without an index may land past the key frame.
    }
    if (position_ == kNowhere || position_ > index) open();
    return decode_until(index);
  }

  std::filesystem::path path_;
  FfmpegPointer<AVFormatContext> container_;
  AVStream* stream_ = nullptr;
  FfmpegPointer<AVCodecContext> decoder_;
  FfmpegPointer<AVPacket> packet_ = own_allocated(av_packet_alloc());
  FfmpegPointer<AVFrame> frame_ = own_allocated(av_frame_alloc());
  FrameConverter grey_{1, 1};
  FrameConverter colour_{3, 1};
  std::vector<std::int64_t> stamps_;
  std::vector<std::int64_t> key_stamps_;
  int position_ = kAtStart;
  bool seeks_ = true;
};

VideoFile::VideoFile(const std::filesystem::path& path) : path_(path) {
  try {
    stream_ = std::make_unique<Stream>(path);
  } catch (const CodecError& error) {
    throw InputError(path, error.what(), kVideoRemedy);
  }
}

VideoFile::~VideoFile() = default;

ImageHeader VideoFile::header() const { return stream_->header; }

const std::vector<std::int64_t>& VideoFile::times_ns() const { return stream_->times_ns; }

ImagePixels VideoFile::read(int index, const ImageRequest& request) {
  try {
    if (index < 0 || index >= count_of(times_ns())) throw CodecError("ends before this frame");
    return stream_->read(index, request);
  } catch (const CodecError& error) {
    throw InputError(path_, error.what(), kVideoRemedy);
  }
}

}  // namespace cairn
