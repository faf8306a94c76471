#pragma once

#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Tries richer models on the main model's commonest lens, if that was not given: tangential and further radial terms,
/// and for a wide one a fisheye's. It takes one that fits clearly better. The map needs adjusting afterwards.
void choose_lens_model(Map& map, const MapperOptions& options);

}  // namespace cairn
