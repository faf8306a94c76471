#pragma once

#include "io/images/map_images.h"
#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Makes the models by direct alignment alone. Corners only start each, unless there is a depth sensor; all other
/// tracks are dropped.
void map_directly(Map& map, MapImages& images, const MapperOptions& options);

}  // namespace cairn
