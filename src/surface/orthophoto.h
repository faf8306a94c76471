#pragma once

#include "scene/mesh.h"

namespace cairn {

/// A surface seen from straight above, with x to the right and y up.
struct Orthophoto {
  Vec2 corner = Vec2::Zero();  ///< The outer one of the first pixel, in the world.
  double pixel_size = 0;
  ColourImage colours;
  FloatImage heights;  ///< NaN where there is no surface.
};

/// Its pixels are as large as the texture's usually are.
Orthophoto orthophoto_of(const TexturedMesh& textured);

}  // namespace cairn
