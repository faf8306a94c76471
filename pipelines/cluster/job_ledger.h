#pragma once

#include <deque>

#include "pipelines/cluster/executor.h"

namespace cairn {

/// Which jobs wait for an attempt, and what became of the others. Both executors retry by its rule.
class JobLedger {
 public:
  JobLedger(const std::vector<Job>& jobs, int retries, JobListener on_finished);

  const Job& job(std::size_t index) const { return jobs_[index]; }
  bool has_waiting() const { return !waiting_.empty(); }
  /// The index of the next job to attempt.
  std::size_t take();
  /// Undoes `take`, for a job that was not started.
  void put_back(std::size_t index) { waiting_.push_front(index); }
  /// Files an attempt's result. A lost job waits again while it has retries left.
  void settle(std::size_t index, JobResult result);
  bool all_finished() const { return finished_ == jobs_.size(); }
  const std::vector<JobResult>& results() const { return results_; }

 private:
  const std::vector<Job>& jobs_;
  int retries_;
  JobListener on_finished_;
  std::deque<std::size_t> waiting_;
  std::vector<JobResult> results_;
  std::size_t finished_ = 0;
};

}  // namespace cairn
