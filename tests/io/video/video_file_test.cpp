#include "io/video/video_file.h"

#include <gmock/gmock.h>

#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/datasets/recording_reader.h"
#include "io/images/ffmpeg.h"
#include "io/images/frame_reader.h"
#include "scene/trajectory.h"
#include "tests/io/input_samples.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

constexpr int kSampleVideoFrames = 40;

/// Of a frame of the sample video, in the full range.
double sample_video_brightness(int frame) { return 5 * frame * 255.0 / 219; }

/// 25 frames a second, stored out of order and with several key frames.
struct SampleVideo {
  int width = 64;
  int height = 48;
  /// By default, flat frames that grow brighter.
  std::function<int(int frame, int x, int y)> luma = [](int frame, int /*x*/, int /*y*/) { return 16 + 5 * frame; };
  AVRational pixel_aspect{1, 1};
  bool is_interlaced = false;
  int skipped_packets = 0;
  std::vector<std::string> telemetry{};  ///< A payload a second.

  FfmpegPointer<AVCodecContext> open_encoder(bool has_global_header) const {
    auto encoder = own_allocated(
        avcodec_alloc_context3(avcodec_find_encoder(is_interlaced ? AV_CODEC_ID_MPEG2VIDEO : AV_CODEC_ID_MPEG4)));
    encoder->width = width;
    encoder->height = height;
    encoder->pix_fmt = AV_PIX_FMT_YUV420P;
    encoder->time_base = {1, 25};
    encoder->gop_size = 9;
    encoder->max_b_frames = 2;
    encoder->qmax = 3;
    encoder->sample_aspect_ratio = pixel_aspect;
    encoder->flags =
        (has_global_header ? AV_CODEC_FLAG_GLOBAL_HEADER : 0) | (is_interlaced ? AV_CODEC_FLAG_INTERLACED_DCT : 0);
    EXPECT_EQ(avcodec_open2(encoder.get(), nullptr, nullptr), 0);
    return encoder;
  }

  FfmpegPointer<AVFrame> frame_at(int index) const {
    auto frame = own_allocated(av_frame_alloc());
    frame->format = AV_PIX_FMT_YUV420P;
    frame->width = width;
    frame->height = height;
    frame->pts = index;
    av_frame_get_buffer(frame.get(), 0);
    for (int i = 0; i < width * height; ++i)
      frame->data[0][i / width * frame->linesize[0] + i % width] = luma(index, i % width, i / width);
    for (const int plane : {1, 2}) std::fill_n(frame->data[plane], frame->linesize[plane] * height / 2, 128);
    return frame;
  }

  void write_telemetry(AVFormatContext* file) const {
    const auto packet = own_allocated(av_packet_alloc());
    for (int i = 0; i < count_of(telemetry); ++i) {
      av_new_packet(packet.get(), count_of(telemetry[i]));
      std::ranges::copy(telemetry[i], packet->data);
      packet->stream_index = 1;
      packet->duration = file->streams[1]->time_base.den;
      packet->pts = packet->dts = i * packet->duration;
      av_interleaved_write_frame(file, packet.get());
    }
  }

