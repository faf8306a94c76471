#pragma once

#include "pipelines/suites/results.h"

// The plots of a suite's page. Each function returns markup, or nothing if there is nothing to draw.
namespace cairn {

/// For each entry, the share of its runs that are complete and within each ATE, and each time. Failures keep a curve
/// below 100 %.
std::string success_curves_html(const BenchResults& results);

/// For each input, the truth and each entry's run of median ATE.
std::string trial_paths_html(const BenchResults& results);

}  // namespace cairn
