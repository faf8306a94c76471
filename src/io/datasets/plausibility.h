#pragma once

#include "scene/recording.h"

// Checks that look at a few frames. What cannot be right is an InputError, and what is unlikely a warning.
namespace cairn {

/// Whether the scale puts the scene at distances that a depth camera sees.
void check_depth_scale(const Recording& recording);

/// Whether the baseline is in metres, and whether the images fit the rig better when swapped.
void check_stereo_rig(const Recording& recording);

/// Names photos that are copies of each other.
void check_duplicate_photos(const Recording& recording);

}  // namespace cairn
