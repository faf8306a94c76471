#include "io/video/shown_frames.h"

#include <algorithm>
#include <numeric>

#include "base/statistics.h"
#include "io/text/limits.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

constexpr AVRational kNanosecondBase = {1, kNsPerSecond};

/// RFC 6386, section 9.1.
bool is_hidden_vp8(const AVPacket& packet) { return (packet.data[0] & 0x10) == 0; }

/// The VP9 specification, section 6.2. A hidden frame mostly shares a packet with a shown one, which annex B marks.
bool is_hidden_vp9(const AVPacket& packet) {
  if ((packet.data[packet.size - 1] & 0xe0) == 0xc0) return false;
  const bool has_reserved_bit = (packet.data[0] & 0x30) == 0x30;
  const int bits = packet.data[0] << (has_reserved_bit ? 1 : 0);
  constexpr int kShowsEarlierFrame = 0x08;
  constexpr int kShowsFrame = 0x02;
  return (bits & (kShowsEarlierFrame | kShowsFrame)) == 0;
}

std::int64_t counted_time_ns(const VideoStream& video, std::size_t frame) {
  return CAIRN_FFMPEG(av_rescale_q)(frame, av_inv_q(video.frame_rate()), kNanosecondBase);
}

void sort_by_stamps(const VideoStream& video, std::vector<int>& packets) {
  std::ranges::stable_sort(packets, {},
                           [&](int i) { return std::pair(video.packets()[i].take, video.packets()[i].stamp); });
}

/// A stream that was cut starts with pictures whose references are gone: those before its first key frame, and perhaps
/// those that are shown before it.
std::vector<int> decodable_packets(VideoStream& video, const std::vector<bool>& starts_frame) {
  const std::vector<VideoPacket>& packets = video.packets();
  const bool marks_keys = std::ranges::any_of(packets, &VideoPacket::is_key);
  std::vector<int> kept;
  int key = kNone;  // The first of its take.
  for (int i = 0; i < count_of(packets); ++i) {
    if (key != kNone && packets[key].take != packets[i].take) key = kNone;
    if (key == kNone && (packets[i].is_key || !marks_keys)) key = i;
    if (key == kNone || !starts_frame[i] || packets[i].is_edited_out) continue;
    const bool leads = packets[i].stamp != AV_NOPTS_VALUE && packets[i].stamp < packets[key].stamp;
    if (!leads || (packets[i].take == 0 && video.decode(i) != nullptr)) kept.push_back(i);
  }
  return kept;
}

/// Frames of one stamp share the time until the next.
void spread_repeated_times(std::vector<VideoFrame>& frames, std::int64_t period_ns) {
  for (std::size_t first = 0, end = 0; first < frames.size(); first = end) {
    const std::int64_t time_ns = frames[first].time_ns;
    while (end < frames.size() && frames[end].time_ns == time_ns) ++end;
    const std::int64_t step_ns = end < frames.size() ? (frames[end].time_ns - time_ns) / (end - first) : period_ns;
    for (std::size_t i = first; i < end; ++i) frames[i].time_ns += (i - first) * step_ns;
  }
}

/// Each take follows the one before it by one period.
std::vector<VideoFrame> stamped_frames(const VideoStream& video, const std::vector<int>& order) {
  const AVRational base = video.stream().time_base;
  const std::int64_t period_ns = counted_time_ns(video, 1);
  std::vector<VideoFrame> frames;
  const VideoPacket* first = &video.packets()[order[0]];
  std::int64_t start_ns = 0;
  for (const int index : order) {
    const VideoPacket& packet = video.packets()[index];
    if (packet.take != first->take) {
      first = &packet;
      start_ns = frames.back().time_ns + period_ns;
    }
    if (to_seconds(start_ns) + (1.0 * packet.stamp - 1.0 * first->stamp) * av_q2d(base) > to_seconds(kLatestTimeNs) / 2)
      throw CodecError("has times that lie centuries apart");
    frames.push_back(
        {start_ns + CAIRN_FFMPEG(av_rescale_q)(packet.stamp - first->stamp, base, kNanosecondBase), index});
  }
  spread_repeated_times(frames, period_ns);
  return frames;
}

}  // namespace

