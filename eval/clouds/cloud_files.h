#pragma once

#include <filesystem>
#include <string>

#include "eval/clouds/cloud_comparison.h"

namespace cairn {

struct CloudFilesRequest {
  std::filesystem::path reference;  ///< Each is a PLY or PCD file, or a run folder with a dense.ply.
  std::filesystem::path estimate;
  /// Camera poses in the reference's frame. If given, fitting the estimate's to them aligns the clouds.
  std::filesystem::path reference_poses;
  std::filesystem::path estimate_poses;  ///< If empty, the trajectory.txt beside the estimate.
  double threshold = CloudComparisonOptions().threshold;
  bool icp = false;
  bool scale = false;            ///< Either alignment may also scale.
  std::filesystem::path errors;  ///< Where to write the estimate coloured by error, if anywhere.
  bool json = false;
};

/// Reads and compares two clouds, logs any warnings, and returns the figures as text. Throws InputError.
std::string compare_cloud_files(const CloudFilesRequest& request);

}  // namespace cairn
