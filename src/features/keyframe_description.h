#pragma once

#include "features/sift/sift.h"
#include "io/images/frame_reader.h"
#include "scene/map.h"

namespace cairn {

/// Keypoints of one frame's views that show one point. Threads cannot edit the shared tracks.
using KeyframeLinks = std::vector<std::pair<Observation, Observation>>;

/// By frame: whether the detector runs on it. It does on all that were not tracked and, beside photos, on enough of a
/// tracked recording's keyframes to match those with.
std::vector<bool> frames_to_detect_in(const Map& map);

/// Gives a keyframe's views their descriptors, depths, detected features and stereo partners.
KeyframeLinks describe_keyframe(Map& map, int frame, bool detects, const FramePixels& pixels,
                                const SiftOptions& options);

}  // namespace cairn
