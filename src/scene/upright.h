#pragma once

#include <span>

#include "scene/map.h"

namespace cairn {

/// People tilt a camera but keep it level, so up is at right angles to the pictures' rows. Where the camera never
/// turns, the tops of the pictures decide. There is an EXIF orientation for each of the map's frames, or none.
Vec3 likely_up(const Map& map, const std::vector<int>& frames, std::span<const int> exif_orientations);

}  // namespace cairn
