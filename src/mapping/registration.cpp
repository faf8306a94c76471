#include "mapping/registration.h"

#include "base/parallel.h"
#include "base/statistics.h"
#include "geometry/absolute_pose.h"
#include "mapping/map_bundle.h"
#include "mapping/path_steps.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

std::vector<int> agreeing_matches(const Map& map, std::span<const PointMatch> matches, const Rigid3& rig_from_world,
                                  double gate_sigmas) {
  std::vector<int> inliers;
  for (int i = 0; i < count_of(matches); ++i) {
    const auto& [track, camera, keypoint] = matches[i];
    const Vec3 in_camera = map.cameras[camera].cam_from_rig * (rig_from_world * map.tracks[track].position);
    const std::optional<Vec2> pixel = map.cameras[camera].intrinsics.project(in_camera);
    if (pixel && (*pixel - keypoint.pixel.cast<double>()).norm() < gate_sigmas * keypoint.sigma_px)
      inliers.push_back(i);
  }
  return inliers;
}

Rigid3 refined_pose(const Map& map, std::span<const PointMatch> matches, const std::vector<int>& chosen,
                    const Rigid3& start, const MapperOptions& options) {
  BundleProblem problem = empty_bundle(map, options);
  problem.poses.push_back({start});
  for (const int i : chosen) add_held_point(map, matches[i], problem);
  solve_bundle(problem, {.max_iterations = 10, .cost_tolerance = 1e-4, .initial_damping = 1e-6});
  return problem.poses[0].rig_from_world;
}

/// Matches come camera by camera.
std::span<const PointMatch> matches_of_best_camera(std::span<const PointMatch> matches) {
  std::span<const PointMatch> best;
  while (!matches.empty()) {
    const auto end =
        std::ranges::find_if(matches, [&](const PointMatch& match) { return match.camera != matches[0].camera; });
    if (end - matches.begin() > std::ssize(best)) best = {matches.begin(), end};
    matches = {end, matches.end()};
  }
  return best;
}

/// RANSAC on the matches of one camera.
std::optional<Rigid3> searched_pose(const Map& map, std::span<const PointMatch> matches, double gate_sigmas,
                                    const MapperOptions& options) {
  const RigCamera& camera = map.cameras[matches[0].camera];
  std::vector<Sighting> sightings;
  std::vector<float> sigmas_px;
  constexpr int kAmpleMatches = 150;  // To find the pose; all of them refine it.
  for (int i = 0; i < count_of(matches); i += std::max(1, count_of(matches) / kAmpleMatches)) {
    const PointMatch& match = matches[i];
    sightings.push_back(
        {map.tracks[match.track].position, camera.intrinsics.bearing(match.keypoint.pixel.cast<double>())});
    sigmas_px.push_back(match.keypoint.sigma_px);
  }
  const auto found =
      estimate_absolute_pose(sightings, {.max_error = gate_sigmas * median(sigmas_px) / camera.intrinsics.focal(),
                                         .confidence = 0.9999,
                                         .min_iterations = 5,
                                         .min_inlier_share = options.min_inlier_share,
                                         .seed = options.seed});
  return found ? std::optional(camera.cam_from_rig.inverse() * found->model) : std::nullopt;
}

void pose_other_frame(Map& map, Frame& frame, int index, const MapperOptions& options) {
  const Frame& anchor = frame.followed_view == kNone ? frame : map.frame_of(frame.followed_view);
  int piece = anchor.piece;
  if (!anchor.posed()) {  // Its corners may have lived on into a piece that its keyframe is not in.
    for (const FollowedKeypoint& followed : frame.followed) {
      const int track = map.views[frame.followed_view].keypoints[followed.keypoint].track;
      if (track != kNone) piece = std::max(piece, map.tracks[track].piece);
    }
  }
  frame.piece = kNone;
  if (piece == kNone) return;
  if (const auto found = find_pose(map, point_matches(map, index, piece), std::nullopt, options)) {
    frame.piece = piece;
    frame.rig_from_world = found->rig_from_world;
    frame.pose_source = PoseSource::kImages;
  }
}

