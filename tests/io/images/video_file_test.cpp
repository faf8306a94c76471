#include "io/images/video_file.h"

#include <gmock/gmock.h>

#include "base/files.h"
#include "io/datasets/recording_reader.h"
#include "io/images/ffmpeg.h"
#include "io/images/frame_reader.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

constexpr int kSampleVideoFrames = 40;

/// Of a frame of the sample video, in the full range.
double sample_video_brightness(int frame) { return 5 * frame * 255.0 / 219; }

FfmpegPointer<AVCodecContext> sample_video_encoder(bool has_global_header) {
  auto encoder = own_allocated(avcodec_alloc_context3(avcodec_find_encoder(AV_CODEC_ID_MPEG4)));
  encoder->width = 64;
  encoder->height = 48;
  encoder->pix_fmt = AV_PIX_FMT_YUV420P;
  encoder->time_base = {1, 25};
  encoder->gop_size = 9;
  encoder->max_b_frames = 2;
  encoder->flags = has_global_header ? AV_CODEC_FLAG_GLOBAL_HEADER : 0;
  EXPECT_EQ(avcodec_open2(encoder.get(), nullptr, nullptr), 0);
  return encoder;
}

FfmpegPointer<AVFrame> sample_video_frame(int index) {
  auto frame = own_allocated(av_frame_alloc());
  frame->format = AV_PIX_FMT_YUV420P;
  frame->width = 64;
  frame->height = 48;
  frame->pts = index;
  av_frame_get_buffer(frame.get(), 0);
  std::fill_n(frame->data[0], frame->linesize[0] * 48, 16 + 5 * index);
  for (const int plane : {1, 2}) std::fill_n(frame->data[plane], frame->linesize[plane] * 24, 128);
  return frame;
}

/// Flat frames that grow brighter, 25 a second, stored out of order and with several key frames.
void write_sample_video(const std::filesystem::path& path) {
  silence_ffmpeg();
  AVFormatContext* file = nullptr;
  ASSERT_GE(avformat_alloc_output_context2(&file, nullptr, nullptr, path.c_str()), 0);
  const auto encoder = sample_video_encoder((file->oformat->flags & AVFMT_GLOBALHEADER) != 0);
  AVStream* stream = avformat_new_stream(file, nullptr);
  avcodec_parameters_from_context(stream->codecpar, encoder.get());
  stream->time_base = encoder->time_base;
  ASSERT_GE(avio_open(&file->pb, path.c_str(), AVIO_FLAG_WRITE), 0);
  ASSERT_GE(avformat_write_header(file, nullptr), 0);
  const auto packet = own_allocated(av_packet_alloc());
  for (int i = 0; i <= kSampleVideoFrames; ++i) {
    avcodec_send_frame(encoder.get(), i < kSampleVideoFrames ? sample_video_frame(i).get() : nullptr);
    while (avcodec_receive_packet(encoder.get(), packet.get()) == 0) {
      packet->duration = 1;
      av_packet_rescale_ts(packet.get(), encoder->time_base, stream->time_base);
      av_interleaved_write_frame(file, packet.get());
    }
  }
  av_write_trailer(file);
  avio_closep(&file->pb);
  avformat_free_context(file);
}

TEST(VideoFile, GivesTheSameFramesInAnyOrder) {
  const ScratchFolder folder;
  for (const char* name : {"a.mp4", "a.mkv", "a.avi", "a.ts"}) {
    write_sample_video(folder / name);
    VideoFile video(folder / name);
    ASSERT_EQ(video.times_ns().size(), kSampleVideoFrames) << name;
    EXPECT_EQ(video.times_ns()[25], 1'000'000'000) << name;
    for (const int frame : {0, 1, 2, 39, 38, 17, 17, 18, 30, 8, 9, 0, 26}) {
      EXPECT_NEAR(video.read(frame, {}).grey.at(30, 20), sample_video_brightness(frame), 2.5) << name << " " << frame;
    }
  }
}

TEST(VideoFile, IsASequenceThatCalibratesItself) {
  const ScratchFolder folder;
  write_sample_video(folder / "a.mp4");
  std::filesystem::rename(folder / "a.mp4", folder / "at 12:30.MP4");
  InputOptions options;
  options.frames = "10:20";
  const Recording recording = open_recording(folder / "at 12:30.MP4", options);
  EXPECT_TRUE(recording.is_sequence);
  ASSERT_EQ(recording.frames.size(), 10);
  EXPECT_EQ(recording.frames[0].time_ns, 400'000'000);
  EXPECT_EQ(recording.cameras.at(0).source, CalibrationSource::kGuessed);
  EXPECT_EQ(recording.cameras[0].intrinsics.width, 64);
  const std::vector<FramePixels> pixels = FrameReader(recording).read(std::vector{7, 2}, {.colour = true});
  EXPECT_NEAR(pixels[0].grey.at(0).at(9, 9), sample_video_brightness(17), 2.5);
  EXPECT_NEAR(pixels[1].colour.at(9, 9)[1], sample_video_brightness(12), 3.5);
}

TEST(VideoFile, NamesAFileThatIsCutShort) {
  const ScratchFolder folder;
  write_sample_video(folder / "a.mp4");
  const auto cut = folder.write("cut.mp4", read_file(folder / "a.mp4").substr(0, 300));
  EXPECT_THAT(error_of([&] { VideoFile video(cut); }), testing::HasSubstr("cut.mp4: is cut short"));
}

}  // namespace
}  // namespace cairn
