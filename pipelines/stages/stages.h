#pragma once

#include <span>

#include "pipelines/stages/stage.h"

// Each stage has a source file here, and a place in the table of stages.cpp.
namespace cairn {

const Stage& features_stage();
const Stage& matches_stage();
const Stage& init_stage();
const Stage& reconstruct_stage();
const Stage& inertial_stage();
const Stage& loops_stage();
const Stage& refine_stage();
const Stage& filter_stage();
const Stage& semidense_stage();
const Stage& dense_stage();
const Stage& scans_stage();
const Stage& revisits_stage();
const Stage& grid_stage();
const Stage& landmarks_stage();

/// In order.
std::span<const Stage* const> all_stages();

/// Throws InputError if a stage of the run cannot work with what it is given, or if --until names another estimator's.
void check_stages(const RunOptions& options, const RunState& state);

}  // namespace cairn
