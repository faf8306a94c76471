#pragma once

#include <map>

#include "planar/landmarks/landmark_result.h"

namespace cairn {

using Mat36 = Eigen::Matrix<double, 3, 6>;

// A landmark is a ray (x, y, 1) of some camera and an inverse depth, as (x, y, inverse depth), which suits far ones
// too. A camera's step is that of Rigid3::stepped on cam_from_world.

/// The same landmark in another camera, with the derivatives by that one's step and by itself.
struct MovedRay {
  MovedRay(const Rigid3& new_from_old, const Vec3& old);

  bool is_ahead = false;
  Vec3 ray;
  Mat36 by_step;
  Mat3 by_ray;
};

struct StereoModel {
  explicit StereoModel(const VelocityLog& given);

  /// A ray is linear in its pixels.
  Vec3 ray_of(const Vec3& pixel) const;
  Vec3 error_sigmas(const Vec3& ray, const Vec3& pixel) const { return whitening() * (ray - ray_of(pixel)); }
  Mat3 whitening() const { return pixel_sigmas.cwiseInverse().asDiagonal() * pixel_by_ray; }

  /// The camera's motion from an epoch to the next, after_from_before, and the covariance of its step.
  std::pair<Rigid3, Mat6> motion(int epoch) const;
  /// The velocity that gives such a motion.
  Vec6 velocity_of(int epoch, const Rigid3& after_from_before) const;

  const VelocityLog& log;
  Mat3 pixel_by_ray;
  Vec3 pixel_sigmas = Vec3::Ones();
  Vec6 velocity_sigmas = Vec6::Ones();
  std::map<int, Vec6> sigmas_of_step;  ///< Where they are others.
};

/// Carries a step in frame a to frame b.
Mat6 step_adjoint(const Rigid3& b_from_a);

/// As in StampedCovariance, from that of the camera's step.
Mat6 world_covariance(const Rigid3& cam_from_world, const Mat6& of_step);

/// Its place and covariance, from those of its ray. Nothing if it lies too far to have one.
std::optional<MappedLandmark> landmark_of_ray(const Rigid3& cam_from_world, const Mat6& of_step, const Vec3& ray,
                                              const Mat3& of_ray);

/// What 99.9 % of right stereo pixels stay below.
constexpr double kStereoGateChi2 = 16.3;

}  // namespace cairn
