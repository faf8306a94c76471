#include "dense/view_plan.h"

#include <algorithm>
#include <map>

#include "base/parallel.h"
#include "base/statistics.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

constexpr int kCheckers = 6;
constexpr int kEnoughCheckers = 3;

/// How well two views, with a point at these offsets from them, measure its depth: 0 to 1. Precision grows with the
/// parallax, until the patches no longer look alike.
double matching_worth(const Vec3& from_a, const Vec3& from_b, double focal_ratio) {
  constexpr double kLeastDeg = 0.3;
  constexpr double kBestDeg = 12;
  constexpr double kFallDeg = 25;
  constexpr double kHarmlessZoom = 1.4;
  const double angle_deg = to_degrees(angle_between(from_a, from_b));
  if (angle_deg < kLeastDeg) return 0;
  const double zoom = focal_ratio * from_b.norm() / from_a.norm();
  const double by_angle =
      angle_deg < kBestDeg ? angle_deg / kBestDeg : std::exp(-square((angle_deg - kBestDeg) / kFallDeg));
  return by_angle * square(std::min(1.0, kHarmlessZoom / std::max(zoom, 1 / zoom)));
}

struct SharedPoint {
  int point;  ///< Into DenseView::points.
  double worth;
};
using SharedPoints = std::map<int, std::vector<SharedPoint>>;

bool is_half_of_panorama(const Map& map, const DenseView& view) {
  return map.intrinsics(view.view).field() == LensField::kPanorama;
}

/// Fills in a view's points, and returns those that each other view of the plan shares.
SharedPoints gather_points(const Map& map, const std::vector<int>& place_of_view, std::vector<DenseView>& plan,
                           int place) {
  DenseView& own = plan[place];
  SharedPoints shared;
  for (const int index : tracks_seen_by(map, map.views[own.view].frame)) {
    const Track& track = map.tracks[index];
    const Vec3f in_camera = (own.cam_from_world * track.position).cast<float>();
    if (!track.has_parallax || !own.camera.project(in_camera)) continue;
    const Vec3 sight = track.position - own.cam_from_world.centre();
    for (const Observation& seen : track.observations) {
      int other = place_of_view[seen.view];
      if (!seen.inlier || other == kNone || seen.view == own.view) continue;
      if (is_half_of_panorama(map, plan[other]) && (plan[other].cam_from_world * track.position).z() < 0) ++other;
      const double worth = own.from_sensor ? 1
                                           : matching_worth(sight, track.position - plan[other].cam_from_world.centre(),
                                                            own.camera.focal / plan[other].camera.focal);
      if (worth > 0) shared[other].push_back({count_of(own.points), worth});
    }
    own.points.push_back(in_camera);
  }
  return shared;
}

/// Greedy: a point counts for less each time a chosen view covers it, so that the choice spreads over the image.
std::vector<int> best_neighbours(SharedPoints shared, int point_count, int wanted) {
  constexpr double kLossPerCover = 0.65;
  std::vector<double> need(point_count, 1);
  std::vector<int> chosen;
  while (count_of(chosen) < wanted && !shared.empty()) {
    std::pair best{-1.0, 0};
    for (const auto& [other, points] : shared) {
      double gain = 0;
      for (const SharedPoint& point : points) gain += point.worth * need[point.point];
      best = std::max(best, {gain, other});
    }
    for (const SharedPoint& point : shared[best.second]) need[point.point] *= 1 - kLossPerCover * point.worth;
    chosen.push_back(best.second);
    shared.erase(best.second);
  }
  return chosen;
}

/// A rig's other cameras get depth maps only where the first one's have too few checkers without them.
void choose_neighbours(std::vector<DenseView>& plan, int place, SharedPoints shared, int neighbours) {
  DenseView& own = plan[place];
  const int points = count_of(own.points);
  if (!own.from_sensor) own.sources = best_neighbours(shared, points, neighbours);
  const auto is_helper = [&](const auto& entry) { return !plan[entry.first].fused; };
  if (count_of(shared) - std::ranges::count_if(shared, is_helper) >= kEnoughCheckers) std::erase_if(shared, is_helper);
  if (own.fused) own.checkers = best_neighbours(std::move(shared), points, kCheckers);
}

void drop_needless_depth_maps(std::vector<DenseView>& plan) {
  std::vector<bool> checks(plan.size());
  for (DenseView& view : plan) {
    std::erase_if(view.checkers, [&](int other) { return !plan[other].has_depth(); });
    for (const int other : view.checkers) checks[other] = true;
  }
  for (int place = 0; place < count_of(plan); ++place) {
    if (!plan[place].fused && !checks[place]) plan[place].sources.clear();
  }
}

}  // namespace

std::vector<DenseView> plan_dense_views(const Map& map, int piece, const std::vector<bool>& has_sensor_depth,
                                        const DenseOptions& options) {
  const std::vector<IdealCamera> cameras = parallel_map(map.cameras.size(), [&](std::size_t i) {
    return ideal_camera_for(map.cameras[i].intrinsics, options.max_megapixels);
  });
  std::vector<DenseView> plan;
  std::vector<int> place_of_view(map.views.size(), kNone);
  for (const int frame : keyframes_of_piece(map, piece)) {
    if (map.frames[frame].pose_source != PoseSource::kImages) continue;
    for (const int view : map.frames[frame].views) {
      place_of_view[view] = count_of(plan);
      DenseView& added = plan.emplace_back();
      added.view = view;
      added.camera = cameras[map.views[view].camera];
      added.cam_from_world = map.cam_from_world(view);
      added.fused = map.leads(view);
      added.from_sensor = map.slot_of(view) == 0 && has_sensor_depth[frame];
      if (!is_half_of_panorama(map, added)) continue;
      DenseView backwards = added;
      backwards.lens_from_cam = Quat(0, 0, 1, 0);
      backwards.cam_from_world = Rigid3{backwards.lens_from_cam.conjugate(), Vec3::Zero()} * added.cam_from_world;
      backwards.from_sensor = false;
      plan.push_back(std::move(backwards));
    }
  }
  parallel_for(plan.size(), [&](int place) {
    choose_neighbours(plan, place, gather_points(map, place_of_view, plan, place), options.neighbours);
  });
  drop_needless_depth_maps(plan);
  return plan;
}

}  // namespace cairn
