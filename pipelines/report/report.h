#pragma once

#include <optional>

#include "eval/evaluate.h"
#include "pipelines/run_state.h"
#include "scene/point_cloud.h"

namespace cairn {

/// Writes report.html into the run folder, once its summary.json is there. `evaluation` is the main model's, if it was
/// scored, and `dense` is its dense cloud, which may be empty.
void write_report(const RunOptions& options, const RunState& state, const std::optional<Evaluation>& evaluation,
                  const PointCloud& dense);

}  // namespace cairn
