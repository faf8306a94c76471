#pragma once

#include "geometry/bearing_pair.h"
#include "geometry/ransac.h"
#include "geometry/transform.h"

namespace cairn {

/// The matrix with b parallel to H a, and pointing the same way. Errors are in radians.
std::optional<RansacResult<Mat3>> estimate_homography(BearingPairs pairs, const RansacOptions& options);

/// The four motions b_from_a, with unit translation, for which H = R + t n' (Ma, Soatto, Kosecka and Sastry, 2004).
/// None if H is a rotation.
std::vector<Rigid3> motions_of_homography(const Mat3& homography);

/// The rotation that best turns the chosen bearings a into b.
Mat3 fit_rotation(BearingPairs pairs, std::span<const int> chosen);

}  // namespace cairn
