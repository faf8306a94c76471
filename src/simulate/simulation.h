#pragma once

#include <deque>
#include <mutex>

#include "base/random.h"
#include "scene/point_cloud.h"
#include "scene/trajectory.h"
#include "simulate/imu_model.h"
#include "simulate/options.h"
#include "simulate/renderer.h"

namespace cairn {

/// A simulated recording and its truth, in memory. Making one renders nothing, and all its methods are thread-safe.
/// Frames are numbered without the dropped ones. The world's z axis points up.
class Simulation {
 public:
  /// Throws InputError for bad options, and for a path that runs into a wall.
  explicit Simulation(const SimulationOptions& options);

  const SimulationOptions& options() const { return options_; }
  const std::vector<RigCamera>& cameras() const { return cameras_; }
  double frame_rate_hz() const { return frame_rate_hz_; }
  int frame_count() const { return static_cast<int>(trajectory_.poses.size()); }
  /// The first camera's true pose at each frame.
  const Trajectory& trajectory() const { return trajectory_; }
  Rigid3 world_from_cam(int frame, int camera = 0) const;

  /// Without samples unless the options have an IMU.
  const Imu& imu() const { return inertial_.imu; }
  /// The truth at each sample.
  const std::vector<TrueImuState>& imu_states() const { return inertial_.states; }
  /// The truth at a frame. Without an IMU, the first camera's pose and velocity.
  TrueImuState state(int frame) const;

  ColourImage colour(int frame, int camera = 0) const;
  GreyImage grey(int frame, int camera = 0) const;
  /// The first camera's depth along z, in metres; zero where there is none.
  FloatImage depth(int frame) const;
  bool is_blacked_out(int frame) const;

  /// The surface that a pixel's ray meets, exactly.
  std::optional<SurfaceHit> hit(int frame, int camera, const Vec2& pixel) const;
  /// The exact pixel of a point in the world, unless it is outside the image or hidden.
  std::optional<Vec2> observe(int frame, int camera, const Vec3& point) const;
  /// The fixed surfaces that the first camera sees in any frame, with one point in each cube of that size.
  PointCloud seen_surface(double spacing_m) const;

 private:
  /// Each use of chance has its own stream for each index.
  enum class Chance { kDrop, kExposure, kPixels, kDepth, kImu };
  struct LazyRenderer {
    std::once_flag once;
    std::unique_ptr<Renderer> renderer;
  };

  Random chance(Chance use, std::uint64_t index) const;
  void choose_frames(int count);
  void check_path_is_clear() const;
  double elapsed_s(int frame) const;
  Viewpoint viewpoint(double time_s, int camera) const;
  std::vector<Viewpoint> exposure(double time_s, int camera) const;
  const Renderer& renderer(int camera) const;

  SimulationOptions options_;
  double frame_rate_hz_ = 0;
  World world_;
  PoseByTime world_from_rig_;
  PoseByTime world_from_imu_;
  std::vector<RigCamera> cameras_;
  std::int64_t start_ns_ = 0;
  Trajectory trajectory_;
  SimulatedImu inertial_;
  mutable std::deque<LazyRenderer> renderers_;
};

}  // namespace cairn
