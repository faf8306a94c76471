#pragma once

#include "scene/recording.h"

// Checks that look at a few frames. What cannot be right is an InputError, and what is unlikely a warning.
namespace cairn {

/// Up to three frames, spread over those that `is_usable` accepts.
std::vector<int> sample_frames(const Recording& recording, bool (*is_usable)(const FrameSource&));

/// Whether a camera could have taken frames that often.
void check_frame_rate(const Recording& recording);

/// Whether the baseline is in metres, and whether the images fit the rig better when swapped.
void check_stereo_rig(const Recording& recording);

/// Names photos that are copies of each other.
void check_duplicate_photos(const Recording& recording);

}  // namespace cairn
