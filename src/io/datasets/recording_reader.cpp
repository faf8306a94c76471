#include "io/datasets/recording_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/datasets/cameras.h"
#include "io/datasets/depth_setup.h"
#include "io/datasets/file_search.h"
#include "io/datasets/frame_range.h"
#include "io/datasets/imu_file.h"
#include "io/datasets/masks.h"
#include "io/datasets/plausibility.h"
#include "io/images/image_file.h"
#include "io/layouts/layout.h"
#include "io/robots/robot_recording.h"
#include "io/text/limits.h"
#include "io/text/numbers.h"
#include "io/text/text.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostSkippedFilesNamed = 10;
/// The share of frames that may lack their second image or their depth without a warning: streams rarely end together.
constexpr double kUsualIncompleteShare = 0.05;

/// With `--sensors` each is wanted or not; without it, each is used if it is there.
struct WantedSensors {
  bool are_required = false;
  bool stereo = true;
  bool depth = true;
  bool imu = true;
};

WantedSensors wanted_sensors(const std::string& name) {
  if (name.empty()) return {};
  if (std::ranges::count(sensor_choices(), name) > 0) {
    return {true, name.starts_with("stereo"), name == "rgbd", name.ends_with("-imu")};
  }
  throw InputError(fmt::format("--sensors {} is unknown. Choose mono, stereo, rgbd, mono-imu or stereo-imu.", name));
}

[[noreturn]] void refuse_sensors(const InputOptions& options, std::string_view cause, std::string_view remedy) {
  throw InputError(fmt::format("--sensors {} needs {}. {}.", options.sensors, cause, remedy));
}

void keep_first_cameras(Recording& recording, std::size_t count) {
  for (FrameSource& frame : recording.frames) frame.images.resize(std::min(count, frame.images.size()));
}

void keep_no_depth(Recording& recording) {
  for (FrameSource& frame : recording.frames) frame.depth_file.clear();
}

/// A frame without its first image is dropped. One without another file goes on without it.
void skip_missing_files(const fs::path& folder, Recording& recording) {
  const auto is_missing = [&](const fs::path& file) {
    if (is_plain_file(file)) return false;
    if (std::error_code error; fs::exists(file, error) || error == std::errc::too_many_symbolic_link_levels) {
      throw InputError(file, "is listed as an image, but is not a regular file",
                       "Correct the list, or restore the image");
    }
    recording.skipped.push_back(
        {name_within(folder, file), "is listed but missing. Restore it, or leave it out with --frames."});
    return true;
  };
  std::vector<FrameSource> kept;
  for (FrameSource& frame : recording.frames) {
    if (is_missing(frame.images[0].file)) continue;
    for (std::size_t camera = 1; camera < frame.images.size(); ++camera) {
      if (is_missing(frame.images[camera].file)) frame.images.resize(camera);
    }
    if (!frame.depth_file.empty() && is_missing(frame.depth_file)) frame.depth_file.clear();
    kept.push_back(std::move(frame));
  }
  recording.frames = std::move(kept);
}

void report_skipped_files(const fs::path& folder, const Recording& recording) {
  const std::vector<LeftOut>& skipped = recording.skipped;
  if (recording.frames.empty()) {
    throw InputError(fmt::format("{}: holds no usable image. Of {} listed, the first is {}: {}", folder.string(),
                                 skipped.size(), skipped.front().name, skipped.front().reason));
  }
  const std::size_t named = std::min(skipped.size(), kMostSkippedFilesNamed);
  for (std::size_t i = 0; i < named; ++i) log_warning("Skipped {}: {}", skipped[i].name, skipped[i].reason);
  if (named < skipped.size()) log_warning("Further files skipped: {}", skipped.size() - named);
}

/// Returns how many frames are complete.
template <typename Predicate>
std::ptrdiff_t report_incomplete_frames(const Recording& recording, const char* part, const Predicate& is_complete) {
  const std::ptrdiff_t complete = std::ranges::count_if(recording.frames, is_complete);
  const int total = count_of(recording.frames);
  if (total - complete > kUsualIncompleteShare * total) {
    log_warning("{} of {} frames have no {} taken at their time.", total - complete, total, part);
  }
  return complete;
}

void settle_stereo(const InputOptions& options, bool required, const Calibration& calibration, Recording& recording) {
  if (!recording.is_stereo()) {
    if (required) refuse_sensors(options, "a second camera, and the input has none", "Use --sensors mono");
    return;
  }
  const auto is_placed = [&](const RigCamera& camera) {
    return !camera.cam_from_rig.translation.isZero() ||
           (!options.predates_large_rigs && !camera.cam_from_rig.rotation.vec().isZero());
  };
  std::size_t calibrated = 1;
  while (calibrated < calibration.cameras.size() && is_placed(calibration.cameras[calibrated])) ++calibrated;
  if (calibrated > 1) {
    if (calibrated < recording.rig_size()) {
      log_warning(
          "Only the first {} of {} cameras are used, because the next is not calibrated. Give a calibration of all "
          "with --calib.",
          calibrated, recording.rig_size());
    }
    keep_first_cameras(recording, calibrated);
    const std::size_t size = recording.rig_size();
    report_incomplete_frames(recording, size == 2 ? "second image" : "image of some camera",
                             [&](const FrameSource& frame) { return frame.images.size() == size; });
    return;
  }
  constexpr const char* kRemedy = "Give a calibration with both cameras and their baseline with --calib";
  if (required) refuse_sensors(options, "the second camera's calibration", kRemedy);
  log_warning("The second camera is not used, because it is not calibrated. {}.", kRemedy);
  keep_first_cameras(recording, 1);
}

