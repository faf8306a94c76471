#pragma once

#include <algorithm>

#include "base/random.h"
#include "geometry/transform.h"
#include "scene/bal_problem.h"

// Photos taken about a metre apart on a walk round a block of houses. Most tracks are short and a few are long, with a
// mean near five, and each camera shares points with about a tenth of the others.
namespace cairn {

constexpr int kStreetCameras = 1000;
constexpr std::size_t kStreetObservations = 2'000'000;
constexpr double kStreetRadiusM = kStreetCameras / (2 * std::numbers::pi);

inline Vec3 street_noise(Random& random, double sigma) {
  return Vec3{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
}

/// Its z axis points away from the houses.
inline Mat3 world_from_street(double along_m) { return so3_exp(Vec3(0, along_m / kStreetRadiusM, 0)).matrix(); }

inline BalCamera street_camera(int index, Random& random) {
  const Mat3 world_from_here = world_from_street(index);
  const Vec3 centre = world_from_here * (Vec3(0, 0, kStreetRadiusM) + street_noise(random, 1.5));
  const Mat3 rotation = so3_exp(street_noise(random, 0.2)) * world_from_here.transpose();
  BalCamera camera;
  camera << so3_log(Eigen::Quaterniond(rotation)), -rotation * centre, random.uniform(600, 1200), 0, 0;
  camera.tail<2>() = Vec2{random.normal(0.03), random.normal(0.005)};
  return camera;
}

/// Adds a point, seen by some of the cameras that have it in view, with half a pixel of noise.
inline void add_street_point(BalProblem& problem, Random& random) {
  constexpr double kMaxSquaredTangent = 0.8;
  const double along_m = random.uniform(0, kStreetCameras);
  const double depth_m = random.uniform(10, 40);
  const Vec3 point =
      world_from_street(along_m) * Vec3(0, random.uniform(-0.5, 0.5) * depth_m, kStreetRadiusM - depth_m);
  const double wanted_views = 1 / std::pow(1 - random.uniform(), 0.5) * 2.2;
  std::vector<BalObservation> track;
  for (int offset = -static_cast<int>(depth_m); offset <= depth_m; ++offset) {
    if (random.uniform(0, 1.5 * depth_m) > wanted_views) continue;
    const int index = (static_cast<int>(along_m) + offset + kStreetCameras) % kStreetCameras;
    const BalCamera& camera = problem.cameras[index];
    const Vec3 in_camera = so3_exp(camera.head<3>()) * point + camera.segment<3>(3);
    const Vec2 plane = -in_camera.hnormalized();
    const double r2 = plane.squaredNorm();
    if (in_camera.z() > 0 || r2 > kMaxSquaredTangent) continue;
    const Vec2 pixel = camera[6] * (1 + r2 * (camera[7] + r2 * camera[8])) * plane;
    track.push_back({index, static_cast<int>(problem.points.size()), pixel + street_noise(random, 0.5).head<2>()});
  }
  if (track.size() < 2) return;
  problem.observations.insert(problem.observations.end(), track.begin(), track.end());
  problem.points.push_back(point);
}

/// The start is several pixels off, and knows no distortion.
inline BalProblem street_bal_problem() {
  Random random(1);
  BalProblem problem;
  for (int i = 0; i < kStreetCameras; ++i) problem.cameras.push_back(street_camera(i, random));
  while (problem.observations.size() < kStreetObservations) add_street_point(problem, random);
  for (Vec3& point : problem.points) point += street_noise(random, 0.1);
  for (BalCamera& camera : problem.cameras) {
    Vec6 step;
    step << street_noise(random, 0.003), street_noise(random, 0.05);
    const Rigid3 pose = Rigid3{so3_exp(camera.head<3>()), camera.segment<3>(3)}.stepped(step);
    const double focal_px = camera[6] * (1 + random.normal(0.01));
    camera << so3_log(pose.rotation), pose.translation, focal_px, 0, 0;
  }
  return problem;
}

}  // namespace cairn
