#include "pipelines/resume/dependencies.h"

#include <algorithm>
#include <vector>

namespace cairn {
namespace {

using Words = std::vector<std::string_view>;

struct Dependency {
  Words works;
  Words values;
};

const std::vector<Dependency>& known_dependencies() {
  static const std::vector<Dependency> kKnown{
      // These change no result, or only which stages run, or the map that the first stage is given.
      {{}, {"image_memory_mb", "close_loops", "correct_calibration", "features.mode", "estimator"}},
      {{"describing"}, {"features.max_features", "features.max_megapixels", "features.min_contrast"}},
      {{"tracking"},
       {"features.corners", "features.keyframe_parallax_deg", "features.keyframe_lost_share",
        "features.max_keyframe_gap", "dense.enabled"}},
      {{"matching", "matches"}, {"matches.max_ratio", "matches.max_distance"}},
      {{"matches"},
       {"seed", "matches.all_pairs_up_to", "matches.by_order", "matches.by_gps", "matches.by_look", "matches.strongest",
        "matches.max_cycle_error_deg"}},
      {{"init", "reconstruct"},
       {"poses", "mapping.max_error_sigmas", "mapping.min_parallax_deg", "mapping.min_inliers",
        "mapping.min_inlier_share", "mapping.local_keyframes", "mapping.global_growth", "mapping.depth_sigma_per_m"}},
      {{"inertial"},
       {"imu", "inertial.max_time_offset_s", "inertial.estimate_extrinsics", "inertial.estimate_noise",
        "inertial.max_gap_s", "inertial.max_scale_sigma"}},
      {{"loops"}, {}},
      {{"refine"}, {"placement", "mapping.refine_pixels"}},
      {{}, {"filter.start_s", "filter.window", "filter.landmarks"}},  // The filter stage counts as using everything.
      {{"dense"}, {"dense.max_megapixels", "dense.neighbours", "dense.voxel_size", "dense.memory_mb"}},
      {{"features"}, {}},
  };
  return kKnown;
}

const Dependency* dependency_naming(Words Dependency::*list, std::string_view word) {
  for (const Dependency& dependency : known_dependencies()) {
    if (std::ranges::count(dependency.*list, word) > 0) return &dependency;
  }
  return nullptr;
}

}  // namespace

GivenValues values_used_by(const std::string& work, const GivenValues& values) {
  GivenValues used = values;
  if (dependency_naming(&Dependency::works, work) == nullptr) return used;
  std::erase_if(used, [&](const auto& value) {
    const Dependency* known = dependency_naming(&Dependency::values, value.first);
    return known != nullptr && std::ranges::count(known->works, work) == 0;
  });
  return used;
}

}  // namespace cairn
