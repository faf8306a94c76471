#include "geometry/homography.h"

#include <Eigen/LU>
#include <Eigen/SVD>

#include "base/statistics.h"
#include "geometry/bilinear_fit.h"

namespace cairn {
namespace {

struct HomographyEstimator {
  using Model = Mat3;
  static constexpr int kSampleSize = 4;
  BearingPairs pairs;

  int size() const { return count_of(pairs); }

  /// Halved, because the two images share the error, as in the epipolar case.
  double squared_error(const Mat3& homography, int i) const {
    const Vec3 mapped = homography * pairs[i].a;
    return mapped.dot(pairs[i].b) > 0 ? mapped.cross(pairs[i].b).squaredNorm() / (2 * mapped.squaredNorm()) : 1;
  }

  /// Each side's first three bearings, scaled so that they add up to the fourth, are a projective basis.
  void solve(const std::array<int, 4>& sample, std::vector<Mat3>& models) const {
    Mat3 a;
    Mat3 b;
    for (int i = 0; i < 3; ++i) {
      a.col(i) = pairs[sample[i]].a;
      b.col(i) = pairs[sample[i]].b;
    }
    const Mat3 a_inverse = a.inverse();
    const Vec3 scales = (b.inverse() * pairs[sample[3]].b).cwiseQuotient(a_inverse * pairs[sample[3]].a);
    const Mat3 homography = b * scales.asDiagonal() * a_inverse;
    if (homography.allFinite() && scales.minCoeff() > 0) models.push_back(homography.normalized());
  }

  Mat3 refit(const Mat3& homography, std::span<const int> inliers) const {
    BilinearFit fit;
    for (const int i : inliers) {
      const Vec3 across = pairs[i].b.unitOrthogonal();
      const Vec3 a = pairs[i].a / (homography * pairs[i].a).norm();
      fit.add(across, a);
      fit.add(across.cross(pairs[i].b), a);
    }
    const Mat3 fitted = fit.solve();
    return pairs[inliers[0]].b.dot(fitted * pairs[inliers[0]].a) > 0 ? fitted : Mat3(-fitted);
  }
};

}  // namespace

std::optional<RansacResult<Mat3>> estimate_homography(BearingPairs pairs, const RansacOptions& options) {
  return Ransac(HomographyEstimator{pairs}, options).run();
}

std::vector<Rigid3> motions_of_homography(const Mat3& homography) {
  const Eigen::JacobiSVD<Mat3> svd(homography, Eigen::ComputeFullV);
  if (svd.info() != Eigen::Success) return {};
  const Mat3 h = homography / svd.singularValues()[1];
  const double stretch = square(svd.singularValues()[0] / svd.singularValues()[1]) - 1;
  const double squeeze = 1 - square(svd.singularValues()[2] / svd.singularValues()[1]);
  if (!(stretch + squeeze > 1e-9)) return {};
  std::vector<Rigid3> motions;
  const Vec3 middle = svd.matrixV().col(1);
  for (const double sign : {1.0, -1.0}) {
    // H keeps the lengths of `middle` and `kept`, which therefore lie in the plane.
    const Vec3 kept =
        (std::sqrt(squeeze) * svd.matrixV().col(0) + sign * std::sqrt(stretch) * svd.matrixV().col(2)).normalized();
    const Vec3 normal = middle.cross(kept);
    const Mat3 rotation = h * middle * middle.transpose() + h * kept * kept.transpose() +
                          (h * middle).cross(h * kept) * normal.transpose();
    const Vec3 direction = ((h - rotation) * normal).normalized();
    motions.push_back({Quat(rotation).normalized(), direction});
    motions.push_back({Quat(rotation).normalized(), -direction});
  }
  return motions;
}

Mat3 fit_rotation(BearingPairs pairs, std::span<const int> chosen) {
  Mat3 cross = Mat3::Zero();
  for (const int i : chosen) cross += pairs[i].b * pairs[i].a.transpose();
  return nearest_rotation(cross);
}

}  // namespace cairn