void interpolate_short_gaps(Map& map, int piece, int recording) {
  constexpr int kMaxGapFrames = 3;
  for (const PathStep& step : path_steps(map, piece, recording)) {
    const Frame& from = map.frames[step.from];
    const Frame& to = map.frames[step.to];
    const auto gap = std::span(map.frames).subspan(step.from + 1, step.to - step.from - 1);
    if (count_of(gap) > kMaxGapFrames || step.share_of_reach > 1 || std::ranges::any_of(gap, &Frame::posed)) continue;
    for (Frame& frame : gap) {
      const double fraction =
          1.0 * (frame.time_ns - from.time_ns) / std::max<std::int64_t>(1, to.time_ns - from.time_ns);
      frame.rig_from_world =
          interpolate(from.rig_from_world.inverse(), to.rig_from_world.inverse(), fraction).inverse();
      frame.piece = piece;
      frame.is_keyframe = false;
      frame.pose_source = PoseSource::kInterpolated;
    }
  }
}

}  // namespace

std::optional<FoundPose> find_pose(const Map& map, std::span<const PointMatch> matches,
                                   const std::optional<Rigid3>& guess, const MapperOptions& options) {
  if (count_of(matches) < options.min_inliers) return {};
  // The points are uncertain too, and more so the lens of a camera that is still being calibrated.
  const bool calibrated = map.cameras[matches[0].camera].is_calibrated();
  const double gate_sigmas = (calibrated ? 1.5 : 2.5) * outlier_gate_sigmas(map, options);
  std::optional<Rigid3> start = guess;
  if (!guess || 2 * agreeing_matches(map, matches, *guess, gate_sigmas).size() < matches.size()) {
    start = searched_pose(map, matches_of_best_camera(matches), gate_sigmas, options);
  }
  if (!start) return {};
  FoundPose found{refined_pose(map, matches, agreeing_matches(map, matches, *start, gate_sigmas), *start, options), {}};
  found.inliers = agreeing_matches(map, matches, found.rig_from_world, gate_sigmas);
  if (count_of(found.inliers) < std::max<double>(options.min_inliers, options.min_inlier_share * count_of(matches)))
    return {};
  return found;
}

std::vector<PointMatch> point_matches(const Map& map, int frame, int piece) {
  std::vector<PointMatch> matches;
  for_each_tracked_keypoint(map, map.frames[frame], [&](int camera, const Keypoint& keypoint) {
    if (map.tracks[keypoint.track].piece == piece) matches.push_back({keypoint.track, camera, keypoint});
  });
  return matches;
}

void add_held_point(const Map& map, const PointMatch& match, BundleProblem& problem) {
  const auto& [track, camera, keypoint] = match;
  problem.points.push_back({map.tracks[track].position, 1, true});
  problem.observations.push_back({0, camera, keypoint.pixel, static_cast<float>(keypoint.sigma_px * map.noise_scale)});
}

bool register_keyframe(Map& map, int frame, int piece, const MapperOptions& options) {
  const std::vector<PointMatch> matches = point_matches(map, frame, piece);
  const std::optional<FoundPose> found = find_pose(map, matches, std::nullopt, options);
  if (!found) return false;
  // Far points give no position. Assumed distances do, after a fashion, and carry a pan.
  const auto gives_position = [&](int i) {
    const Track& track = map.tracks[matches[i].track];
    return track.has_parallax || track.distance_assumed;
  };
  if (2 * std::ranges::count_if(found->inliers, gives_position) < options.min_inliers) return false;
  map.frames[frame].piece = piece;
  map.frames[frame].rig_from_world = found->rig_from_world;
  return true;
}

void pose_other_frames(Map& map, const MapperOptions& options) {
  // Frames read their keyframe's piece, so each round leaves the frames that the other one reads alone.
  for (const bool has_own_keypoints : {true, false}) {
    parallel_for(map.frames.size(), [&](int index) {
      Frame& frame = map.frames[index];
      if (!frame.is_keyframe && (frame.followed_view == kNone) == has_own_keypoints)
        pose_other_frame(map, frame, index, options);
    });
  }
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    for (int piece = 0; map.recordings[recording].tracked && piece < piece_count(map); ++piece)
      interpolate_short_gaps(map, piece, recording);
  }
}

}  // namespace cairn
