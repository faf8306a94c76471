#pragma once

#include "surface/atlas.h"

namespace cairn {

/// Adds to each chart a smooth change of colour that makes it meet its neighbours (Lempitsky and Ivanov, 2007).
void level_seams(const std::vector<Chart>& charts, TexturedMesh& textured);

}  // namespace cairn
