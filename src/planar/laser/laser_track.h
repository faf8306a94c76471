#pragma once

#include "planar/laser/scan_cloud.h"

namespace cairn {

/// What the stages of a laser run know and estimate.
struct LaserTrack {
  std::vector<Rigid2> poses;  ///< By scan, world_from_laser. The first is the origin.
  std::vector<int> keys;      ///< The scans that make the map, in rising order.
  double sweep_share = 0;     ///< Of the time between scans that a sweep takes, where the log does not say.
  double odometry_scale = 1;
};

/// Turns scans into points, with the motion within each sweep taken out.
class ScanStraightener {
 public:
  explicit ScanStraightener(const LaserLog& log);

  /// `motion` is the laser's from one scan to the next. A sweep that is not stated is centred on its scan's time.
  ScanCloud cloud(int scan, const Vec3& motion, double sweep_share) const;
  /// With the motion that the neighbouring poses give.
  ScanCloud cloud(const LaserTrack& track, int scan) const;
  std::vector<ScanCloud> key_clouds(const LaserTrack& track) const;

 private:
  const LaserLog& log_;
  double period_s_;
};

/// The motion from one scan to a later one by the wheels, if the log has it.
std::optional<UncertainRigid2> wheel_motion(const LaserLog& log, int from, int to, double scale);

/// Moves each scan as the key before it has moved, which now has its pose in `key_poses`.
void move_with_keys(LaserTrack& track, std::span<const Rigid2> key_poses);
std::vector<Rigid2> key_poses_of(const LaserTrack& track);

}  // namespace cairn
