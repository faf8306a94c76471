#pragma once

#include "io/images/map_images.h"
#include "scene/map.h"
#include "surface/texture_views.h"

namespace cairn {

/// The keyframes of each camera that has points of its own, by the camera's place on the rig.
TextureViews texture_views_of(const Map& map, MapImages& images);

}  // namespace cairn
