#include <fmt/format.h>

#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/layouts/layout.h"
#include "io/video/side_by_side.h"
#include "io/video/video_file.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

std::optional<InputPlace> recognise_video(const fs::path& path, const InputOptions& /*options*/) {
  if (!is_folder(path)) {
    if (!has_video_extension(path)) return std::nullopt;
    return InputPlace{path.parent_path(), {path}, entries_where(path.parent_path(), has_video_extension).size() == 1};
  }
  const std::vector<fs::path> videos = entries_where(path, has_video_extension);
  if (videos.size() > 1) throw InputError(path, "holds several videos and no images", "Give one of the videos");
  return videos.empty() ? std::nullopt : std::optional(InputPlace{path, videos});
}

/// Near the start, and then in the middle or at the end. Most videos so cost only a few frames' decoding.
bool shows_two_eyes(VideoFile& video, const std::vector<VideoFrame>& frames) {
  const auto shows = [&](std::size_t frame) {
    try {
      return looks_side_by_side(video.read(frames[frame].packet, {}).grey);
    } catch (const InputError&) {
      return false;  // Reported when that frame is read.
    }
  };
  constexpr std::size_t kPastFadeIn = 5;
  return (shows(0) || shows(std::min(kPastFadeIn, frames.size() - 1))) &&
         (shows(frames.size() / 2) || shows(frames.size() - 1));
}

/// How far a camera's width, stated or as its principal point suggests, is from `width`.
double width_misfit(const Camera& lens, double width) {
  return std::abs(std::log(std::abs(lens.width > 0 ? lens.width : 2 * lens.cx) / width));
}

/// The calibration of one camera that fills the whole frame is taken at its word.
FramePart left_eye_of(VideoFile& video, const VideoContents& contents, const Calibration& calibration) {
  const FramePart left = contents.left_eye == FramePart::kWhole ? FramePart::kLeftHalf : contents.left_eye;
  const int width = contents.header.width;
  const bool may_be_half =
      calibration.cameras.size() != 1 || width_misfit(calibration.cameras[0].intrinsics, width / 2.0) <
                                             width_misfit(calibration.cameras[0].intrinsics, width);
  return may_be_half && (contents.left_eye != FramePart::kWhole || shows_two_eyes(video, contents.frames))
             ? left
             : FramePart::kWhole;
}

/// Pixels are made square, unless the calibration is that of the stored ones.
int used_width(const VideoContents& contents, bool has_two_eyes, const Calibration& calibration) {
  const int stored = contents.header.width / (has_two_eyes ? 2 : 1);
  // Eyes that are higher than wide have been squeezed into one frame of the usual shape.
  const bool is_squeezed = has_two_eyes && stored * contents.pixel_aspect < contents.header.height;
  const int displayed = static_cast<int>(std::lround(stored * contents.pixel_aspect * (is_squeezed ? 2 : 1)));
  if (calibration.cameras.empty()) return displayed;
  const Camera& lens = calibration.cameras[0].intrinsics;
  return width_misfit(lens, displayed) < width_misfit(lens, stored) ? displayed : stored;
}

void add_telemetry(const fs::path& file, Telemetry telemetry, const InputOptions& options, Listing& listing) {
  interpolate_fixes(telemetry.fixes, listing.recording.frames);
  if (telemetry.imu.size() < 2 || !options.imu_file.empty()) return;
  if (telemetry.is_stabilised && options.sensors.empty()) {
    listing.warnings.emplace_back(
        "The video's IMU is not used: the camera has stabilised the images, so they do not turn with it. To use it, "
        "record without stabilisation.");
    return;
  }
  listing.imu_file = file;
  listing.own_imu = Imu{{}, std::move(telemetry.imu), options.sensors.empty()};
}

Listing list_video(const InputPlace& place, const InputOptions& options, const Calibration& calibration) {
  const fs::path& file = place.files.front();
  VideoContents contents;
  VideoFile video(file, &contents);
  const FramePart left = options.predates_bags ? FramePart::kWhole : left_eye_of(video, contents, calibration);
  const bool has_two_eyes = left != FramePart::kWhole;
  Listing listing;
  for (const auto& [time_ns, packet] : options.predates_bags ? contents.frames_as_packets : contents.frames) {
    ImageSource image{0, fmt::format("{:06}.png", listing.recording.frames.size()), file, packet,
                      contents.header.exif.orientation};
    image.part = left;
    listing.recording.frames.push_back({time_ns, {image}, {}, {}});
    if (!has_two_eyes) continue;
    image.camera = 1;
    image.name = "right/" + image.name;
    image.part = left == FramePart::kLeftHalf ? FramePart::kRightHalf : FramePart::kLeftHalf;
    listing.recording.frames.back().images.push_back(image);
  }
  const int width = options.predates_bags ? contents.header.width : used_width(contents, has_two_eyes, calibration);
  listing.recording.cameras.assign(has_two_eyes ? 2 : 1,
                                   {Camera{.width = width, .height = contents.header.height}, {}});
  if (has_two_eyes && calibration.cameras.size() < 2 && !options.is_for_calibrating)
    listing.warnings.emplace_back("The video is side-by-side stereo, so each half is taken as a camera.");
  if (!options.predates_bags) add_telemetry(file, std::move(contents.telemetry), options, listing);
  return listing;
}

}  // namespace

const Layout& video_layout() {
  static const Layout kLayout{
      .name = "video", .images = Layout::Images::kPacked, .recognise = recognise_video, .list = list_video};
  return kLayout;
}

}  // namespace cairn
