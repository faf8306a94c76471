#include "direct/passage.h"

#include "base/lists.h"
#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/map_bundle.h"
#include "mapping/points.h"
#include "mapping/start/start.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

std::optional<Keypoint> keypoint_of_sight(const Map& map, const Passage::Sight& sight) {
  constexpr double kAlignedMegapixels = 0.35;
  const Camera& lens = map.intrinsics(sight.view);
  const std::optional<Vec2> pixel = lens.project(sight.in_camera);
  if (!pixel || !lens.contains(*pixel)) return std::nullopt;
  return Keypoint{
      .pixel = pixel->cast<float>(),
      .sigma_px = static_cast<float>(std::max(1.0, std::sqrt(lens.pixel_count() / 1e6 / kAlignedMegapixels))),
      .depth_m = sight.has_depth ? static_cast<float>(std::max(0.0, sight.in_camera.z())) : 0};
}

void add_passage_point(Map& map, const Passage::Point& point, int piece) {
  std::vector<std::pair<int, Keypoint>> seen;
  for (const Passage::Sight& sight : point.sights) {
    if (const std::optional<Keypoint> keypoint = keypoint_of_sight(map, sight))
      seen.emplace_back(sight.view, *keypoint);
  }
  const auto is_mapped = [&](const auto& each) { return maps_in(map, each.first, piece); };
  if (std::ranges::count_if(seen, is_mapped) < (point.sights[0].has_depth ? 1 : 2)) return;
  const int track = add_track(map);
  for (const auto& [view, keypoint] : seen) {
    map.views[view].keypoints.push_back(keypoint);
    add_observation(map, track, view, count_of(map.views[view].keypoints) - 1).inlier = maps_in(map, view, piece);
  }
  map.tracks[track].piece = piece;
  map.tracks[track].position = map.frames[point.frame].rig_from_world.inverse() * point.in_rig;
  map.tracks[track].has_parallax = true;
}

}  // namespace

void add_passage(Map& map, const Passage& passage, const MapperOptions& options) {
  const int piece = map.frames[passage.steps[0].frame].piece;
  std::vector<int> moved_tracks;
  for (const Passage::Step& step : passage.steps) {
    Frame& frame = map.frames[step.frame];
    if (frame.is_keyframe || step.is_keyframe) claim_tracks(map, step.frame, piece);
    frame.is_keyframe = step.is_keyframe;
    frame.piece = piece;
    frame.rig_from_world = step.rig_from_world;
    frame.pose_source = PoseSource::kImages;
    frame.left_out_reason.clear();
    frame.followed_view = kNone;
    frame.followed = {};
    std::ranges::copy(tracks_through(map, step.frame), std::back_inserter(moved_tracks));
  }
  sort_unique(moved_tracks);
  update_tracks(map, moved_tracks, piece, 0, options);
  for (const Passage::Point& point : passage.points) add_passage_point(map, point, piece);
}

void adjust_passages(Map& map, int piece, const MapperOptions& options) {
  constexpr double kWideSigmas = 20;
  MapBundle bundle = bundle_of_piece(map, piece, options);
  bundle.problem.loss = Loss::cauchy(kWideSigmas);
  solve_bundle(bundle.problem, solver_options_for(Effort::kQuick));
  bundle.store(map);
  adjust_piece(map, piece, Effort::kQuick, options);
}

}  // namespace cairn