void settle_depth(const InputOptions& options, const Calibration& calibration, Listing& listing) {
  if (report_incomplete_frames(listing.recording, "depth image",
                               [](const FrameSource& frame) { return !frame.depth_file.empty(); }) == 0) {
    throw InputError("No frame has a depth image. Check the depth images' times and files, or use --sensors mono.");
  }
  set_up_depth(options, calibration, listing);
}

void check_imu_overlap(const fs::path& file, const Imu& imu, const std::vector<FrameSource>& frames) {
  const double imu_first_s = to_seconds(imu.samples.front().time_ns);
  const double imu_last_s = to_seconds(imu.samples.back().time_ns);
  const double first_s = to_seconds(frames.front().time_ns) + imu.calibration.time_offset_s;
  const double last_s = to_seconds(frames.back().time_ns) + imu.calibration.time_offset_s;
  if (imu_first_s <= last_s && first_s <= imu_last_s) return;
  throw InputError(
      file,
      fmt::format("the clocks do not overlap: the IMU runs from {:.3f} to {:.3f} s, and the frames from {:.3f} "
                  "to {:.3f} s",
                  imu_first_s, imu_last_s, first_s, last_s),
      "Stamp both by one clock, give the offset in the calibration, or leave the IMU out with --sensors");
}

void add_imu(const fs::path& file, const Calibration& calibration, Listing& listing) {
  if (!listing.has_clock) {
    throw InputError(
        "The frames have no times to line the IMU up with. Put a times.txt with one time for each frame in "
        "their folder, or name each frame after its time.");
  }
  Imu imu = listing.own_imu ? std::move(*listing.own_imu) : Imu{{}, read_imu_samples(file)};
  imu.calibration = imu_calibration_with_defaults(calibration);
  if (!imu.is_optional) check_imu_overlap(file, imu, listing.recording.frames);
  listing.recording.imu = std::move(imu);
  if (!listing.own_imu) listing.recording.other_files.push_back(file);
}

void check_wanted_sensors(const InputOptions& options, const WantedSensors& wanted, const Listing& listing) {
  if (wanted.are_required && wanted.depth && !listing.has_depth) {
    refuse_sensors(options, "depth images, and the input lists none", "Use --sensors mono, or list them in depth.txt");
  }
  if (wanted.are_required && wanted.imu && listing.imu_file.empty()) {
    refuse_sensors(options, "an IMU, and the input has none",
                   "Give its record with --imu, or choose sensors without it");
  }
  if (!options.topics.empty() && listing.recording.topics.empty())
    log_warning("--topics is not used for an input that is no bag.");
}

void choose_frames(const InputPlace& place, const InputOptions& options, const WantedSensors& wanted,
                   Recording& recording) {
  keep_frame_range(options.frames, recording.frames);
  if (recording.frames.size() > kMaxFrames) {
    throw InputError(place.folder,
                     fmt::format("has {} frames, above the limit of {}", recording.frames.size(), kMaxFrames),
                     "Take a part with --frames");
  }
  if (options.predates_bags && place.layout->images == Layout::Images::kPhotos) {
    std::erase_if(recording.frames, [&](const FrameSource& frame) {
      const bool was_skipped = is_heif_or_camera_raw(frame.images[0].file);
      if (was_skipped) recording.skipped.push_back({frame.images[0].name, "was not read when this run was made."});
      return was_skipped;
    });
  }
  if (!wanted.stereo) keep_first_cameras(recording, 1);
  if (!wanted.depth) keep_no_depth(recording);
}

}  // namespace

Recording open_recording(const fs::path& input, const InputOptions& options) {
  return open_recording(std::vector{input}, options);
}

Recording open_recording(const std::vector<fs::path>& inputs, const InputOptions& options) {
  const WantedSensors wanted = wanted_sensors(options.sensors);
  const InputPlace place = recognise_input(inputs, options);
  const Layout& layout = *place.layout;
  InputCalibration input = options.is_for_calibrating ? InputCalibration() : read_input_calibration(place, options);
  Calibration& calibration = input.calibration;
  Listing listing = list_input(place, options, calibration);
  if (listing.robot) return robot_recording(place, options, std::move(listing));
  if (!options.is_for_calibrating) calibration.complete_from(listing.calibration);
  if (!options.imu_file.empty()) listing.imu_file = options.imu_file;
  check_wanted_sensors(options, wanted, listing);
  for (const auto& warnings : {input.warnings, listing.warnings}) {
    for (const std::string& warning : warnings) log_warning("{}", warning);
  }
  if (layout.is_data_set && calibration.cameras.empty() && !options.is_for_calibrating)
    log_warning("The input has no calibration, so its camera is estimated. Give one with --calib.");

  Recording& recording = listing.recording;
  recording.other_files.insert(recording.other_files.end(), input.files.begin(), input.files.end());
  choose_frames(place, options, wanted, recording);
  if (layout.images == Layout::Images::kPhotos) {
    assign_photo_cameras(calibration, recording);
    check_duplicate_photos(recording);
  } else if (layout.images == Layout::Images::kFiles) {
    skip_missing_files(place.folder, recording);
  }
  check_frame_rate(recording);
  report_skipped_files(place.folder, recording);
  if (wanted.stereo && !options.is_for_calibrating) settle_stereo(options, wanted.are_required, calibration, recording);
  if (layout.images != Layout::Images::kPhotos) assign_rig_cameras(calibration, recording);
  assign_masks(place, options, recording);
  if (options.is_for_calibrating) return std::move(recording);
  if (recording.has_baseline()) check_stereo_rig(recording);
  if (wanted.depth && listing.has_depth) settle_depth(options, calibration, listing);
  if (wanted.imu && !listing.imu_file.empty()) add_imu(listing.imu_file, calibration, listing);
  return std::move(recording);
}

}  // namespace cairn
