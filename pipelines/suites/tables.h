#pragma once

#include "eval/present/text_grid.h"
#include "pipelines/suites/results.h"

namespace cairn {

/// One metric, with a row for each input, a column for each entry, and a last row over all inputs. A cell gives the
/// median and the range, and names every run that was not complete.
TextGrid metric_grid(const BenchResults& results, const BenchMetric& metric);

/// What the cells mean, and how each entry was scored: a sentence a line.
std::vector<std::string> table_legend(const BenchResults& results);

/// A line for each run that is not complete or has a note. Runs of a cell that fared alike share one.
std::vector<std::string> trial_notes(const BenchResults& results);

/// Writes the JSON, CSV, Markdown and LaTeX files of both groups of metrics.
void write_bench_tables(const std::filesystem::path& folder, const BenchResults& results);

/// The main medians, for a terminal.
std::string bench_summary(const BenchResults& results);

}  // namespace cairn
