#pragma once

#include <optional>
#include <span>

#include "mapping/adjustment.h"

// Mapping with poses that are given and stay as they are. All of it happens in piece 0.
namespace cairn {

/// By frame: its rig_from_world, where that is known.
using KnownPoses = std::span<const std::optional<Rigid3>>;

/// Poses the frames and triangulates their tracks. Keyframes without a pose become ordinary frames, so that they shape
/// no point. Throws ReconstructionError if next to nothing agrees with the poses.
void triangulate_from_poses(Map& map, KnownPoses poses, const MapperOptions& options);

/// adjust_piece for the points and the intrinsics that were not given, with every pose held.
SolverSummary adjust_structure(Map& map, Effort effort, const MapperOptions& options);

/// Gives every frame its known pose again, and locates the others against the points.
void complete_known_poses(Map& map, KnownPoses poses, const MapperOptions& options);

}  // namespace cairn
