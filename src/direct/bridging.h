#pragma once

#include "io/images/map_images.h"
#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

/// Carries the models of sequences by direct alignment through the stretches that corners hold badly or not at all, and
/// joins those that meet. `in_time_order` is by recording. Returns how many frames it aligned.
int bridge_weak_stretches(Map& map, MapImages& images, const std::vector<bool>& in_time_order,
                          const MapperOptions& options);

}  // namespace cairn
