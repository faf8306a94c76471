#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "pipelines/cluster/executor.h"

namespace cairn {

struct BenchOptions {
  std::filesystem::path suite;
  std::filesystem::path output;
  std::filesystem::path data;        ///< The value of {data}.
  std::vector<std::string> inputs;   ///< Only these; empty for all.
  std::vector<std::string> entries;  ///< Likewise.
  int seeds = 0;                     ///< Seeds from 0 instead of the suite's; 0 keeps those.
  std::optional<double> timeout_s;   ///< Instead of the suite's.
  bool retry_failed = false;
  std::filesystem::path baseline;
  double tolerance_percent = 5;
  ExecutorOptions executor;
};

struct BenchOutcome {
  std::string summary;  ///< For people.
  bool has_figures = false;
  std::vector<std::string> regressions;

  /// Throws if there are regressions, or ReconstructionError if no run could be scored.
  void require_success() const;
};

/// Runs what has not been run, scores everything and writes the tables. Jobs start the running program again, so that
/// must be cairn. Throws InputError; a run's failure is a result.
BenchOutcome run_bench(const BenchOptions& options);

}  // namespace cairn
