#include "planar/laser/laser_audit.h"

#include <fmt/format.h>

#include <Eigen/Dense>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "planar/laser/match_grid.h"
#include "planar/laser/scan_pairs.h"

namespace cairn {
namespace {

/// The points of a key that are still there a little earlier or later. People are not, nor is the floor where a ramp
/// lifts it into the beams.
std::vector<WallPoint> steady_points(std::span<const Rigid2> poses, std::span<const ScanCloud> clouds, int key) {
  constexpr int kApart = 3;
  std::vector<WallPoint> steady;
  for (const WallPoint& point : clouds[key].points()) {
    const auto is_seen_by = [&](int other) {
      return other >= 0 && other < count_of(poses) &&
             compare_pair({&point, 1}, clouds[other], poses[other].inverse() * poses[key]).fits > 0;
    };
    if (is_seen_by(key - kApart) || is_seen_by(key + kApart)) steady.push_back(point);
  }
  return steady;
}

/// None if they all lie within the width of a double door, which may have been opened.
int wall_conflicts(const PairAgreement& agreement) {
  constexpr float kDoorM = 2.5F;
  return agreement.conflicts > 0 && agreement.around_conflicts.diagonal().norm() > kDoorM ? agreement.conflicts : 0;
}

/// Of each key with its other visits, and with the keys before it.
std::vector<std::array<PairAgreement, 2>> agreements_of_keys(const LaserTrack& track,
                                                             std::span<const ScanCloud> clouds) {
  const std::vector<std::vector<int>> partners = earlier_partners(track, clouds);
  const std::vector<Rigid2> poses = key_poses_of(track);
  const auto steady = parallel_map(
      clouds.size(), [&](int key) { return steady_points(poses, clouds, key); }, 32);
  return parallel_map(
      clouds.size(),
      [&](int key) {
        std::array<PairAgreement, 2> sums;
        for (const int other : partners[key]) {
          const Rigid2 other_from_own = poses[other].inverse() * poses[key];
          const PairAgreement there = compare_pair(steady[key], clouds[other], other_from_own);
          const PairAgreement back = compare_pair(steady[other], clouds[key], other_from_own.inverse());
          PairAgreement& sum = sums[other < key - kKeysOfAVisit ? 0 : 1];
          sum = {sum.fits + there.fits + back.fits, sum.conflicts + wall_conflicts(there) + wall_conflicts(back)};
        }
        return sums;
      },
      32);
}

void check_walls(const LaserTrack& track, std::span<const ScanCloud> clouds, LaserAudit& audit) {
  constexpr int kWindowKeys = 12;
  constexpr int kFewestPoints = 600;
  // Wrong maps have 0.8 and more in some stretch. Right ones have 0.02 indoors, and 0.3 beside ramps and rough edges.
  constexpr double kMostShare = 0.4;
  const auto agreements = agreements_of_keys(track, clouds);
  std::vector<int> scans;
  Vec2 totals = Vec2::Zero();
  for (int kind = 0; kind < 2; ++kind) {
    Eigen::Vector2i window(0, 0);
    const auto counts = [&](int key) {
      return Eigen::Vector2i(agreements[key][kind].fits, agreements[key][kind].conflicts);
    };
    for (int key = 0; key < count_of(agreements); ++key) {
      totals += counts(key).cast<double>();
      window += counts(key);
      if (key >= kWindowKeys) window -= counts(key - kWindowKeys);
      const double share = window.sum() < kFewestPoints ? 0 : 1.0 * window.y() / window.sum();
      audit.worst_conflict_share = std::max(audit.worst_conflict_share, share);
      if (share > kMostShare) scans.push_back(track.keys[std::max(0, key - kWindowKeys / 2)]);
    }
  }
  audit.conflict_share = totals.y() / std::max(1.0, totals.sum());
  sort_unique(scans);
  if (!scans.empty())
    audit.doubts.push_back({"walls", "walls stand where other scans see through, so some are doubled",
                            "Look at map.png. Drive more slowly there, or take a part with --frames", scans});
}

void check_blind_stretches(const LaserLog& log, const LaserTrack& track, std::span<const ScanCloud> clouds,
                           LaserAudit& audit) {
  constexpr double kLeastHold = 1;  // Points across the weakest direction.
  constexpr double kLongestM = 2;
  constexpr int kMostScans = 50;  // A laser that slides may seem to stand still.
  std::vector<int> scans;
  // A robot may wait for long before it starts.
  for (int key = 1, first = 1; key < count_of(clouds); ++key) {
    const Mat2 held = wall_information(clouds[key].points()).topLeftCorner<2, 2>();
    if (log.scans[track.keys[key]].odometry || held.determinant() > kLeastHold * held.trace()) {
      first = key + 1;
      continue;
    }
    const int end = key + 1 < count_of(clouds) ? track.keys[key + 1] : count_of(track.poses) - 1;
    const double length_m = (track.poses[end].translation - track.poses[track.keys[first]].translation).norm();
    audit.longest_blind_m = std::max(audit.longest_blind_m, length_m);
    if (length_m > kLongestM || end - track.keys[first] > kMostScans) scans.push_back(track.keys[key]);
  }
  if (!scans.empty())
    audit.doubts.push_back(
        {"corridor", "nothing fixes how far the laser moves along bare walls", "Record odometry too", scans});
}

}  // namespace

LaserAudit audit_laser(const LaserLog& log, const LaserTrack& track) {
  const std::vector<ScanCloud> clouds = ScanStraightener(log).key_clouds(track);
  LaserAudit audit;
  check_walls(track, clouds, audit);
  check_blind_stretches(log, track, clouds, audit);
  return audit;
}

}  // namespace cairn
