#pragma once

#include "io/images/map_images.h"
#include "scene/map.h"
#include "store/checkpoints.h"

namespace cairn {

struct TrackerOptions {
  int corners = 700;                   ///< Followed at once.
  double keyframe_parallax_deg = 2.0;  ///< Median motion since the last keyframe that no rotation explains.
  double keyframe_lost_share = 0.3;    ///< Of the last keyframe's corners.
  int max_keyframe_gap = 15;           ///< In frames.
  bool spaces_keyframes = true;        ///< Asks for more parallax or loss just after a keyframe.
};

/// The share of corners that can be followed from one frame to the next, at each of a few places.
std::vector<double> trackable_shares(const Map& map, int recording, MapImages& images);

/// Follows corners through one camera of a recording, and chooses keyframes. Those get keypoints with velocities, and
/// tracks; the other frames get `followed`. After a loss, tracking starts afresh. `mask` hides a part of every frame.
/// A rig's further cameras, by their `slot`, keep to the keyframes of those before, unless these lost their corners.
void track_recording(Map& map, int recording, MapImages& images, const TrackerOptions& options,
                     Checkpoints& checkpoints = no_checkpoints(), const GreyImage& mask = {}, int slot = 0);

}  // namespace cairn
