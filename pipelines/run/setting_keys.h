#pragma once

#include "features/front_end.h"
#include "pipelines/run/settings.h"

namespace cairn {

/// Calls `key(name, field, ...)` for every setting, with a number's range or a word's choices.
void for_each_setting(auto& settings, auto&& key) {
  using Words = std::vector<std::string>;
  key("image_memory_mb", settings.image_memory_mb, 16, 1e6);
  key("correct_calibration", settings.correct_calibration, Words{"auto", "never", "always"});
  key("close_loops", settings.close_loops);
  key("estimator", settings.estimator, Words{"ba", "msckf", "ekf", "fastslam"});

  auto& features = settings.features;
  key("features.mode", features.mode, Words{"auto", "track", "match", "direct"});
  key("features.kind", features.kind, feature_kind_names());
  key("features.max_features", features.sift.max_features, 100, 60'000);
  key("features.max_megapixels", features.sift.max_megapixels, 0.1, 200);
  key("features.min_contrast", features.sift.min_contrast, 0.01, 50);
  key("features.corners", features.tracker.corners, 100, 10'000);
  key("features.keyframe_parallax_deg", features.tracker.keyframe_parallax_deg, 0, 45);
  key("features.keyframe_lost_share", features.tracker.keyframe_lost_share, 0, 0.9);
  key("features.max_keyframe_gap", features.tracker.max_keyframe_gap, 1, 10'000);

  auto& matches = settings.matches;
  key("matches.all_pairs_up_to", matches.pairs.all_pairs_up_to, 0, 100'000);
  key("matches.by_order", matches.pairs.by_order, 0, 1000);
  key("matches.by_gps", matches.pairs.by_gps, 0, 1000);
  key("matches.by_look", matches.pairs.by_look, 0, 1000);
  key("matches.strongest", matches.pairs.strongest, 1, 100'000);
  key("matches.max_ratio", matches.descriptors.max_ratio, 0.1, 1);
  key("matches.max_distance", matches.descriptors.max_distance, 0.1, 2);
  key("matches.max_cycle_error_deg", matches.max_cycle_error_deg, 0.1, 180);

  auto& mapping = settings.mapping;
  key("mapping.start", settings.start, Words{"auto", "incremental", "global"});
  key("mapping.max_error_sigmas", mapping.max_error_sigmas, 0.5, 50);
  key("mapping.min_parallax_deg", mapping.min_parallax_deg, 0.01, 45);
  key("mapping.min_inliers", mapping.min_inliers, 6, 10'000);
  key("mapping.min_inlier_share", mapping.min_inlier_share, 0.01, 1);
  key("mapping.local_keyframes", mapping.local_keyframes, 2, 200);
  key("mapping.global_growth", mapping.global_growth, 1, 100);
  key("mapping.depth_sigma_per_m", mapping.depth_sigma_per_m, 1e-5, 10);
  key("mapping.refine_pixels", mapping.refine_pixels);
  key("mapping.rolling_shutter", mapping.finds_rolling_shutter);

  auto& inertial = settings.inertial;
  key("inertial.max_time_offset_s", inertial.max_time_offset_s, 0, 60);
  key("inertial.estimate_extrinsics", inertial.estimate_extrinsics);
  key("inertial.estimate_noise", inertial.estimate_noise);
  key("inertial.max_gap_s", inertial.max_gap_s, 0.1, 600);
  key("inertial.max_scale_sigma", inertial.max_scale_sigma, 0, 0.25);

  auto& filter = settings.filter;
  key("filter.start_s", filter.start_s, 1, 60);
  key("filter.window", filter.window, 4, 100);
  key("filter.landmarks", filter.landmarks, 10, 1000);

  auto& dense = settings.dense;
  key("dense.enabled", dense.enabled);
  key("dense.max_megapixels", dense.max_megapixels, 0.01, 200);
  key("dense.neighbours", dense.neighbours, 1, 32);
  key("dense.voxel_size", dense.voxel_size, 0, 1e6);
  key("dense.memory_mb", dense.memory_mb, 16, 1e6);

  auto& laser = settings.laser;
  key("laser.max_range_m", laser.max_range_m, 1, 1000);
  key("laser.cell_m", laser.cell_m, 0.005, 10);
  key("laser.mirrored", laser.mirrored);
  key("laser.odometry", laser.uses_odometry);

  auto& landmarks = settings.landmarks;
  key("landmarks.range_sigma_m", landmarks.range_sigma_m, 0, 100);
  key("landmarks.bearing_sigma_deg", landmarks.bearing_sigma_deg, 0, 90);
  key("landmarks.travel_sigma_m", landmarks.travel_sigma_m, 0, 10);
  key("landmarks.turn_sigma_deg", landmarks.turn_sigma_deg, 0, 90);
  key("landmarks.pixel_sigma", landmarks.pixel_sigma, 0, 100);
  key("landmarks.speed_sigma_mps", landmarks.speed_sigma_mps, 0, 100);
  key("landmarks.turn_rate_sigma_dps", landmarks.turn_rate_sigma_dps, 0, 1000);
  key("landmarks.particles", landmarks.particles, 1, 10'000);
}

}  // namespace cairn
