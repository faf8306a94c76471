#pragma once

#include "io/images/map_images.h"
#include "io/images/thumbnail.h"
#include "scene/map.h"

namespace cairn {

/// Gives each point the colour of a pixel that shows it. Returns thumbnails of the main model's photos, and of those
/// frames of a sequence that it had to decode, up to a few hundred.
std::vector<Thumbnail> colour_points(Map& map, MapImages& images);

}  // namespace cairn
