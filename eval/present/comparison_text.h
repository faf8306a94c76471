#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "eval/present/comparison.h"
#include "eval/present/text_grid.h"

namespace cairn {

/// "text", "json", "csv", "markdown" and "latex".
const std::vector<std::string>& comparison_formats();

/// Text and JSON show a single estimate in full. Everything else is one table, with a row for each estimate.
std::string format_comparison(const Comparison& comparison, std::string_view format);

/// The table as people read it, titles first, without the columns that no estimate has.
TextGrid comparison_grid(const Comparison& comparison);

/// "se3 alignment; RPE over 1 frame".
std::string describe_method(const EvalOptions& options);

}  // namespace cairn
