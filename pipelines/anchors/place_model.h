#pragma once

#include "pipelines/anchors/model_placement.h"

namespace cairn {

struct RunState;

/// Adjusts the main model to its measured positions and control points, then scales and moves it to those and to its
/// known length. Warns of any that cannot be used, and doubts a model that its control points contradict. Nothing if it
/// stays unanchored. Map::metric keeps its meaning, that a sensor measured the scale.
std::optional<ModelPlacement> place_model(RunState& state);

}  // namespace cairn
