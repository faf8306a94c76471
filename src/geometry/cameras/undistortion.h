#pragma once

#include <optional>

#include "base/image.h"
#include "geometry/cameras/camera.h"

namespace cairn {

/// The pinhole of the same focal length, with its principal point in the middle, that sees as much as it can without
/// empty borders. It is at most half as large again as `camera`. Nothing if the principal point is outside the image.
std::optional<Camera> centred_pinhole_within(const Camera& camera);

/// What `target` sees of an image taken by `source` from the same spot, by bicubic interpolation; black elsewhere.
ColourImage resample_view(const ColourImage& image, const Camera& source, const Camera& target,
                          const Quat& target_from_source);

}  // namespace cairn
