#pragma once

#include "eval/trajectory/pose_pairs.h"

namespace cairn {

/// How well a similarity can fit positions and orientations at once.
struct JointFit {
  Rigid3 body_from_cam;
  double position_rms = 0;      ///< With the estimate brought to the size of the reference's path.
  double rotation_rms_rad = 0;  ///< Zero without orientations.
};

/// Fits reference * body_from_cam = similarity * estimate, minimising the product of the two RMS errors, so that
/// neither needs a weight. body_from_cam stays the identity unless `with_body`; whatever part of it the motion does not
/// reveal, such as a car's camera height, stays near zero.
JointFit fit_jointly(const PosePairs& pairs, bool with_body);

}  // namespace cairn
