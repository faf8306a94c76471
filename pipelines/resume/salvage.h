#pragma once

#include <filesystem>

#include "pipelines/resume/run_plan.h"
#include "pipelines/resume/stage_work.h"

// When a stage has to be redone, most of its photos' features or its pairs' matches may still hold.
namespace cairn {

/// Writes photos.bin into the features stage's folder: the keys of the frames whose features can be salvaged.
void write_photo_keys(const std::filesystem::path& folder, const RunPlan& plan, const Map& map);

/// Before a stage's folder is replaced: adds what is in there, undamaged and still of use, to the work's units.
void salvage_units(const std::filesystem::path& folder, const StageWork& work);

}  // namespace cairn