void PacketInspector::add(const AVStream& stream, const AVPacket& packet) {
  const AVCodecID codec = stream.codecpar->codec_id;
  starts_frame_.push_back(!(codec == AV_CODEC_ID_VP8 && is_hidden_vp8(packet)) &&
                          !(codec == AV_CODEC_ID_VP9 && is_hidden_vp9(packet)) &&
                          !(codec == AV_CODEC_ID_H264 && is_second_field(stream, packet)));
}

bool PacketInspector::is_second_field(const AVStream& stream, const AVPacket& packet) {
  if (!parser_) {
    context_ = own_allocated(CAIRN_FFMPEG(avcodec_alloc_context3)(nullptr));
    parser_.reset(CAIRN_FFMPEG(av_parser_init)(AV_CODEC_ID_H264));
    if (!parser_ || CAIRN_FFMPEG(avcodec_parameters_to_context)(context_.get(), stream.codecpar) < 0)
      throw std::bad_alloc();
    parser_->flags |= PARSER_FLAG_COMPLETE_FRAMES;
  }
  std::uint8_t* whole = nullptr;
  int size = 0;
  CAIRN_FFMPEG(av_parser_parse2)
  (parser_.get(), context_.get(), &whole, &size, packet.data, packet.size, packet.pts, packet.dts, packet.pos);
  const AVPictureStructure structure = parser_->picture_structure;
  const bool is_field = structure == AV_PICTURE_STRUCTURE_TOP_FIELD || structure == AV_PICTURE_STRUCTURE_BOTTOM_FIELD;
  // A packet with both fields is described by its first, so the same one comes again.
  const bool is_second = is_field && open_field_ != AV_PICTURE_STRUCTURE_UNKNOWN && structure != open_field_ &&
                         (packet.flags & AV_PKT_FLAG_KEY) == 0;
  open_field_ = is_field && !is_second ? structure : AV_PICTURE_STRUCTURE_UNKNOWN;
  return is_second;
}

std::vector<VideoFrame> shown_frames(VideoStream& video, const std::vector<bool>& starts_frame) {
  std::vector<int> order = decodable_packets(video, starts_frame);
  const auto has_stamp = [&](int i) { return video.packets()[i].stamp != AV_NOPTS_VALUE; };
  const bool is_stamped = std::ranges::all_of(order, has_stamp);
  // Bare streams and some AVI files have no stamps, so only decoding tells the order of those that reorder.
  if (!is_stamped && video.stream().codecpar->video_delay > 0) order = video.decode_all();
  if (order.empty()) throw CodecError("holds no frames");
  if (is_stamped) {
    sort_by_stamps(video, order);
    return stamped_frames(video, order);
  }
  std::vector<VideoFrame> frames(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) frames[i] = {counted_time_ns(video, i), order[i]};
  return frames;
}

std::vector<VideoFrame> frames_as_packets(const VideoStream& video, const std::vector<VideoFrame>& shown) {
  const std::vector<VideoPacket>& packets = video.packets();
  const auto stamp_of = [&](int i) { return packets[i].stamp; };
  std::vector<int> order(packets.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](int i) { return packets[i].is_edited_out; });
  std::ranges::stable_sort(order, {}, stamp_of);
  const bool is_stamped =
      stamp_of(order[0]) != AV_NOPTS_VALUE && std::ranges::adjacent_find(order, {}, stamp_of) == order.end();
  std::vector<VideoFrame> frames(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    frames[i] = {counted_time_ns(video, i), i < shown.size() ? shown[i].packet : count_of(packets)};
    if (is_stamped)
      frames[i] = {CAIRN_FFMPEG(av_rescale_q)(stamp_of(order[i]) - stamp_of(order[0]), video.stream().time_base,
                                              kNanosecondBase),
                   order[i]};
  }
  return frames;
}

}  // namespace cairn
