#pragma once

#include <map>
#include <optional>
#include <span>

#include "kalman/estimate.h"
#include "kalman/measured_noise.h"
#include "scene/map.h"

namespace cairn {

/// A track's keypoint in one camera of one frame.
struct CornerSighting {
  int frame = 0;
  int camera = 0;
  Keypoint keypoint;
};

/// By track, each in the order of frames and of the rig's cameras.
using TrackSightings = std::map<int, std::vector<CornerSighting>>;

/// What a frame sees, through its own keypoints or those that it followed.
TrackSightings sightings_in(const Map& map, int frame);

/// Whether one frame's sightings of a track give its distance, by a second camera or by depth.
inline bool gives_range(std::span<const CornerSighting> sightings) {
  return sightings.size() > 1 || sightings[0].keypoint.depth_m > 0;
}

/// One measured number: a pixel's coordinate or an inverse depth, in the unit of its kind of noise.
struct MeasuredRow {
  int clone = 0;
  int camera = 0;
  NoiseKind kind = NoiseKind::kPixel;
  double residual = 0;  ///< Measured less predicted.
  Vec6 by_pose;         ///< Of the prediction. By the anchor's pose it is the negative of this.
  Vec3 by_point;
  double by_turn_gain = 0;
};

/// The Jacobian by a pose's shift is proportional to the nearness, so that must be known to a fraction of itself.
constexpr double kMinNearnessSigmas = 5;

struct FittedPoint {
  AnchoredPoint point;
  Mat3 covariance;  ///< With the poses held.

  /// How many standard deviations it lies in front of infinity.
  double nearness_sigmas() const { return point.nearness() / std::sqrt(covariance(2, 2)); }
};

/// How the rig's cameras and depth sensor see points. Every frame that it is asked about must have a clone.
class RigModel {
 public:
  RigModel(std::vector<RigCamera> cameras, double depth_sigma_per_m)
      : cameras_(std::move(cameras)), depth_sigma_per_m_(depth_sigma_per_m) {}

  /// Empty if a camera has no image of the point.
  std::vector<MeasuredRow> rows(const FilterEstimate& estimate, const AnchoredPoint& point,
                                std::span<const CornerSighting> sightings) const;

  /// The point that fits best, anchored at the first sighting. Nothing if a camera loses sight of it on the way.
  std::optional<FittedPoint> fit(const FilterEstimate& estimate, std::span<const CornerSighting> sightings,
                                 const MeasuredNoise& noise) const;

  /// In the rig's axes.
  Vec3 bearing(const CornerSighting& sighting) const;
  /// From 0 to 1 across its image.
  Vec2 place_in_image(const CornerSighting& sighting) const {
    const Camera& camera = cameras_[sighting.camera].intrinsics;
    return sighting.keypoint.pixel.cast<double>().cwiseQuotient(Vec2(camera.width, camera.height));
  }
  /// The keypoint's sigma as an angle.
  double sigma_rad(const CornerSighting& sighting) const {
    return sighting.keypoint.sigma_px / cameras_[sighting.camera].intrinsics.focal();
  }

 private:
  std::vector<RigCamera> cameras_;
  double depth_sigma_per_m_;
};

}  // namespace cairn
