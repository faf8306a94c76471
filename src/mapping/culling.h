#pragma once

#include "scene/map.h"

namespace cairn {

/// Turns a piece's tracked keyframes into ordinary frames where they add nothing: their points are seen by many others,
/// and the keyframe before them was taken from almost the same pose. Returns how many went. Tracks need an update
/// afterwards.
int cull_keyframes(Map& map, int piece);

/// Removes tracked corners that disagree with their position in most of their keyframes: they slide, or lie on
/// something that moves. Returns how many went.
int cull_unsteady_points(Map& map, int piece);

}  // namespace cairn
