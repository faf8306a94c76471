#pragma once

#include "scene/bal_problem.h"
#include "tests/support/checks.h"

namespace cairn {

/// Cameras around a ball of points, each point seen by four neighbours, with half a pixel of noise and a rough start.
inline BalProblem generated_bal(std::uint64_t seed, int cameras = 12, int points = 300) {
  Random random(seed);
  BalProblem problem;
  for (int i = 0; i < cameras; ++i) {
    problem.cameras.emplace_back() << Vec3(0, 6.0 * i / cameras - 3, 0) + random_vector(random, 0.15),
        Vec3(0, 0, -6) + random_vector(random, 0.5), random.uniform(500, 700), random.normal(0.05), random.normal(0.01);
  }
  for (int point = 0; point < points; ++point) problem.points.push_back(random_vector(random));
  for (int offset = 0; offset < 4; ++offset) {
    for (int point = 0; point < points; ++point) {
      const int index = (point + offset) % cameras;
      const BalCamera& camera = problem.cameras[index];
      const Vec2 plane = -(so3_exp(camera.head<3>()) * problem.points[point] + camera.segment<3>(3)).hnormalized();
      const double r2 = plane.squaredNorm();
      const Vec2 noise = random_vector(random, 0.5).head<2>();
      problem.observations.push_back(
          {index, point, camera[6] * (1 + camera[7] * r2 + camera[8] * r2 * r2) * plane + noise});
    }
  }
  for (BalCamera& camera : problem.cameras) camera.head<3>() += random_vector(random, 0.01);
  for (Vec3& point : problem.points) point += random_vector(random, 0.05);
  return problem;
}

}  // namespace cairn
