#pragma once

#include "planar/laser/laser_track.h"
#include "planar/laser/match_grid.h"

namespace cairn {

/// A few metres of keys, in the frame of the middle one.
struct Submap {
  Submap(const LaserTrack& track, std::span<const ScanCloud> clouds, int first_key, int middle_key, int end_key);

  struct View {
    const ScanCloud* cloud;
    Rigid2 view_from_submap;
  };

  int key;
  std::vector<WallPoint> points;  ///< One for each small cell and side that several keys agree on.
  std::vector<WallPoint> sparse;  ///< Fewer, and all with normals, in the order of their direction.
  std::vector<View> views;        ///< Some of its keys, for what they see through.
};

struct SubmapMatch {
  UncertainRigid2 old_from_new;
  int fits = 0;
};

/// Searches all that `expected` allows, by letting pairs of like walls vote. Nothing unless one place fits, holds the
/// pose in all directions, puts few walls where the other saw through, and has no rival.
std::optional<SubmapMatch> match_submaps(const Submap& old, const Submap& fresh, const UncertainRigid2& expected);

}  // namespace cairn
