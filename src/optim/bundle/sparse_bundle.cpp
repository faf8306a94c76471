#include "optim/bundle/sparse_bundle.h"

#include "base/statistics.h"

namespace cairn {
namespace {

/// Holds the pose with most observations and, unless a rig's baseline gives the scale, one shift of the farthest.
void hold_sparse_gauge(BundleProblem& problem) {
  std::vector<int> observations(problem.poses.size());
  bool has_baseline = false;
  for (const BundleObservation& seen : problem.observations) {
    ++observations[seen.pose];
    has_baseline = has_baseline || problem.cameras[seen.camera].camera.cam_from_rig.translation != Vec3::Zero();
  }
  BundlePose& anchor = problem.poses[std::ranges::max_element(observations) - observations.begin()];
  anchor.free = kAllFixed;
  BundlePose* farthest = &anchor;
  Vec3 longest = Vec3::Zero();
  for (int i = 0; i < count_of(problem.poses); ++i) {
    const Vec3 offset = problem.poses[i].rig_from_world * anchor.rig_from_world.centre();
    if (observations[i] == 0) {
      problem.poses[i].free = kAllFixed;
    } else if (offset.norm() > longest.norm()) {
      std::tie(farthest, longest) = std::pair(&problem.poses[i], offset);
    }
  }
  int axis = 0;
  longest.cwiseAbs().maxCoeff(&axis);
  if (!has_baseline) farthest->free &= ~(1U << (3 + axis));
}

}  // namespace

BundleProblem bundle_of(const SparseModel& model) {
  constexpr double kInfinityInDistances = 1e5;
  BundleProblem problem;
  for (const SparseCamera& camera : model.cameras) problem.cameras.push_back({camera.camera});
  for (const SparseFrame& frame : model.frames) problem.poses.push_back({frame.rig_from_world});
  std::vector<double> distances;
  for (const std::vector<SparseSighting>& sightings : sightings_of(model)) {
    BundlePoint point{model.points[problem.points.size()].position};
    for (const SparseSighting& seen : sightings) {
      const SparseImage& image = model.images[seen.image];
      if (!model.residual(image, image.keypoints[seen.keypoint])) continue;
      problem.observations.push_back({image.frame, image.camera, image.keypoints[seen.keypoint].pixel.cast<float>()});
      if (++point.observation_count == 1) distances.push_back((model.cam_from_world(image) * point.position).norm());
    }
    point.fixed = point.observation_count == 0;
    problem.points.push_back(point);
  }
  if (distances.empty()) return problem;
  problem.max_distance = kInfinityInDistances * median(std::move(distances));
  hold_sparse_gauge(problem);
  return problem;
}

void store_bundle(const BundleProblem& problem, SparseModel& model) {
  for (std::size_t i = 0; i < model.cameras.size(); ++i) model.cameras[i].camera = problem.cameras[i].camera;
  for (std::size_t i = 0; i < model.frames.size(); ++i)
    model.frames[i].rig_from_world = problem.poses[i].rig_from_world;
  for (std::size_t i = 0; i < model.points.size(); ++i) model.points[i].position = problem.points[i].position;
}

}  // namespace cairn
