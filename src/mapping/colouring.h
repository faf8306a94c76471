#pragma once

#include "io/images/map_images.h"
#include "scene/map.h"

namespace cairn {

/// Gives each point the colour of a pixel that shows it.
void colour_points(Map& map, MapImages& images);

}  // namespace cairn
