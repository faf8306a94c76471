#include "geometry/epipolar.h"

#include <Eigen/Cholesky>
#include <Eigen/SVD>

#include "base/statistics.h"
#include "geometry/bilinear_fit.h"
#include "geometry/coherent_pairs.h"
#include "geometry/epipolar_screen.h"
#include "geometry/epipolar_solvers.h"

namespace cairn {
namespace {

template <int N>
struct EpipolarEstimator {
  using Model = Mat3;
  static constexpr int kSampleSize = N;
  BearingPairs pairs;
  EpipolarScreen screen{pairs};

  int size() const { return count_of(pairs); }
  double squared_error(const Mat3& matrix, int i) const { return squared_epipolar_error(matrix, pairs[i]); }
  bool may_cost_less(const Mat3& matrix, double cap, double cost) const {
    return screen.may_cost_less(matrix, cap, cost);
  }

  void solve(const std::array<int, N>& sample, std::vector<Mat3>& models) const {
    std::array<BearingPair, N> chosen;
    for (int i = 0; i < N; ++i) chosen[i] = pairs[sample[i]];
    if constexpr (N == 5) {
      essentials_from_five(chosen, models);
    } else {
      fundamentals_from_seven(chosen, models);
    }
  }

  Mat3 refit(const Mat3& matrix, std::span<const int> inliers) const {
    if (N == 5) return essential_from(refine_relative_pose(motions_of_essential(matrix)[0], pairs, inliers, 2));
    BilinearFit fit;
    for (const int i : inliers) {
      const double gradient = (matrix * pairs[i].a).squaredNorm() + (matrix.transpose() * pairs[i].b).squaredNorm();
      fit.add(pairs[i].b / std::sqrt(gradient + 1e-6), pairs[i].a);
    }
    const Mat3 fitted = fit.solve();
    const Vec3 epipole = Eigen::JacobiSVD<Mat3>(fitted, Eigen::ComputeFullV).matrixV().col(2);
    return fitted - fitted * epipole * epipole.transpose();
  }
};

RansacOptions preferring_coherent(BearingPairs pairs, RansacOptions options) {
  constexpr std::size_t kFewestPairs = 60;  // Fewer lie too far apart to have neighbours.
  if (pairs.size() >= kFewestPairs) options.likely = [pairs] { return coherent_pairs(pairs); };
  return options;
}

}  // namespace

std::array<Rigid3, 4> motions_of_essential(const Mat3& essential) {
  const Eigen::JacobiSVD<Mat3> svd(essential, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Mat3 u = svd.matrixU() * svd.matrixU().determinant();
  const Mat3 v = svd.matrixV() * svd.matrixV().determinant();
  Mat3 quarter_turn;
  quarter_turn << 0, -1, 0, 1, 0, 0, 0, 0, 1;
  const Quat first = Quat(Mat3(u * quarter_turn * v.transpose())).normalized();
  const Quat second = Quat(Mat3(u * quarter_turn.transpose() * v.transpose())).normalized();
  const Vec3 direction = u.col(2);
  return {Rigid3{first, direction}, {first, -direction}, {second, direction}, {second, -direction}};
}

[[gnu::flatten]] Rigid3 refine_relative_pose(Rigid3 b_from_a, BearingPairs pairs, std::span<const int> chosen,
                                             int iterations) {
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const Vec3 t = b_from_a.translation.normalized();
    const Mat3 rotation = b_from_a.rotation.matrix();
    Mat6 hessian = Mat6::Zero();
    Vec6 gradient = Vec6::Zero();
    for (const int i : chosen) {
      const Vec3 a = rotation * pairs[i].a;
      const Vec3& b = pairs[i].b;
      const Vec3 line_b = t.cross(a);
      const Vec3 line_a = b.cross(t);
      const double inverse_norm = 1 / std::sqrt(line_a.squaredNorm() + line_b.squaredNorm() + 1e-12);
      const double residual = b.dot(line_b) * inverse_norm;
      const double shrink = residual * inverse_norm;  // From the derivative of the norm.
      const Vec3 by_t = a.cross(b) - shrink * (a.cross(line_b) + line_a.cross(b));
      Vec6 jacobian;
      jacobian << a.cross(line_a - shrink * line_b.cross(t)) * inverse_norm, (by_t - t * t.dot(by_t)) * inverse_norm;
      hessian += jacobian.lazyProduct(jacobian.transpose());
      gradient += jacobian * residual;
    }
    hessian.diagonal().array() += 1e-10 * hessian.trace();
    const Vec6 step = -hessian.llt().solve(gradient);
    if (!step.allFinite()) break;
    b_from_a = {(so3_exp(step.head<3>()) * b_from_a.rotation).normalized(), (t + step.tail<3>()).normalized()};
  }
  return b_from_a;
}

std::optional<RansacResult<Mat3>> estimate_essential(BearingPairs pairs, const RansacOptions& options) {
  return Ransac(EpipolarEstimator<5>{pairs}, preferring_coherent(pairs, options)).run();
}

std::optional<RansacResult<Mat3>> estimate_fundamental(BearingPairs pairs, const RansacOptions& options) {
  return Ransac(EpipolarEstimator<7>{pairs}, preferring_coherent(pairs, options)).run();
}

double essential_defect(const Mat3& fundamental, double focal_factor_a, double focal_factor_b) {
  const Mat3 essential = Vec3(focal_factor_b, focal_factor_b, 1).asDiagonal() * fundamental *
                         Vec3(focal_factor_a, focal_factor_a, 1).asDiagonal();
  // With singular values s and t, this is |s^2 - t^2| / (s^2 + t^2).
  const Mat3 gram = essential * essential.transpose();
  return std::sqrt(std::max(0.0, 2 * gram.squaredNorm() / square(gram.trace()) - 1));
}

}  // namespace cairn
