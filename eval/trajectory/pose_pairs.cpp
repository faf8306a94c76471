#include "eval/trajectory/pose_pairs.h"

#include <Eigen/Eigenvalues>

namespace cairn {

PathSpread path_spread(std::span<const Rigid3> poses) {
  if (poses.empty()) return {};
  // Summing from the first position keeps the digits of map coordinates, and a motionless path's spread exactly zero.
  const Vec3 origin = poses[0].translation;
  const auto count = static_cast<double>(poses.size());
  Vec3 mean = Vec3::Zero();
  for (const Rigid3& pose : poses) mean += pose.translation - origin;
  mean /= count;
  Mat3 scatter = Mat3::Zero();
  for (const Rigid3& pose : poses) {
    const Vec3 offset = pose.translation - origin - mean;
    scatter += offset * offset.transpose();
  }
  const Eigen::SelfAdjointEigenSolver<Mat3> axes(scatter / count);
  const Vec3 variances = axes.eigenvalues().cwiseMax(0);
  return {origin + mean, axes.eigenvectors().col(2), std::sqrt(variances.sum()), std::sqrt(variances.head<2>().sum())};
}

}  // namespace cairn