  void write(const std::filesystem::path& path) const {
    av_log_set_level(AV_LOG_QUIET);
    AVFormatContext* file = nullptr;
    ASSERT_GE(avformat_alloc_output_context2(&file, nullptr, nullptr, path.c_str()), 0);
    const auto encoder = open_encoder((file->oformat->flags & AVFMT_GLOBALHEADER) != 0);
    AVStream* stream = avformat_new_stream(file, nullptr);
    avcodec_parameters_from_context(stream->codecpar, encoder.get());
    stream->time_base = encoder->time_base;
    stream->sample_aspect_ratio = pixel_aspect;
    if (!telemetry.empty()) {
      AVStream* data = avformat_new_stream(file, nullptr);
      data->codecpar->codec_type = AVMEDIA_TYPE_DATA;
      data->codecpar->codec_id = AV_CODEC_ID_BIN_DATA;
      data->codecpar->codec_tag = MKTAG('g', 'p', 'm', 'd');
      data->time_base = {1, 1000};
    }
    ASSERT_GE(avio_open(&file->pb, path.c_str(), AVIO_FLAG_WRITE), 0);
    ASSERT_GE(avformat_write_header(file, nullptr), 0);
    write_telemetry(file);
    const auto packet = own_allocated(av_packet_alloc());
    int packets = 0;
    for (int i = 0; i <= kSampleVideoFrames; ++i) {
      avcodec_send_frame(encoder.get(), i < kSampleVideoFrames ? frame_at(i).get() : nullptr);
      while (avcodec_receive_packet(encoder.get(), packet.get()) == 0) {
        packet->duration = 1;
        av_packet_rescale_ts(packet.get(), encoder->time_base, stream->time_base);
        if (packets++ >= skipped_packets) av_interleaved_write_frame(file, packet.get());
      }
    }
    av_write_trailer(file);
    avio_closep(&file->pb);
    avformat_free_context(file);
  }
};

