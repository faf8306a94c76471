#include "simulate/options.h"

#include <fmt/format.h>

#include <sstream>

#include "base/error.h"
#include "io/calibration/calibration_file.h"

namespace cairn {
namespace {

constexpr double kLongestSimulatedS = 1e5;

void require_within(const char* what, double value, double low, double high) {
  if (value >= low && value <= high) return;
  throw InputError(fmt::format("{} is {}. Give a value from {} to {}.", what, value, low, high));
}

void check_spans(const std::vector<TimeSpan>& spans) {
  for (const TimeSpan& span : spans) {
    require_within("the start of a stop, pan or blackout", span.start_s, 0, kLongestSimulatedS);
    require_within("the duration of a stop, pan or blackout", span.duration_s, 1e-3, kLongestSimulatedS);
  }
}

void check_motion_options(const MotionOptions& motion) {
  require_within("the speed", motion.speed, 0.01, 100);
  require_within("the start offset", motion.start_offset_s, -kLongestSimulatedS, kLongestSimulatedS);
  require_within("the standing start", motion.standing_start_s, 0, kLongestSimulatedS);
  check_spans(motion.stops);
  check_spans(motion.pans);
}

void check_rig_options(const RigOptions& rig) {
  constexpr int kLeastSidePx = 16;
  constexpr int kMostSidePx = 8192;
  require_within("the width", rig.width, kLeastSidePx, kMostSidePx);
  require_within("the height", rig.height, kLeastSidePx, kMostSidePx);
  require_within("the baseline", rig.baseline_m.value_or(1), 1e-3, 2);
  for (const RigCamera& camera : rig.cameras) {
    require_within("the calibration's width", camera.intrinsics.width, kLeastSidePx, kMostSidePx);
    require_within("the calibration's height", camera.intrinsics.height, kLeastSidePx, kMostSidePx);
  }
}

void check_trouble_options(const TroubleOptions& trouble) {
  require_within("the noise", trouble.noise_levels, 0, 255);
  require_within("the exposure time", trouble.exposure_s, 0, 1);
  require_within("the readout time", trouble.readout_s, 0, 1);
  require_within("the size of exposure jumps", trouble.exposure_jumps, 0, 8);
  require_within("the share of dropped frames", trouble.dropped_share, 0, 0.9);
  require_within("the depth noise", trouble.depth_noise_m, 0, 1);
  require_within("the number of cars", trouble.cars, 0, 40);
  check_spans(trouble.blackouts);
}

}  // namespace

TimeSpan parse_time_span(const std::string& text) {
  std::istringstream stream(text);
  TimeSpan span;
  char colon = 0;
  if (stream >> span.start_s >> colon >> span.duration_s && colon == ':' && stream.eof()) return span;
  throw InputError(fmt::format("'{}' is not a span of time. Give START:DURATION in seconds, such as 4:1.5.", text));
}

void use_calibration(const std::string& preset_or_file, SimulationOptions& options) {
  const Calibration calibration = read_calibration(preset_or_file);
  if (calibration.cameras.empty())
    throw InputError(preset_or_file, "describes no camera", "Give a camera's calibration");
  options.rig.cameras = calibration.cameras;
  for (RigCamera& camera : options.rig.cameras) {
    if (camera.intrinsics.width > 0) continue;
    camera.intrinsics.width = options.rig.width;
    camera.intrinsics.height = options.rig.height;
  }
  if (!options.imu) return;
  const ImuSettings& given = calibration.imu;
  ImuNoise& noise = options.imu->noise;
  options.imu->rig_from_imu = given.rig_from_imu.value_or(options.imu->rig_from_imu);
  noise = {given.gyro_density.value_or(noise.gyro_density), given.gyro_walk.value_or(noise.gyro_walk),
           given.accel_density.value_or(noise.accel_density), given.accel_walk.value_or(noise.accel_walk)};
}

SimulatedLayout chosen_layout(const SimulationOptions& options) {
  if (options.layout) return *options.layout;
  if (options.rig.kind == SimulatedRig::kRgbd) return SimulatedLayout::kTumRgbd;
  const bool is_mono =
      options.rig.cameras.empty() ? options.rig.kind == SimulatedRig::kMono : options.rig.cameras.size() == 1;
  const bool is_photo_set = is_mono && !options.imu && options.motion.kind == SimulatedMotion::kOrbit;
  return is_photo_set ? SimulatedLayout::kPhotos : SimulatedLayout::kEuroc;
}

void check_simulation_options(const SimulationOptions& options) {
  require_within("the number of frames", options.frames, 0, 999'999);
  require_within("the frame rate", options.frame_rate_hz.value_or(1), 0.01, 1000);
  require_within("the surface's spacing", options.surface_spacing_m.value_or(1), 1e-3, 10);
  check_motion_options(options.motion);
  check_rig_options(options.rig);
  check_trouble_options(options.trouble);
  if (options.trouble.cars > 0 && options.scene != SimulatedScene::kStreet) {
    throw InputError("only the street has cars. Choose that scene, or leave the cars out.");
  }
  if (options.imu) {
    require_within("the IMU's rate", options.imu->rate_hz, 1, 10'000);
    require_within("the IMU's noise scale", options.imu->noise_scale, 0, 1000);
    require_within("the IMU's clock offset", options.imu->time_offset_s, -10, 10);
  }
}

template <typename Enum>
const std::vector<std::string>& simulation_words() {
  static const auto words = []() -> std::vector<std::string> {
    if (std::is_same_v<Enum, SimulatedScene>) return {"room", "corridor", "street", "twin-rooms", "plane"};
    if (std::is_same_v<Enum, SimulatedMotion>) return {"tour", "orbit", "rotation", "still", "constant-velocity"};
    if (std::is_same_v<Enum, SimulatedRig>) return {"mono", "stereo", "unrectified-stereo", "rgbd", "ring"};
    if (std::is_same_v<Enum, SimulatedLens>)
      return {"pinhole", "distorted", "fisheye", "rational", "eucm", "double-sphere", "equirectangular"};
    return {"photos", "frames", "stereo-folders", "euroc", "kitti", "tum-rgbd"};
  }();
  return words;
}

template const std::vector<std::string>& simulation_words<SimulatedScene>();
template const std::vector<std::string>& simulation_words<SimulatedMotion>();
template const std::vector<std::string>& simulation_words<SimulatedRig>();
template const std::vector<std::string>& simulation_words<SimulatedLens>();
template const std::vector<std::string>& simulation_words<SimulatedLayout>();

}  // namespace cairn
