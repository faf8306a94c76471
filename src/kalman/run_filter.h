#pragma once

#include <string>

#include "kalman/corrector.h"
#include "scene/pose_covariance.h"

namespace cairn {

enum class FilterKind : std::uint8_t { kEkf, kMsckf };

/// An IMU's record. Its times are in seconds from `origin_ns`, on its own clock.
struct ImuSource {
  std::int64_t origin_ns = 0;
  std::function<ImuInterval(double from_s, double to_s, const Vec6& bias, const ImuNoise& noise)> integrate;
  std::function<Vec3(double time_s)> gyro;
  std::function<bool(double time_s)> covers;
};

struct FilterStart {
  int frame = 0;
  ImuState state;
  StartSigmas sigmas;
  ImuNoise noise;
  double pixel_sigmas = 0;  ///< See MeasuredNoise.
};

struct FilterSetup {
  FilterKind kind = FilterKind::kMsckf;
  FilterOptions options;
  double depth_sigma_per_m = 0;  ///< See MapperOptions.
  double max_gap_s = 0;          ///< The filter stops after this long without a corner.
};

struct FilteredPose {
  int frame = 0;
  Rigid3 world_from_rig;
  Mat6 covariance;  ///< As in StampedCovariance.
  bool saw_corners = false;
};

struct FilterRun {
  std::vector<FilteredPose> poses;  ///< Of frames in a row, each as it was known at its own time.
  int next_frame = 0;               ///< The first that it did not get to.
  std::string divergence;           ///< Why it gave up there, or empty.
  ImuState last_state;
  GateTally tally;
  std::map<NoiseKind, double> noise_sigmas;  ///< The medians over the frames.
};

/// Filters the tracks of a map from a start, until the frames or the IMU's record end, the images stay blank, or it
/// diverges. It reads no pose or point of the map.
FilterRun run_filter(const Map& map, const ImuSource& imu, const FilterStart& start, const FilterSetup& setup);

}  // namespace cairn
