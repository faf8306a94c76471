#pragma once

#include <string>

#include "base/error.h"
#include "base/random.h"
#include "geometry/transform.h"

namespace cairn {

/// The message of the error that `action` throws, or "no error".
template <typename Error = InputError, typename Action>
std::string error_of(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

inline Vec3 random_vector(Random& random, double sigma = 1) {
  return Vec3{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
}

inline Rigid3 random_pose(Random& random, double sigma_rad = 1, double sigma_m = 1) {
  return {so3_exp(random_vector(random, sigma_rad)), random_vector(random, sigma_m)};
}

/// Central differences of a vector function of a step of N entries, around zero.
template <int N, typename Function>
Eigen::MatrixXd numeric_jacobian(const Function& function, double delta = 1e-6) {
  using Step = Eigen::Matrix<double, N, 1>;
  Eigen::MatrixXd jacobian(function(Step(Step::Zero())).size(), N);
  for (int i = 0; i < N; ++i) {
    const Step step = Step::Unit(i) * delta;
    jacobian.col(i) = (function(step) - function(Step(-step))) / (2 * delta);
  }
  return jacobian;
}

}  // namespace cairn
