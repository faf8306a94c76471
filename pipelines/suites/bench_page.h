#pragma once

#include "pipelines/suites/results.h"

namespace cairn {

/// A page with the tables, the plots and every failure, which needs no other file.
std::string bench_page_html(const BenchResults& results, const std::vector<std::string>& regressions);

}  // namespace cairn
