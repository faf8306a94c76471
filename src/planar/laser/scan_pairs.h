#pragma once

#include "planar/laser/laser_track.h"

namespace cairn {

/// The normal equations of one scan's points against another's walls, for steps of target_from_source.
struct PairFit {
  Mat3 information = Mat3::Zero();
  Vec3 gradient = Vec3::Zero();
  double cost = 0;  ///< Robust, and bounded for each point, so that sums at different poses compare.

  void operator+=(const PairFit& other) {
    information += other.information;
    gradient += other.gradient;
    cost += other.cost;
  }
};

/// Distances well beyond `reach_m` count for little.
PairFit fit_pair(std::span<const WallPoint> source, const ScanCloud& target, const Rigid2& target_from_source,
                 float reach_m);

/// Points that lie on what the other scan sees, and points that it sees through.
struct PairAgreement {
  int fits = 0;
  int conflicts = 0;
  Eigen::AlignedBox2f around_conflicts{};
};

PairAgreement compare_pair(std::span<const WallPoint> source, const ScanCloud& target,
                           const Rigid2& target_from_source);

/// For each key, earlier ones that see much the same: a few just before it, and the best of each of a few other visits.
std::vector<std::vector<int>> earlier_partners(const LaserTrack& track, std::span<const ScanCloud> clouds);

/// Keys that lie more than this apart belong to different visits.
constexpr int kKeysOfAVisit = 24;

}  // namespace cairn
