#pragma once

#include "pipelines/run/run_state.h"
#include "planar/planar_doubt.h"

namespace cairn {

// What the stages of runs without images share.

/// Throws InputError for options that this kind of input cannot take.
void check_robot_run(const RunOptions& options, const RunState& state);

/// The log of a laser run, with its settings applied.
LaserLog laser_log_of(const RunState& state);

/// Poses the map's frames, by epoch, and gives it these points.
void show_in_map(RunState& state, std::span<const Rigid3> poses, std::span<const Vec3> points);
void show_laser_track(RunState& state, std::span<const Vec2> walls = {});

void add_epoch_doubts(RunState& state, std::span<const EpochDoubt> doubts);

}  // namespace cairn
