#pragma once

#include <optional>

#include "eval/trajectory/evaluate.h"
#include "pipelines/run/run_state.h"
#include "scene/point_cloud.h"

namespace cairn {

/// The text of report.html, once the run folder has its summary.json. `evaluation` is the main model's, if it was
/// scored, and `dense` is its dense cloud, which may be empty.
std::string report_of_run(const RunOptions& options, const RunState& state, const std::optional<Evaluation>& evaluation,
                          const PointCloud& dense);

}  // namespace cairn