TEST(VideoFile, GivesTheSameFramesInAnyOrder) {
  const ScratchFolder folder;
  for (const char* name : {"a.mp4", "a.mkv", "a.avi", "a.ts"}) {
    SampleVideo().write(folder / name);
    VideoContents contents;
    VideoFile video(folder / name, &contents);
    ASSERT_EQ(contents.frames.size(), kSampleVideoFrames) << name;
    EXPECT_EQ(contents.frames[25].time_ns, 1'000'000'000) << name;
    for (const int frame : {0, 1, 2, 39, 38, 17, 17, 18, 30, 8, 9, 0, 26}) {
      EXPECT_NEAR(video.read(contents.frames[frame].packet, {}).grey.at(30, 20), sample_video_brightness(frame), 2.5)
          << name << " " << frame;
      EXPECT_EQ(contents.frames_as_packets.at(frame).packet, contents.frames[frame].packet);
    }
  }
}

TEST(VideoFile, AJoinedOrTrimmedStreamHasOnlyWholeFramesInOrder) {
  const ScratchFolder folder;
  SampleVideo{.skipped_packets = 3}.write(folder / "trimmed.ts");
  SampleVideo().write(folder / "whole.ts");
  const Recording recording =
      open_recording(folder.write("joined.ts", read_file(folder / "trimmed.ts") + read_file(folder / "whole.ts")), {});
  const int first = 2 * kSampleVideoFrames - count_of(recording.frames);
  EXPECT_THAT(first, testing::AllOf(testing::Ge(3), testing::Le(9)));
  FrameReader reader(recording);
  for (int i = count_of(recording.frames) - 1; i >= 0; --i) {
    EXPECT_EQ(recording.frames[i].time_ns, i * 40'000'000L);
    EXPECT_NEAR(reader.read(i, {}).grey.at(0).at(9, 9), sample_video_brightness((first + i) % kSampleVideoFrames), 2.5)
        << i;
  }
}

TEST(VideoFile, AnInterlacedFrameShowsOneField) {
  const ScratchFolder folder;
  SampleVideo{.luma = [](int /*frame*/, int /*x*/, int y) { return y % 2 == 0 ? 60 : 180; }, .is_interlaced = true}
      .write(folder / "a.ts");
  const Recording recording = open_recording(folder / "a.ts", {});
  const auto [darkest, brightest] = std::ranges::minmax(FrameReader(recording).read(5, {}).grey.at(0).pixels);
  EXPECT_LT(brightest - darkest, 5);
}

TEST(VideoFile, PixelsAreMadeSquareUnlessTheCalibrationIsOfTheStoredOnes) {
  const ScratchFolder folder;
  SampleVideo{.luma = [](int /*frame*/, int x, int /*y*/) { return x < 32 ? 16 : 235; }, .pixel_aspect = {3, 2}}.write(
      folder / "a.mp4");
  const auto first_image = [&](const std::string& matrix) {
    InputOptions options;
    if (!matrix.empty()) options.calibration = folder.write("K.txt", matrix);
    const Recording recording = open_recording(folder / "a.mp4", options);
    return FrameReader(recording).read(0, {}).grey.at(0);
  };
  EXPECT_EQ(first_image("").width, 96);
  EXPECT_LT(first_image("").at(45, 9), 20);
  EXPECT_GT(first_image("").at(50, 9), 235);
  EXPECT_EQ(first_image("60 0 32 0 90 24 0 0 1").width, 64);
  EXPECT_EQ(first_image("90 0 48 0 90 24 0 0 1").width, 96);
}

TEST(VideoFile, SideBySideStereoIsTwoCameras) {
  const ScratchFolder folder;
  const auto scene = [](int x, int y) {
    return static_cast<int>(120 + 50 * std::sin(x * x / 400.0) + 40 * std::sin(y / 5.0 + x / 9.0));
  };
  SampleVideo{192, 64, [&](int frame, int x, int y) { return scene(x + frame, y); }}.write(folder / "one.mp4");
  SampleVideo{192, 64, [&](int frame, int x, int y) { return scene(x % 96 + x / 96 * 5 + frame, y); }}.write(folder /
                                                                                                             "two.mp4");
  const LogCapture log;
  InputOptions options;
  EXPECT_EQ(open_recording(folder / "one.mp4", options).cameras.at(0).intrinsics.width, 192);
  EXPECT_EQ(open_recording(folder / "two.mp4", options).cameras.at(0).intrinsics.width, 96);
  EXPECT_THAT(log.warnings(), testing::Contains(testing::HasSubstr("side-by-side stereo")));
  options.calibration =
      folder.write("rig.yaml", "Camera.fx: 80\nCamera.fy: 80\nCamera.cx: 48\nCamera.cy: 32\nCamera.bf: 8\n");
  const Recording recording = open_recording(folder / "two.mp4", options);
  const std::vector<GreyImage> eyes = FrameReader(recording).read(3, {}).grey;
  ASSERT_EQ(eyes.size(), 2);
  for (const int x : {10, 40, 80}) EXPECT_NEAR(eyes[1].at(x, 30), eyes[0].at(x + 5, 30), 6);
}

TEST(VideoFile, AGoProsImuAndGpsAreOnTheFramesClock) {
  const ScratchFolder folder;
  SampleVideo{.telemetry = {sample_gpmf(0, 199), sample_gpmf(199, 202), sample_gpmf(401, 199), sample_gpmf(600, 77)}}
      .write(folder / "a.mp4");
  const Recording recording = open_recording(folder / "a.mp4", {});
  const ImuSample sample = recording.imu.value_or(Imu{}).samples.at(200);
  EXPECT_NEAR(to_seconds(sample.time_ns), 1, 0.003);
  EXPECT_LT((sample.gyro - Vec3(0.1, 0.2, 2)).norm() + (sample.accel - Vec3(0, 0, 9.8)).norm(), 1e-9);
  const GpsFix fix = recording.frames.at(30).gps.value_or(GpsFix{});
  EXPECT_EQ(Vec3(fix.latitude_deg, fix.longitude_deg, fix.altitude_m), Vec3(-33.5, 70.25, 12.5));

  SampleVideo{.telemetry = {sample_gpmf(0, 200), sample_gpmf(200, 200, 900)}}.write(folder / "steady.mp4");
  const LogCapture log;
  EXPECT_FALSE(open_recording(folder / "steady.mp4", {}).imu);
  EXPECT_THAT(log.warnings(), testing::ElementsAre(testing::HasSubstr("has stabilised the images")));
}

TEST(VideoFile, IsASequenceThatCalibratesItself) {
  const ScratchFolder folder;
  SampleVideo().write(folder / "a.mp4");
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
  SampleVideo().write(folder / "a.mp4");
  const auto cut = folder.write("cut.mp4", read_file(folder / "a.mp4").substr(0, 300));
  EXPECT_THAT(error_of([&] { VideoFile video(cut); }), testing::HasSubstr("cut.mp4: is cut short"));
}

}  // namespace
}  // namespace cairn
