#pragma once

#include <array>
#include <functional>

#include "scene/trajectory.h"
#include "tests/support/checks.h"

namespace cairn {

/// A pose for each time in seconds.
using TestMotion = std::function<Rigid3(double)>;

/// Smooth motion over a few metres that turns about every axis and does not repeat.
inline TestMotion wandering_motion(std::uint64_t seed) {
  Random random(seed);
  std::array<Vec3, 12> draws;
  for (Vec3& draw : draws) draw = random_vector(random);
  return [draws](double time_s) {
    const auto wave = [&](int i) { return Vec3((0.7 * time_s * draws[i] + 3 * draws[i + 1]).array().sin()); };
    return Rigid3{so3_exp(0.4 * (wave(0) + wave(2) + wave(4))), wave(6) + wave(8) + wave(10)};
  };
}

/// A car on a winding level road: it turns about z only, and faces along x.
inline TestMotion driving_motion(std::uint64_t seed) {
  const double rate = Random(seed).uniform(0.15, 0.3);
  return [rate](double time_s) {
    const double x = 8 * time_s + 6 * std::sin(1.7 * rate * time_s);
    const double slope = 30 * rate / 8 * std::cos(rate * x / 8) + 5 * rate / 3 * std::cos(rate * x / 3);
    return Rigid3{so3_exp(Vec3::UnitZ() * std::atan(slope)),
                  Vec3(x, 30 * std::sin(rate * x / 8) + 5 * std::sin(rate * x / 3), 0)};
  };
}

inline Trajectory sample_motion(const TestMotion& motion, int count, double step_s, double start_s = 0) {
  Trajectory trajectory;
  for (int i = 0; i < count; ++i) {
    trajectory.poses.push_back({to_nanoseconds(start_s + i * step_s), motion(start_s + i * step_s)});
  }
  return trajectory;
}

inline Trajectory with_each_pose(Trajectory trajectory, const std::function<Rigid3(const Rigid3&)>& change) {
  for (StampedPose& pose : trajectory.poses) pose.world_from_cam = change(pose.world_from_cam);
  return trajectory;
}

/// As odometry would give it: in a world of its own, with an error in each step and noise on each pose.
inline Trajectory as_odometry(Trajectory trajectory, std::uint64_t seed, double sigma_rad = 3e-4,
                              double sigma_m = 1e-3) {
  Random random(seed, 1);
  Rigid3 world_from_truth = random_pose(random, 1, 3);
  for (StampedPose& pose : trajectory.poses) {
    const Rigid3 drifted = world_from_truth * pose.world_from_cam * random_pose(random, sigma_rad, sigma_m);
    world_from_truth = drifted * pose.world_from_cam.inverse();
    pose.world_from_cam = drifted * random_pose(random, sigma_rad, sigma_m);
  }
  return trajectory;
}

}  // namespace cairn
