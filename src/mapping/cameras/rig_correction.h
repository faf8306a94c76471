#pragma once

#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Tries other mountings for the cameras of the main model's rig and, for a data set's rectified images, other lenses
/// too. It keeps what the images clearly prefer, with a warning. The first camera's matrix and each baseline's length
/// stay, since they carry the scale. The map needs adjusting afterwards.
void correct_rig(Map& map, const MapperOptions& options);

}  // namespace cairn
