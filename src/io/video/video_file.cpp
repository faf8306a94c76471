#include "io/video/video_file.h"

#include <cmath>

#include "io/images/high_range.h"
#include "io/video/shown_frames.h"

extern "C" {
#include <libavutil/display.h>
#include <libavutil/stereo3d.h>
}

namespace cairn {
namespace {

constexpr const char* kVideoRemedy = "Copy it again, or convert it with ffmpeg";

const std::uint8_t* stream_side_data(const AVStream& stream, AVPacketSideDataType type) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 31, 100)
  const AVPacketSideData* found = CAIRN_FFMPEG(av_packet_side_data_get)(stream.codecpar->coded_side_data,
                                                                        stream.codecpar->nb_coded_side_data, type);
  return found != nullptr ? found->data : nullptr;
#else
  return CAIRN_FFMPEG(av_stream_get_side_data)(&stream, type, nullptr);
#endif
}

/// The row that an interlaced frame's first field starts with.
std::optional<int> first_field_row(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  const bool is_interlaced = (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0;
  const bool top_is_first = (frame.flags & AV_FRAME_FLAG_TOP_FIELD_FIRST) != 0;
#else
  const bool is_interlaced = frame.interlaced_frame != 0;
  const bool top_is_first = frame.top_field_first != 0;
#endif
  return is_interlaced && frame.height > 1 ? std::optional(top_is_first ? 0 : 1) : std::nullopt;
}

int exif_orientation_of(const AVStream& stream) {
  const std::uint8_t* matrix = stream_side_data(stream, AV_PKT_DATA_DISPLAYMATRIX);
  const double anticlockwise_deg =
      matrix ? CAIRN_FFMPEG(av_display_rotation_get)(reinterpret_cast<const std::int32_t*>(matrix)) : 0;
  constexpr int kByQuarterTurns[] = {1, 8, 3, 6};
  return std::isfinite(anticlockwise_deg) ? kByQuarterTurns[std::lround(anticlockwise_deg / 90) & 3] : 1;
}

double pixel_aspect_of(const AVStream& stream) {
  constexpr double kMostStretched = 4;
  const AVRational ratio = CAIRN_FFMPEG(av_guess_sample_aspect_ratio)(nullptr, const_cast<AVStream*>(&stream), nullptr);
  return ratio.num > 0 && std::abs(std::log(av_q2d(ratio))) <= std::log(kMostStretched) ? av_q2d(ratio) : 1;
}

FramePart tagged_left_eye(const AVStream& stream) {
  const auto* stereo = reinterpret_cast<const AVStereo3D*>(stream_side_data(stream, AV_PKT_DATA_STEREO3D));
  if (stereo == nullptr || stereo->type != AV_STEREO3D_SIDEBYSIDE) return FramePart::kWhole;
  return (stereo->flags & AV_STEREO3D_FLAG_INVERT) != 0 ? FramePart::kRightHalf : FramePart::kLeftHalf;
}

/// The other field is of another time, so its rows are replaced by cubic interpolation.
void keep_one_field(int first_row, Raster& raster) {
  const int last_row = raster.height - 1 - (raster.height - 1 - first_row) % 2;
  for (int y = 1 - first_row; y < raster.height; y += 2) {
    const auto kept = [&](int offset) { return raster.row(std::clamp(y + offset, first_row, last_row)); };
    const std::array rows = {kept(-3), kept(-1), kept(1), kept(3)};
    std::uint8_t* row = raster.row(y);
    for (std::size_t at = 0; at < raster.row_bytes(); ++at)
      row[at] = std::clamp((9 * (rows[1][at] + rows[2][at]) - rows[0][at] - rows[3][at] + 8) / 16, 0, 255);
  }
}

Raster half_of(const Raster& raster, FramePart part) {
  Raster half(raster.width / 2, raster.height, raster.channels, raster.sample_bytes);
  const std::size_t first = part == FramePart::kLeftHalf ? 0 : raster.row_bytes() - half.row_bytes();
  for (int y = 0; y < half.height; ++y) std::copy_n(raster.row(y) + first, half.row_bytes(), half.row(y));
  return half;
}

VideoStream open_and_describe(const std::filesystem::path& path, VideoContents& contents) {
  PacketInspector inspector;
  std::vector<TelemetryPayload> payloads;
  VideoStream video(path, [&](const AVStream& stream, const AVPacket& packet, bool is_main) {
    if (is_main) inspector.add(stream, packet);
    if (stream.codecpar->codec_tag != MKTAG('g', 'p', 'm', 'd') || packet.pts == AV_NOPTS_VALUE) return;
    payloads.push_back({packet.pts * av_q2d(stream.time_base), packet.duration * av_q2d(stream.time_base),
                        std::string(reinterpret_cast<const char*>(packet.data), packet.size)});
  });
  contents.frames = shown_frames(video, inspector.starts_frame());
  contents.frames_as_packets = frames_as_packets(video, contents.frames);
  const AVStream& stream = video.stream();
  contents.header = {stream.codecpar->width, stream.codecpar->height, {}};
  contents.header.exif.orientation = exif_orientation_of(stream);
  contents.pixel_aspect = pixel_aspect_of(stream);
  contents.left_eye = tagged_left_eye(stream);
  if (const std::int64_t first = video.packets()[contents.frames[0].packet].stamp; first != AV_NOPTS_VALUE) {
    for (TelemetryPayload& payload : payloads) payload.start_s -= first * av_q2d(stream.time_base);
  }
  contents.telemetry = read_gopro_telemetry(payloads);
  return video;
}

}  // namespace

struct VideoFile::Decoding {
  VideoStream video;
  FrameConverter grey{1, 1};
  FrameConverter colour{3, 1};
  FrameConverter wide_colour{3, 2};
};

VideoFile::VideoFile(const std::filesystem::path& path, VideoContents* contents) : path_(path) {
  try {
    decoding_ = std::make_unique<Decoding>(
        Decoding{contents != nullptr ? open_and_describe(path, *contents) : VideoStream(path)});
  } catch (const CodecError& error) {
    throw InputError(path, error.what(), kVideoRemedy);
  }
}

VideoFile::~VideoFile() = default;

ImagePixels VideoFile::read(int packet, const ImageRequest& request, const FrameCut& cut) {
  try {
    const AVFrame* frame = decoding_->video.decode(packet);
    if (frame == nullptr) throw CodecError("is damaged at this frame");
    const int parts = cut.part == FramePart::kWhole ? 1 : 2;
    // A frame of another size than the stream's is left so, for the caller to find.
    const bool stretches =
        cut.width > 0 && cut.width != frame->width / parts && frame->width == decoding_->video.stream().codecpar->width;
    const int width = stretches ? parts * cut.width : frame->width;
    const auto finished = [&](Raster raster) {
      if (const std::optional<int> row = first_field_row(*frame)) keep_one_field(*row, raster);
      return parts == 1 ? std::move(raster) : half_of(raster, cut.part);
    };
    ImagePixels pixels;
    if (request.grey) pixels.grey = to_grey(finished(decoding_->grey.convert(*frame, width)));
    if (!request.colour) return pixels;
    pixels.colour =
        to_colour(finished(is_high_range(frame->color_trc)
                               ? to_standard_range(decoding_->wide_colour.convert(*frame, width), frame->color_trc)
                               : decoding_->colour.convert(*frame, width)));
    return pixels;
  } catch (const CodecError& error) {
    throw InputError(path_, error.what(), kVideoRemedy);
  }
}

}  // namespace cairn
