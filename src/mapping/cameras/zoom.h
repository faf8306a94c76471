#pragma once

#include "mapping/map_bundle.h"

namespace cairn {

/// Gives each keyframe a focal length of its own, and adjusts the main model to find them. That model took the zoom for
/// motion, and has dropped what did not fit; so it is best grown again afterwards.
void estimate_zooms(Map& map, const MapperOptions& options);

/// Frees the focal lengths of the bundle's frames that have their own. Each is drawn to the one before, unless the
/// images show a change.
void free_zooms(MapBundle& bundle);

/// Gives the frames of a lens that zooms, other than posed keyframes, focal lengths between those of their neighbours.
void interpolate_zooms(Map& map);

}  // namespace cairn
