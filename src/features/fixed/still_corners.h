#pragma once

#include "scene/map.h"

namespace cairn {

/// What is fixed to the camera in a tracked recording: a bonnet, a caption, or the room behind a turntable.
struct StillCorners {
  std::vector<int> tracks;  ///< They keep their pixels for life, while the scene moves far.
  GreyImage mask;           ///< Hides where such corners are all through the recording; empty if that is nowhere.
};

/// Where most of the view never moves, the rest is taken for the scene, unless `may_rest`: stereo, depth or an IMU can
/// follow a camera at rest, and one camera alone cannot.
StillCorners find_still_corners(const Map& map, int recording, bool may_rest, int slot = 0);

}  // namespace cairn
