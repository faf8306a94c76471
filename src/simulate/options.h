#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "scene/rig.h"

namespace cairn {

enum class SimulatedScene { kRoom, kCorridor, kStreet, kTwinRooms, kPlane };
enum class SimulatedMotion { kTour, kOrbit, kRotation, kStill, kConstantVelocity };
enum class SimulatedRig { kMono, kStereo, kUnrectifiedStereo, kRgbd, kRing };
enum class SimulatedLens {
  kPinhole,
  kDistorted,
  kFisheye,
  kRational,
  kExtendedUnified,
  kDoubleSphere,
  kEquirectangular
};
enum class SimulatedLayout { kPhotos, kFrames, kStereoFolders, kEuroc, kKitti, kTumRgbd };

/// In seconds from the first frame.
struct TimeSpan {
  double start_s = 0;
  double duration_s = 0;

  bool contains(double time_s) const { return time_s >= start_s && time_s < start_s + duration_s; }
};

/// Reads "START:DURATION". Throws InputError.
TimeSpan parse_time_span(const std::string& text);

struct MotionOptions {
  SimulatedMotion kind = SimulatedMotion::kTour;
  double speed = 1;             ///< Multiplies the pace along the path.
  double start_offset_s = 0;    ///< Joins the path this much later, at the usual pace.
  double standing_start_s = 0;  ///< At rest for this long at first.
  std::vector<TimeSpan> stops;  ///< At rest throughout; slowing down and speeding up take a second more each.
  std::vector<TimeSpan> pans;   ///< Stops during which the first camera turns aside and back about its centre.
};

struct RigOptions {
  SimulatedRig kind = SimulatedRig::kMono;
  SimulatedLens lens = SimulatedLens::kPinhole;
  int width = 640;
  int height = 480;
  std::optional<double> baseline_m;  ///< Unless given, one that suits the scene.
  std::vector<RigCamera> cameras;    ///< If not empty, they replace the lens, the size and the number of cameras.
};

struct TroubleOptions {
  double noise_levels = 1;          ///< Standard deviation of each pixel, out of 255.
  double exposure_s = 0;            ///< Above zero, motion blurs. A frame's time is the middle of its exposure.
  double readout_s = 0;             ///< A rolling shutter's, from the top row to the bottom one. Depth has none.
  double exposure_jumps = 0;        ///< Every second the brightness jumps, to within this many stops of normal.
  double dropped_share = 0;         ///< Each frame but the first is missing with this chance.
  double depth_noise_m = 0;         ///< Standard deviation at one metre. It grows with the square of the depth.
  std::vector<TimeSpan> blackouts;  ///< Frames hold only noise, and no depth.
  int cars = 0;                     ///< Moving, on the street.
  bool plain = false;               ///< Each surface has one colour.
};

struct SimulatedImuOptions {
  double rate_hz = 200;
  ImuNoise noise{.gyro_density = 1.7e-4, .gyro_walk = 2e-5, .accel_density = 2e-3, .accel_walk = 3e-3};
  double noise_scale = 1;  ///< Multiplies the noise and the walk that are drawn, but not what the calibration states.
  Vec3 gyro_bias{0.004, -0.012, 0.02};  ///< At the first sample.
  Vec3 accel_bias{-0.03, 0.08, 0.05};
  Rigid3 rig_from_imu{so3_exp({0.25, -0.15, -1.5}), {0.06, -0.02, -0.01}};
  double time_offset_s = 0;  ///< t_imu = t_cam + time_offset_s. The calibration states zero, leaving it to be found.
};

struct SimulationOptions {
  SimulatedScene scene = SimulatedScene::kRoom;
  std::uint64_t scene_seed = 0;           ///< Textures and buildings.
  std::uint64_t seed = 0;                 ///< Noise and other trouble.
  std::optional<SimulatedLayout> layout;  ///< Unless given: TUM RGB-D for depth, photos for a mono orbit, else EuRoC.
  int frames = 0;                         ///< Before any are dropped. Zero is 12 photos, or a little more than a lap.
  std::optional<double> frame_rate_hz;    ///< Unless given, 1 for photos, else 20.
  MotionOptions motion;
  RigOptions rig;
  TroubleOptions trouble;
  std::optional<SimulatedImuOptions> imu;
  std::optional<double> surface_spacing_m;  ///< If given, the surface seen is written too.
};

/// Takes the cameras from a calibration file or preset, with the options' image size where it gives none; and for an
/// IMU that the options have, the extrinsics and noise that it gives.
void use_calibration(const std::string& preset_or_file, SimulationOptions& options);

SimulatedLayout chosen_layout(const SimulationOptions& options);

/// Throws InputError for a value out of range, or a combination that means nothing.
void check_simulation_options(const SimulationOptions& options);

/// The command line's words for an enumeration above, in its order.
template <typename Enum>
const std::vector<std::string>& simulation_words();

}  // namespace cairn
