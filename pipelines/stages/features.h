#pragma once

#include "pipelines/run/run_state.h"

namespace cairn {

/// The parts of the features stage, and of the matches stage the comparing of one pair's descriptors.
constexpr const char* kDescribingPart = "describing";
constexpr const char* kTrackingPart = "tracking";
constexpr const char* kMatchingPart = "matching";

/// Before the stages: decides which recordings are tracked.
void choose_front_ends(RunState& state);

}  // namespace cairn
