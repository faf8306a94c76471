#pragma once

#include <vector>

#include "base/statistics.h"
#include "geometry/transform.h"

// What both filters estimate, and the order of its errors. A pose's error is a twist (turn, shift) on its left, so in
// the world's axes: the true pose is se3_exp(error) * pose. Moving the whole world then gives every pose one and the
// same error, wherever it is.
namespace cairn {

Rigid3 se3_exp(const Vec6& twist);

/// a_from_b * se3_exp(twist) = se3_exp(se3_adjoint(a_from_b) * twist) * a_from_b.
Mat6 se3_adjoint(const Rigid3& a_from_b);

/// The IMU's state and its calibration. The world's z axis points up.
struct ImuState {
  Rigid3 world_from_imu;
  Vec3 velocity_mps = Vec3::Zero();  ///< In the world.
  Vec6 bias = Vec6::Zero();          ///< The gyroscope's, then the accelerometer's.
  double time_offset_s = 0;          ///< t_imu = t_cam + time_offset_s.
  Rigid3 imu_from_rig;
  /// By what share the corners overstate a turn. A turn warps a patch in a way that an affine fit takes for a small
  /// shift, in the whole image at once. No track reveals that, but the gyroscope does.
  double turn_gain = 0;

  Rigid3 world_from_rig() const { return world_from_imu * imu_from_rig; }
};

/// Where each part of an ImuState's error begins.
constexpr int kTurnAt = 0;
constexpr int kShiftAt = 3;
constexpr int kVelocityAt = 6;
constexpr int kBiasAt = 9;
constexpr int kTimeOffsetAt = 15;
constexpr int kMountingAt = 16;
constexpr int kTurnGainAt = 22;  ///< Last, so that it adjoins the clones.
constexpr int kImuErrors = 23;

/// The rig's pose at a frame, kept in the state while measurements refer to it.
struct PoseClone {
  int frame = 0;
  double time_s = 0;
  Rigid3 world_from_rig;
};

/// A point that hangs on a pose, at (x, y, 1) / nearness in the frame of a ray. It may lie
/// at infinity, and in any direction.
struct AnchoredPoint {
  int anchor_frame = 0;
  Rigid3 rig_from_ray;              ///< At the camera that first saw it, with z along that ray. It is held fixed.
  Vec3 coordinates = Vec3::Zero();  ///< x, y and the nearness in 1/m.

  double nearness() const { return coordinates.z(); }
};

/// Its errors are the IMU's, then six for each clone, then three for each landmark.
struct FilterEstimate {
  ImuState imu;
  std::vector<PoseClone> clones;  ///< In rising order of frame.
  std::vector<AnchoredPoint> landmarks;

  static int clone_at(int clone) { return kImuErrors + 6 * clone; }
  int landmark_at(int landmark) const { return clone_at(count_of(clones)) + 3 * landmark; }
  int size() const { return landmark_at(count_of(landmarks)); }

  /// The index of a frame's clone, which must be there.
  int clone_of(int frame) const;
  FilterEstimate stepped(const Eigen::VectorXd& step) const;
};

}  // namespace cairn
