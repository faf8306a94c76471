#include "pipelines/cluster/job_ledger.h"

#include <numeric>
#include <utility>

#include "base/log.h"

namespace cairn {

JobLedger::JobLedger(const std::vector<Job>& jobs, int retries, JobListener on_finished)
    : jobs_(jobs),
      retries_(retries),
      on_finished_(std::move(on_finished)),
      waiting_(jobs.size()),
      results_(jobs.size()) {
  std::iota(waiting_.begin(), waiting_.end(), 0);
}

std::size_t JobLedger::take() {
  const std::size_t index = waiting_.front();
  waiting_.pop_front();
  return index;
}

void JobLedger::settle(std::size_t index, JobResult result) {
  result.attempts = results_[index].attempts;
  if (result.outcome == JobOutcome::kLost && result.attempts <= retries_) {
    // No warning: those end up in files that must not depend on where and how the jobs ran.
    log_info("job {} of {} was lost, and is started again", index + 1, jobs_.size());
    ++results_[index].attempts;
    waiting_.push_back(index);
    return;
  }
  results_[index] = result;
  ++finished_;
  if (on_finished_) on_finished_(index, result);
}

}  // namespace cairn
