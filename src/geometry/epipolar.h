#pragma once

#include <optional>

#include "geometry/bearing_pair.h"
#include "geometry/ransac.h"
#include "geometry/transform.h"

namespace cairn {

/// E = [t]x R, so that b' E a = 0.
inline Mat3 essential_from(const Rigid3& b_from_a) { return skew(b_from_a.translation) * b_from_a.rotation.matrix(); }

/// Sampson's first-order distance of a pair from b' M a = 0, in radians squared.
inline double squared_epipolar_error(const Mat3& matrix, const BearingPair& pair) {
  const Vec3 line = matrix * pair.a;
  const double offset = pair.b.dot(line);
  return offset * offset / (line.squaredNorm() + (matrix.transpose() * pair.b).squaredNorm());
}

/// The four motions b_from_a, with unit translation, that an essential matrix stands for.
std::array<Rigid3, 4> motions_of_essential(const Mat3& essential);

/// Gauss-Newton on the chosen pairs' epipolar errors. The translation keeps unit length.
Rigid3 refine_relative_pose(Rigid3 b_from_a, BearingPairs pairs, std::span<const int> chosen, int iterations);

/// Errors are in radians.
std::optional<RansacResult<Mat3>> estimate_essential(BearingPairs pairs, const RansacOptions& options);

/// For bearings made with a wrong focal length or principal point.
std::optional<RansacResult<Mat3>> estimate_fundamental(BearingPairs pairs, const RansacOptions& options);

/// How far a fundamental matrix is from essential, from 0 to 1, if the two focal lengths are these multiples of those
/// that made its bearings (Mendonca and Cipolla, 1999).
double essential_defect(const Mat3& fundamental, double focal_factor_a, double focal_factor_b);

}  // namespace cairn
