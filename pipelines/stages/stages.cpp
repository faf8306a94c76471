#include "pipelines/stages/stages.h"

#include <fmt/format.h>

#include "base/error.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/robot_run.h"

namespace cairn {

std::span<const Stage* const> all_stages() {
  static const std::array kStages{&features_stage(),  &matches_stage(),  &init_stage(),   &reconstruct_stage(),
                                  &inertial_stage(),  &loops_stage(),    &refine_stage(), &filter_stage(),
                                  &semidense_stage(), &dense_stage(),    &scans_stage(),  &revisits_stage(),
                                  &grid_stage(),      &landmarks_stage()};
  return kStages;
}

bool Stage::suits_estimator(const RunState& state) const {
  return estimators == Estimators::kAll || (estimators == Estimators::kFilters) == state.uses_filter();
}

bool Stage::applies(const RunState& state) const {
  return input == state.input() && suits_estimator(state) && (is_wanted == nullptr || is_wanted(state));
}

void check_stages(const RunOptions& options, const RunState& state) {
  check_robot_run(options, state);
  for (const Stage* stage : all_stages()) {
    if (stage->name == options.until && stage->input != state.input())
      throw InputError(fmt::format("this kind of input has no {} stage. Leave out --until.", stage->name));
    if (stage->check != nullptr && stage->applies(state)) stage->check(options, state);
  }
  for (const Stage* stage : all_stages()) {
    if (stage->name != options.until || stage->suits_estimator(state)) continue;
    if (!state.uses_filter()) throw InputError(fmt::format("--until {} needs --estimator ekf or msckf.", stage->name));
    throw InputError(fmt::format(
        "the {} estimator has no {} stage. Give --until features, matches or filter, or use --estimator ba.",
        state.settings.estimator, stage->name));
  }
}

}  // namespace cairn
