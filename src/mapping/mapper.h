#pragma once

#include "mapping/options.h"
#include "scene/map.h"
#include "store/checkpoints.h"

namespace cairn {

/// Takes a keyframe that has just been given a pose into its piece: triangulates and fuses its tracks, and adjusts
/// around it unless it may stay `unadjusted` for now.
void integrate_keyframe(Map& map, int frame, const MapperOptions& options, bool unadjusted = false);

/// Adds keyframes to a piece, the one that sees most of it first, until none can be posed. Returns how many it added.
int grow_piece(Map& map, int piece, const MapperOptions& options);

/// Grows the map's pieces, then starts and grows further ones from what is left. The largest ends up as piece 0.
void reconstruct(Map& map, const MapperOptions& options, Checkpoints& checkpoints = no_checkpoints());

}  // namespace cairn
