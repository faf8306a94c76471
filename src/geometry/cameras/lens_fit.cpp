#include "geometry/cameras/lens_fit.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <limits>

namespace cairn {
namespace {

using LensStep = Eigen::Matrix<double, 1 + kMaxLensCoefficients, 1>;  // The focal length, then the coefficients.
using LensMatrix = Eigen::Matrix<double, 1 + kMaxLensCoefficients, 1 + kMaxLensCoefficients>;

struct LensErrors {
  LensMatrix matrix = LensMatrix::Zero();
  LensStep gradient = LensStep::Zero();
  double cost = 0;
  double worst_px = 0;
};

LensErrors lens_errors(const Camera& camera, const std::vector<LensSample>& samples) {
  LensErrors errors;
  for (const auto& [wanted, bearing] : samples) {
    const std::optional<Vec2> pixel = camera.project(bearing);
    if (!pixel) {
      errors.cost += static_cast<double>(camera.pixel_count());
      errors.worst_px = std::numeric_limits<double>::infinity();
      continue;
    }
    const Mat26 by_step = camera.pixel_by_step(bearing, *pixel);
    Eigen::Matrix<double, 2, 1 + kMaxLensCoefficients> jacobian;
    jacobian << by_step.col(0), by_step.middleCols<2>(3), camera.pixel_by_further_step(bearing);
    errors.matrix += jacobian.transpose().lazyProduct(jacobian);
    errors.gradient += jacobian.transpose().lazyProduct(*pixel - wanted);
    errors.cost += (*pixel - wanted).squaredNorm();
    errors.worst_px = std::max(errors.worst_px, (*pixel - wanted).norm());
  }
  return errors;
}

}  // namespace

std::vector<LensSample> sample_lens(const Camera& camera, int steps_a_side) {
  std::vector<LensSample> samples;
  for (int row = 0; row <= steps_a_side; ++row) {
    for (int column = 0; column <= steps_a_side; ++column) {
      const Vec2 pixel((camera.width - 1.0) * column / steps_a_side, (camera.height - 1.0) * row / steps_a_side);
      const Vec3 bearing = camera.bearing(pixel);
      const std::optional<Vec2> back = camera.project(bearing);
      if (back && (*back - pixel).norm() <= 1) samples.push_back({pixel, bearing});
    }
  }
  return samples;
}

LensFit lens_like(const Camera& camera, CameraModel model) {
  constexpr int kSteps = 16;
  constexpr int kTrials = 60;
  constexpr double kMaxAngleRad = to_radians(100);  // The corners of a fisheye's image lie outside its circle.
  std::vector<LensSample> samples = sample_lens(camera, kSteps);
  std::erase_if(samples, [](const LensSample& sample) { return sample.bearing.z() < std::cos(kMaxAngleRad); });
  Mat23 on_axis = Mat23::Identity();
  camera.project(Vec3::UnitZ(), &on_axis);
  Camera fitted = ordinary_camera(model, camera.width, camera.height, on_axis(0, 0));
  fitted.fy *= camera.fy / camera.fx;
  fitted.cx = camera.cx;
  fitted.cy = camera.cy;
  LensErrors errors = lens_errors(fitted, samples);
  double damping = 1e-4;
  for (int trial = 0; trial < kTrials; ++trial) {
    Eigen::MatrixXd damped = errors.matrix;
    damped.diagonal().array() += damping * (1 + damped.diagonal().array());
    const Eigen::VectorXd step = -damped.llt().solve(Eigen::VectorXd(errors.gradient));
    const Camera next = fitted.stepped(Vec6(step[0], 0, 0, step[1], step[2], 0), step.tail<6>());
    const LensErrors there = lens_errors(next, samples);
    const bool is_better = there.cost < errors.cost;
    if (is_better) std::tie(fitted, errors) = std::pair(next, there);
    damping = is_better ? std::max(1e-12, damping / 10) : damping * 10;
  }
  return {fitted, errors.worst_px};
}

double overlap_share(const Camera& camera, const Camera& other, const Quat& other_from_camera) {
  constexpr int kSteps = 10;
  const std::vector<LensSample> samples = sample_lens(camera, kSteps);
  const auto is_shown = [&](const LensSample& sample) {
    const std::optional<Vec2> pixel = other.project(other_from_camera * sample.bearing);
    return pixel && other.contains(*pixel, -0.5 * other.height / kSteps);  // A sample stands for its cell.
  };
  return static_cast<double>(std::ranges::count_if(samples, is_shown)) / std::max<std::size_t>(1, samples.size());
}

}  // namespace cairn
