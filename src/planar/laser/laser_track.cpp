#include "planar/laser/laser_track.h"

#include "base/parallel.h"
#include "base/statistics.h"
#include "scene/trajectory.h"

namespace cairn {

ScanStraightener::ScanStraightener(const LaserLog& log) : log_(log) {
  constexpr std::size_t kApart = 10;  // Some clocks stamp scans in bursts.
  std::vector<double> steps_s;
  for (std::size_t i = kApart; i < log.scans.size(); ++i)
    steps_s.push_back(to_seconds(log.scans[i].time_ns - log.scans[i - kApart].time_ns) / kApart);
  period_s_ = median(std::move(steps_s));
}

ScanCloud ScanStraightener::cloud(int scan, const Vec3& motion, double sweep_share) const {
  const LaserScan& own = log_.scans[scan];
  if (own.sweep_s != 0 && period_s_ > 0)
    return {own, Vec3::Zero(), std::clamp(own.sweep_s / period_s_, -1.0, 1.0) * motion};
  return {own, -sweep_share / 2 * motion, sweep_share / 2 * motion};
}

ScanCloud ScanStraightener::cloud(const LaserTrack& track, int scan) const {
  const int before = std::max(0, scan - (log_.scans[scan].sweep_s != 0 && scan + 1 < count_of(track.poses) ? 0 : 1));
  const int after = std::min(count_of(track.poses) - 1, scan + 1);
  const Rigid2 own_from_world = track.poses[scan].inverse();
  const Vec3 way = (own_from_world * track.poses[after]).minus(own_from_world * track.poses[before]);
  return cloud(scan, way / std::max(1, after - before), track.sweep_share);
}

std::vector<ScanCloud> ScanStraightener::key_clouds(const LaserTrack& track) const {
  return parallel_map(
      track.keys.size(), [&](std::size_t key) { return cloud(track, track.keys[key]); }, 64);
}

std::optional<UncertainRigid2> wheel_motion(const LaserLog& log, int from, int to, double scale) {
  // Generous, since odometry is seldom stamped at its scan's very time.
  constexpr double kLeastSigmaM = 0.015;
  constexpr double kTravelShare = 0.1;
  constexpr double kLeastSigmaRad = to_radians(2);
  constexpr double kTurnShare = 0.3;
  const std::optional<Rigid2>& before = log.scans[from].odometry;
  const std::optional<Rigid2>& after = log.scans[to].odometry;
  if (!before || !after) return std::nullopt;
  Rigid2 motion = before->inverse() * *after;
  motion.translation *= scale;
  const double sigma_m = kLeastSigmaM + kTravelShare * (motion.translation.norm() + std::abs(motion.angle_rad));
  const double sigma_rad = kLeastSigmaRad + kTurnShare * std::abs(motion.angle_rad);
  return UncertainRigid2{motion, Vec3(sigma_m, sigma_m, sigma_rad).cwiseAbs2().asDiagonal()};
}

void move_with_keys(LaserTrack& track, std::span<const Rigid2> key_poses) {
  for (int key = 0; key < count_of(track.keys); ++key) {
    const Rigid2 new_from_old = key_poses[key] * track.poses[track.keys[key]].inverse();
    const int end = key + 1 < count_of(track.keys) ? track.keys[key + 1] : count_of(track.poses);
    for (int scan = track.keys[key]; scan < end; ++scan) track.poses[scan] = new_from_old * track.poses[scan];
  }
}

std::vector<Rigid2> key_poses_of(const LaserTrack& track) {
  std::vector<Rigid2> poses(track.keys.size());
  std::ranges::transform(track.keys, poses.begin(), [&](int scan) { return track.poses[scan]; });
  return poses;
}

}  // namespace cairn
