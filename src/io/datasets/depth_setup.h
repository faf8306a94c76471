#pragma once

#include "io/layouts/layout.h"

namespace cairn {

/// Gives a recording with cameras and depth images the depth's unit and camera, as stated or as a few of them suggest.
/// Throws InputError if they cannot be read, or lie at distances that no depth camera sees.
void set_up_depth(const InputOptions& options, const Calibration& calibration, Listing& listing);

}  // namespace cairn
