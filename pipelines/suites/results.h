#pragma once

#include <span>

#include "base/json.h"
#include "eval/trajectory/pose_errors.h"
#include "pipelines/suites/metrics.h"
#include "pipelines/suites/trial.h"

namespace cairn {

/// In TrialStatus's order.
inline constexpr std::array kTrialStatusNames{"complete",  "partial", "failed", "crashed",
                                              "timed_out", "lost",    "missing"};

/// "timed out".
std::string status_words(TrialStatus status);

/// The trials of one entry on one input.
struct ResultCell {
  std::span<const Trial> trials;

  const std::string& input() const { return trials[0].input->name; }
  const std::string& entry() const { return trials[0].entry->name; }
  int count(TrialStatus status) const;
  bool is_complete() const;
  /// "3 complete", or "2 complete, 1 crashed".
  std::string tally() const;

  /// The trials that figures come from: the complete ones or, if there are none, the partial ones. A partial run's
  /// error is that of an easier problem, so the two are never mixed.
  std::vector<const Trial*> counted() const;
  /// Of the counted trials. Coverage is of all that ran, and zero for a failure.
  std::optional<ErrorStatistics> statistics(const std::string& key) const;
  /// How the counted trials were scored; empty if there are none.
  std::string method() const;
};

/// Scored trials, seen as a table. It refers to the suite and the trials.
struct BenchResults {
  BenchResults(const Suite& of_suite, std::span<const Trial> trials);

  const Suite& suite;
  std::vector<ResultCell> cells;

  /// Null where the entry does not apply to the input.
  const ResultCell* find(const std::string& input, const std::string& entry) const;
  /// Those of a group that some cell has.
  std::vector<BenchMetric> metrics(MetricGroup group) const;
};

/// accuracy.json or cost.json.
Json to_json(const BenchResults& results, MetricGroup group);

}  // namespace cairn
