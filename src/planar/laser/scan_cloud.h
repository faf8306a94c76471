#pragma once

#include <span>

#include "planar/options.h"
#include "scene/robot_log.h"

namespace cairn {

struct WallPoint {
  Vec2f position = Vec2f::Zero();
  Vec2f normal = Vec2f::Zero();  ///< Towards the laser. Zero for a post, a corner or clutter.

  bool has_normal() const { return normal.x() != 0 || normal.y() != 0; }
};

/// A Rigid2 for many points.
struct PointMover {
  explicit PointMover(const Rigid2& pose)
      : rotation(pose.rotation().cast<float>()), translation(pose.translation.cast<float>()) {}
  WallPoint operator()(const WallPoint& point) const {
    return {rotation * point.position + translation, rotation * point.normal};
  }

  Mat2f rotation;
  Vec2f translation;
};

/// A scan's returns, in the laser's frame at the scan's time.
class ScanCloud {
 public:
  ScanCloud() = default;
  /// The laser has moved by `at_first` and `at_last` when it takes those beams: x, y and the angle.
  ScanCloud(const LaserScan& scan, const Vec3& at_first, const Vec3& at_last);

  /// A few centimetres apart at least, so that a wall counts by its length.
  const std::vector<WallPoint>& points() const { return points_; }
  /// The nearest return among the beams around a place; or null.
  const WallPoint* nearest(const Vec2f& place) const;
  /// Whether the beams around a place all pass it by more than a margin.
  bool sees_through(const Vec2f& place, float margin_m) const;

 private:
  /// Negative outside the field.
  int beam_at(const Vec2f& place) const;

  std::vector<WallPoint> beams_;  ///< At the origin where nothing came back.
  std::vector<WallPoint> points_;
  float middle_rad_ = 0;
  float beams_per_rad_ = 0;
};

/// With the options applied, and without returns that are too far, or too near to be anything but the robot.
LaserLog usable_scans(LaserLog log, const LaserOptions& options);

/// Whether the ranges shift against the odometry's turns.
bool looks_mirrored(const LaserLog& log);

}  // namespace cairn
