#pragma once

#include "pipelines/suites/results.h"

namespace cairn {

/// One row of an earlier accuracy.json.
struct BaselineRow {
  std::string input;
  std::string entry;
  std::string method;
  int runs = 0;  ///< Without the missing ones.
  int complete = 0;
  std::map<std::string, double> medians;
};

/// `path` is an accuracy.json, or the folder that holds one. Throws InputError.
std::vector<BaselineRow> read_baseline(const std::filesystem::path& path);

/// A line for each way in which the results are worse: a smaller share of complete runs, less coverage, a median error
/// that is larger by more than `tolerance_percent`, or a figure or row that is gone.
std::vector<std::string> find_regressions(const std::vector<BaselineRow>& baseline, const BenchResults& results,
                                          double tolerance_percent);

}  // namespace cairn
