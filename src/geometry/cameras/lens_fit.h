#pragma once

#include <vector>

#include "geometry/cameras/camera.h"

namespace cairn {

/// A pixel and its unit ray.
struct LensSample {
  Vec2 pixel;
  Vec3 bearing;
};

/// On a grid over the image, wherever the lens shows something.
std::vector<LensSample> sample_lens(const Camera& camera, int steps_a_side);

struct LensFit {
  Camera camera;
  double worst_error_px = 0;  ///< Infinite if it cannot show all that the other does.
};

/// The lens of a model that is most like another camera's, with the same principal point and aspect ratio.
LensFit lens_like(const Camera& camera, CameraModel model);

/// The share of one camera's image whose directions another shows too.
double overlap_share(const Camera& camera, const Camera& other, const Quat& other_from_camera);

}  // namespace cairn
