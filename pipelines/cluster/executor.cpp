#include "pipelines/cluster/executor.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <map>

#include "base/error.h"
#include "base/statistics.h"
#include "pipelines/cluster/job_ledger.h"
#include "pipelines/cluster/process.h"
#include "pipelines/cluster/slurm.h"

namespace cairn {
namespace {

void run_jobs_here(JobLedger& ledger, int jobs_at_once, const DeferredInterrupts& interrupts) {
  std::map<std::size_t, Process> running;
  while (!ledger.all_finished()) {
    while (ledger.has_waiting() && count_of(running) < jobs_at_once) {
      const std::size_t index = ledger.take();
      running.try_emplace(index, ledger.job(index));
    }
    interrupts.pause(0);
    for (auto entry = running.begin(); entry != running.end();) {
      const std::optional<JobResult> result = entry->second.poll();
      if (result) ledger.settle(entry->first, *result);
      entry = result ? running.erase(entry) : std::next(entry);
    }
  }
}

}  // namespace

std::string describe(const JobResult& result) {
  switch (result.outcome) {
    case JobOutcome::kSucceeded:
      return "succeeded";
    case JobOutcome::kFailed:
      return fmt::format("exited with code {}", result.exit_code);
    case JobOutcome::kCrashed:
      return fmt::format("crashed ({})", strsignal(result.signal));
    case JobOutcome::kTimedOut:
      return "ran out of time";
    case JobOutcome::kLost:
      break;
  }
  return "was killed or cancelled in every attempt, perhaps for lack of memory";
}

std::filesystem::path own_program() { return std::filesystem::read_symlink("/proc/self/exe"); }

void check_executor(const ExecutorOptions& options) {
  if (options.uses_slurm()) {
    require_slurm_commands();
  } else if (options.executor != "local") {
    throw InputError("--executor", fmt::format("there is no executor '{}'", options.executor), "Give local or slurm");
  } else if (!options.slurm.partition.empty() || options.slurm.cpus_per_job > 0 || !options.slurm.arguments.empty()) {
    throw InputError("--executor", "is local, but options for Slurm are given", "Add --executor slurm");
  }
}

std::vector<JobResult> run_jobs(const std::vector<Job>& jobs, const ExecutorOptions& options,
                                const std::filesystem::path& queue_folder, const JobListener& on_finished) {
  check_executor(options);
  if (jobs.empty()) return {};
  JobLedger ledger(jobs, options.retries, on_finished);
  const DeferredInterrupts interrupts;
  if (options.uses_slurm()) {
    run_jobs_on_slurm(ledger, options, queue_folder, interrupts);
  } else {
    run_jobs_here(ledger, std::max(1, options.jobs_at_once), interrupts);
  }
  return ledger.results();
}

}  // namespace cairn
