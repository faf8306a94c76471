#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "scene/recording.h"

namespace cairn {

struct InputOptions {
  std::string calibration;                ///< A file or a preset; empty for the input's own, or none.
  std::string sensors;                    ///< mono, stereo, rgbd, mono-imu or stereo-imu; empty for all that are there.
  std::string frames;                     ///< FIRST:END, from 0 and without END; either side is optional.
  std::filesystem::path imu_file;         ///< Rows of time, gyroscope and accelerometer.
  std::filesystem::path imu_calibration;  ///< Kalibr's imu.yaml, EuRoC's sensor.yaml, ORB-SLAM3's settings or our JSON.
  double depth_units_per_m = 0;           ///< Zero for the calibration's value.
  std::filesystem::path masks{};     ///< A folder, one mask for all images, or kNoMasks; empty for the input's own.
  bool predates_masks = false;       ///< For a run that was made when masks were images like any other.
  bool predates_large_rigs = false;  ///< For one that was made when a rig had two cameras at most.
  /// For one that was made before bags, depth folders, HEIC and camera raw were read, and when a video's packets were
  /// its frames.
  bool predates_bags = false;
  std::vector<std::string> topics{};  ///< Of a bag; empty to find them by their types.
  bool is_for_calibrating = false;    ///< No calibration is read, and a rig keeps all its cameras without one.
};

constexpr const char* kNoMasks = "none";

constexpr double kMinDepthUnitsPerM = 1e-6;
constexpr double kMaxDepthUnitsPerM = 1e9;

/// The words for InputOptions::sensors.
inline std::vector<std::string> sensor_choices() { return {"mono", "stereo", "rgbd", "mono-imu", "stereo-imu"}; }

/// Recognises the layout of a folder, video or bag and describes it, decoding no more than a few images. What cannot
/// be used is an InputError; what looks wrong is logged as a warning. The result has at least one frame. A stereo
/// frame may lack its second image, and an RGB-D frame its depth.
Recording open_recording(const std::filesystem::path& input, const InputOptions& options);

/// Several image files, as one set of photos. A single path of any kind is opened as above.
Recording open_recording(const std::vector<std::filesystem::path>& inputs, const InputOptions& options);

}  // namespace cairn
