#pragma once

#include "pipelines/run/run_state.h"

namespace cairn {

class InertialEstimator;

/// Sets RunState::inertial to a new estimator, and puts its adjustment into RunState::adjust.
void add_inertial_estimator(RunState& state);

/// Adds the estimator and starts it. Returns the figures for stage.json.
Json run_inertial_stage(RunState& state);

/// The main model's scale and gravity, with their uncertainties.
Json inertial_quality_json(const Map& map, const InertialEstimator& estimator);

/// Writes imu.json, and imu_states.csv if the frames have their final poses. With several inputs these are of the first
/// that has any, and each input's are in the folder imu.
void write_inertial_results(const std::filesystem::path& folder, const Map& map, const InertialEstimator& estimator);

}  // namespace cairn
