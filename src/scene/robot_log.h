#pragma once

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "geometry/planar_pose.h"
#include "scene/rig.h"

namespace cairn {

// Recordings without images. Each lists its poses-to-be in the order in which they were taken.

/// One sweep of a planar laser. Angles turn left from its x axis.
struct LaserScan {
  std::int64_t time_ns = 0;
  double first_angle_rad = 0;
  double angle_step_rad = 0;
  std::vector<float> ranges_m;     ///< Zero where nothing came back.
  double sweep_s = 0;              ///< From its time, which is the first beam's, to the last beam; zero if not stated.
  std::optional<Rigid2> odometry;  ///< The laser's pose by the wheels.
};

struct LaserLog {
  std::vector<LaserScan> scans;
};

/// What the wheels say of the way from one epoch to the next.
struct WheelStep {
  Rigid2 before_from_after;
  double duration_s = 0;
  double distance_m = 0;  ///< These two add up every part, whatever its sign.
  double turn_rad = 0;
};

struct RangeBearing {
  double range_m = 0;
  double bearing_rad = 0;
  int landmark = kNone;  ///< Into SightingLog::ids, if it has any.
};

struct SightingEpoch {
  std::int64_t time_ns = 0;
  WheelStep step;  ///< From the epoch before.
  std::vector<RangeBearing> sightings;
};

struct SightingLog {
  std::vector<SightingEpoch> epochs;
  std::vector<std::int64_t> ids;  ///< Of the landmarks; empty if sightings have no identities.
};

struct StereoPixel {
  int landmark = 0;
  Vec3 pixel = Vec3::Zero();  ///< The mean column and row of the two images, and the disparity.
};

struct VelocityEpoch {
  std::int64_t time_ns = 0;
  Vec6 velocity = Vec6::Zero();  ///< Until the next epoch, in the body's axes: rad/s, then m/s.
  std::vector<StereoPixel> pixels;
};

/// Velocities, and the tracks of a rectified stereo pair.
struct VelocityLog {
  std::vector<VelocityEpoch> epochs;
  int landmarks = 0;
  Vec2 focal_px = Vec2::Ones();
  Vec2 centre_px = Vec2::Zero();
  double baseline_m = 0;
  Rigid3 cam_from_body;  ///< The left camera.
};

struct RobotLog {
  std::variant<LaserLog, SightingLog, VelocityLog> data;
  std::vector<int> frame_of_epoch{};  ///< Frames are in time order, which a faulty clock makes another.
};

}  // namespace cairn
