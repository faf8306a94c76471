#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "base/json.h"
#include "dense/options.h"
#include "features/extraction.h"
#include "features/matching/view_matching.h"
#include "inertial/options.h"
#include "kalman/options.h"
#include "mapping/options.h"
#include "planar/options.h"

namespace cairn {

/// What --config and --set can change. configs/defaults.json lists the keys, and docs/options.md explains them.
struct Settings {
  int image_memory_mb = 1024;  ///< For the images that are being worked on at once.
  /// Whether a known calibration may be corrected: "never", "always", or "auto" for a lone camera's that came with its
  /// data set.
  std::string correct_calibration = "auto";
  bool close_loops = true;
  std::string estimator = "ba";  ///< Bundle adjustment, or a filter: "ekf", "msckf" or "fastslam".
  std::string start = "auto";    ///< "incremental", "global", or "auto" to choose by the input.
  FeatureOptions features;
  ViewMatchingOptions matches;
  MapperOptions mapping;
  InertialOptions inertial;
  FilterOptions filter;
  DenseOptions dense;
  LaserOptions laser;
  LandmarkOptions landmarks;

  std::size_t image_memory_bytes() const { return static_cast<std::size_t>(image_memory_mb) << 20; }
};

/// The defaults, then a JSON file's values (if one is named), then each "KEY=VALUE". Throws InputError.
Settings resolve_settings(const std::filesystem::path& config, const std::vector<std::string>& assignments);

/// Nested by the parts of each key. It is a valid --config.
Json to_json(const Settings& settings);

}  // namespace cairn
