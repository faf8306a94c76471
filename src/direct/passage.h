#pragma once

#include "direct/direct_image.h"
#include "mapping/options.h"

namespace cairn {

/// Frames that direct alignment has followed from a posed keyframe, in that one's world. It enters the map as tracks,
/// so that every later step treats it like the rest.
struct Passage {
  struct Step {
    int frame = 0;
    Rigid3 rig_from_world;
    bool is_keyframe = false;
  };
  struct Sight {
    int view = 0;
    Vec3 in_camera;
    bool has_depth = false;  ///< A sensor measured it.
  };
  struct Point {
    int frame = 0;  ///< The keyframe that it was taken from.
    Vec3 in_rig;
    std::vector<Sight> sights{};
  };

  std::vector<Step> steps;  ///< In the order of travel, from the keyframe that it starts at.
  std::vector<Point> points;
  /// Its own unit of length in those of the map's points that its last frame sees; zero if it meets too few of them.
  double scale_at_end = 0;
};

/// Follows the frames from the posed keyframe `first` to `last`, in either direction, as far as it can. The keyframes
/// of the map stay keyframes.
Passage follow_directly(const Map& map, DirectFrames& frames, int first, int last);

/// Poses the passage's frames in the piece of its first, and adds its points.
void add_passage(Map& map, const Passage& passage, const MapperOptions& options);

/// Adjusts a piece, at first with a loss so wide that revisits can take out the drift.
void adjust_passages(Map& map, int piece, const MapperOptions& options);

}  // namespace cairn
