#pragma once

#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// How much of what one keyframe has measured another view shows too. Two places that only look alike agree on a door
/// or a logo, and leave whole regions unexplained (Heinly, Dunn and Frahm, 2014).
struct ViewAgreement {
  int expected = 0;   ///< Points that lie in the view, and are seen from much the same direction and distance.
  int supported = 0;  ///< Those with a keypoint that looks like them, or close to such a one: detectors miss many.

  double share() const { return expected > 0 ? 1.0 * supported / expected : 1; }
};

/// For the points of keyframe `witness`, in a view with this pose in the witness's world.
ViewAgreement agreement_with(const Map& map, int witness, int view, const Rigid3& cam_from_world,
                             const MapperOptions& options);

}  // namespace cairn
