#pragma once

#include <cstdint>
#include <vector>

#include "geometry/bearing_pair.h"
#include "geometry/transform.h"

namespace cairn {

enum class TwoViewKind : std::uint8_t {
  kUnrelated,
  kGeneral,
  kPlanar,    ///< A homography explains the matches as well; two motions may fit.
  kRotation,  ///< A rotation alone explains them: there is no baseline.
};

struct TwoViewOptions {
  double max_error_rad = 0.002;
  int min_inliers = 15;
  double min_inlier_share = 0.2;
  double planar_share = 0.85;  ///< A homography wins with this share of the essential matrix's inliers.
  std::uint64_t seed = 0;
};

struct TwoViewGeometry {
  TwoViewKind kind = TwoViewKind::kUnrelated;
  std::vector<Rigid3> motions;  ///< b_from_a with unit translation, the likeliest first; none if unrelated.
  std::vector<int> inliers;
  double parallax_rad = 0;  ///< The inliers' median triangulation angle.
};

/// Fits an essential matrix and a homography to the pairs, and keeps the one that explains them best.
TwoViewGeometry estimate_two_view(BearingPairs pairs, const TwoViewOptions& options);

/// Whether a pair's rays meet in front of both cameras, or are parallel to within `tolerance_rad`.
bool meets_in_front(const Rigid3& b_from_a, const BearingPair& pair, double tolerance_rad);

}  // namespace cairn
