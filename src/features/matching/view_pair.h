#pragma once

#include <vector>

#include "features/matching/matching.h"
#include "geometry/two_view.h"

namespace cairn {

/// Two views and the keypoints that they have in common.
struct ViewPair {
  int a = 0;
  int b = 0;
  std::vector<Match> matches;
  TwoViewKind kind = TwoViewKind::kUnrelated;
  std::vector<Rigid3> motions;  ///< See TwoViewGeometry.
  double parallax_rad = 0;
};

std::vector<BearingPair> bearings_of(const Map& map, const ViewPair& pair);

/// The epipolar error that the pair's keypoints may have. Cameras that are not calibrated get more room.
double epipolar_gate_rad(const Map& map, const ViewPair& pair);

/// A seed of the pair's own.
std::uint64_t seed_of(const ViewPair& pair, std::uint64_t seed);

/// Finds the pair's geometry and keeps the matches that agree with it; none if it is unrelated.
void verify_pair(const Map& map, ViewPair& pair, std::uint64_t seed);

/// The keypoints that two views share through tracks.
ViewPair pair_from_tracks(const Map& map, int view_a, int view_b);

}  // namespace cairn
