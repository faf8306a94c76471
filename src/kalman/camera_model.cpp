#include "kalman/camera_model.h"

#include <Eigen/LU>

#include "scene/map_queries.h"

namespace cairn {

TrackSightings sightings_in(const Map& map, int frame) {
  TrackSightings sightings;
  for_each_tracked_keypoint(map, map.frames[frame], [&](int camera, const Keypoint& keypoint) {
    sightings[keypoint.track].push_back({frame, camera, keypoint});
  });
  return sightings;
}

Vec3 RigModel::bearing(const CornerSighting& sighting) const {
  const RigCamera& camera = cameras_[sighting.camera];
  return camera.cam_from_rig.rotation.conjugate() * camera.intrinsics.bearing(sighting.keypoint.pixel.cast<double>());
}

std::vector<MeasuredRow> RigModel::rows(const FilterEstimate& estimate, const AnchoredPoint& point,
                                        std::span<const CornerSighting> sightings) const {
  // Positions are multiplied by the nearness throughout, which keeps them finite.
  const double nearness = point.nearness();
  const Rigid3& world_from_anchor = estimate.clones[estimate.clone_of(point.anchor_frame)].world_from_rig;
  const Rigid3 world_from_ray = world_from_anchor * point.rig_from_ray;
  const Vec3 in_world = world_from_ray.rotation * Vec3(point.coordinates.x(), point.coordinates.y(), 1) +
                        nearness * world_from_ray.translation;
  std::vector<MeasuredRow> rows;
  rows.reserve(2 * sightings.size());
  for (const CornerSighting& sighting : sightings) {
    const Keypoint& keypoint = sighting.keypoint;
    const int camera = sighting.camera;
    const int clone = estimate.clone_of(sighting.frame);
    const Rigid3 cam_from_world = cameras_[camera].cam_from_rig * estimate.clones[clone].world_from_rig.inverse();
    const Mat3 rotation = cam_from_world.rotation.toRotationMatrix();
    Vec3 in_camera = rotation * in_world + nearness * cam_from_world.translation;
    // The gain is about a thousandth, so its term is left out of the other derivatives.
    const Quat turn = world_from_anchor.rotation * estimate.clones[clone].world_from_rig.rotation.conjugate();
    const Vec3 flow = (rotation * so3_log(turn)).cross(in_camera);
    in_camera += estimate.imu.turn_gain * flow;
    const auto add_row = [&](NoiseKind kind, double residual, const Vec3& by_camera_point) {
      const Vec3 by_world_point = rotation.transpose() * by_camera_point;
      Vec3 by_point = world_from_ray.rotation.conjugate() * by_world_point;
      by_point.z() = by_camera_point.dot(cam_from_world * world_from_ray.translation);
      const Vec6 by_pose = (Vec6() << by_world_point.cross(in_world), -nearness * by_world_point).finished();
      rows.push_back({clone, camera, kind, residual, by_pose, by_point, by_camera_point.dot(flow)});
    };
    Mat23 pixel_by_point;
    const std::optional<Vec2> pixel = cameras_[camera].intrinsics.project(in_camera, &pixel_by_point);
    if (!pixel) return {};
    for (const int axis : {0, 1}) {
      add_row(NoiseKind::kPixel, (keypoint.pixel[axis] - (*pixel)[axis]) / keypoint.sigma_px,
              pixel_by_point.row(axis) / keypoint.sigma_px);
    }
    if (keypoint.depth_m > 0 && in_camera.z() > 0) {
      const double by_nearness = 1 / (in_camera.z() * depth_sigma_per_m_);
      add_row(NoiseKind::kDepth, 1 / (keypoint.depth_m * depth_sigma_per_m_) - nearness * by_nearness,
              -nearness * by_nearness / in_camera.z() * Vec3::UnitZ());
      rows.back().by_point.z() += by_nearness;
    }
  }
  return rows;
}

std::optional<FittedPoint> RigModel::fit(const FilterEstimate& estimate, std::span<const CornerSighting> sightings,
                                         const MeasuredNoise& noise) const {
  constexpr int kMaxRounds = 8;
  constexpr double kSettledSquares = 0.01;
  constexpr double kMaxNearnessSigma = 10;  // Keeps the fit solvable without any baseline.
  const CornerSighting& first = sightings.front();
  const Vec3 ray = bearing(first);
  const Vec3 axis = Vec3::UnitZ().cross(ray);
  const Quat towards_ray = so3_exp(angle_between(Vec3::UnitZ(), ray) * axis.normalized());
  FittedPoint fitted{{first.frame, {towards_ray, cameras_[first.camera].cam_from_rig.centre()}}, Mat3::Zero()};
  for (int round = 0; round < kMaxRounds; ++round) {
    const std::vector<MeasuredRow> measured = rows(estimate, fitted.point, sightings);
    if (measured.empty()) return std::nullopt;
    Mat3 information = Vec3(0, 0, 1 / square(kMaxNearnessSigma)).asDiagonal();
    Vec3 pull = Vec3::Zero();
    for (const MeasuredRow& row : measured) {
      const Vec3 weighted = row.by_point / noise.variance(row.kind);
      information += weighted * row.by_point.transpose();
      pull += weighted * row.residual;
    }
    fitted.covariance = information.inverse();
    const Vec3 step = fitted.covariance * pull;
    if (!step.allFinite()) return std::nullopt;
    fitted.point.coordinates += step;
    if (step.dot(pull) < kSettledSquares) break;
  }
  return fitted;
}

}  // namespace cairn
