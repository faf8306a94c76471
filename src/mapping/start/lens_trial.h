#pragma once

#include "mapping/start/start.h"

namespace cairn {

/// Starts a map's first piece like start_piece, but does not stake it on one pair where that is a gamble: with a lens
/// that is unknown, or so long that a scene and its mirror image in depth look alike. A dozen keyframes around the pair
/// are then grown into small models, with lenses from fisheye to telephoto, and mirrored. The piece starts with the
/// lens and the poses of the one that explains their tracks best.
StartSummary start_by_trial(Map& map, const MapperOptions& options, const StartChoice& choice = {});

}  // namespace cairn
