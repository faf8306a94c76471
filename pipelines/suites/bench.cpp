#include "pipelines/suites/bench.h"

#include <fmt/ranges.h>

#include <numeric>

#include "base/error.h"
#include "base/files.h"
#include "base/parallel.h"
#include "pipelines/suites/baseline.h"
#include "pipelines/suites/bench_page.h"
#include "pipelines/suites/planning.h"
#include "pipelines/suites/scoring.h"
#include "pipelines/suites/tables.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

Suite suite_to_run(const BenchOptions& options) {
  Suite suite = read_suite(options.suite);
  narrow_suite(suite, options.inputs, options.entries);
  if (options.seeds > 0) {
    suite.seeds.resize(options.seeds);
    std::iota(suite.seeds.begin(), suite.seeds.end(), 0);
  }
  suite.timeout_s = options.timeout_s.value_or(suite.timeout_s);
  if (suite.needs_data && options.data.empty())
    throw InputError(options.suite, "reads from a data folder", "Give it with --data");
  if (!options.data.empty() && !fs::is_directory(options.data))
    throw InputError(options.data, "is not a folder", "Check --data");
  return suite;
}

/// Cores are shared among the local jobs that run at once.
int threads_per_job(const ExecutorOptions& executor) {
  if (executor.uses_slurm()) return executor.slurm.cpus_per_job;
  return std::max(1, thread_count() / std::max(1, executor.jobs_at_once));
}

void check_trial_inputs(const std::vector<Trial>& trials, const BenchOptions& options) {
  if (trials.empty())
    throw InputError(options.suite, "pairs none of these entries and inputs", "Check --entry and --input");
  if (std::ranges::none_of(trials, [](const Trial& trial) { return trial.files.problem.empty(); })) {
    throw InputError(
        options.suite,
        fmt::format("none of its inputs can be used ({}: {})", trials[0].input->name, trials[0].files.problem),
        options.data.empty() ? "Check their paths" : "Check --data");
  }
  for (const Trial& trial : trials) {
    if (!trial.files.path.empty() && lies_within(options.output, trial.files.path))
      throw InputError(options.output, "lies inside the input " + trial.input->name, "Choose a folder outside it");
  }
}

/// Without the rows that --input and --entry leave out.
std::vector<BaselineRow> baseline_to_meet(const BenchOptions& options, const BenchResults& planned) {
  if (options.baseline.empty()) return {};
  for (const fs::path& replaced : {options.output, options.output / "accuracy.json"}) {
    if (is_same_file(options.baseline, replaced))
      throw InputError(options.baseline, "would be replaced by these results", "Give a copy of accuracy.json");
  }
  std::vector<BaselineRow> rows = read_baseline(options.baseline);
  const auto is_left_out = [](const std::string& name, const std::vector<std::string>& chosen) {
    return !chosen.empty() && std::ranges::count(chosen, name) == 0;
  };
  std::erase_if(rows, [&](const BaselineRow& row) {
    return is_left_out(row.input, options.inputs) || is_left_out(row.entry, options.entries);
  });
  if (std::ranges::none_of(rows, [&](const BaselineRow& row) { return planned.find(row.input, row.entry); }))
    throw InputError(options.baseline, "has no result for any of these runs", "Give a baseline of the same suite");
  return rows;
}

void run_trial_jobs(std::vector<Trial>& trials, const BenchFolder& folder, const BenchOptions& options) {
  std::vector<KeptJob> jobs;
  for (const Trial& trial : trials) {
    if (trial.job) jobs.push_back(*trial.job);
  }
  const std::vector<JobResult> results = folder.run(jobs, options.executor, options.retry_failed);
  auto result = results.begin();
  for (Trial& trial : trials) {
    if (trial.job) trial.result = *result++;
  }
}

}  // namespace

void BenchOutcome::require_success() const {
  if (!regressions.empty())
    throw std::runtime_error(fmt::format("worse than the baseline:\n  {}", fmt::join(regressions, "\n  ")));
  if (!has_figures) throw ReconstructionError("no run of the suite could be scored.");
}

BenchOutcome run_bench(const BenchOptions& options) {
  if (options.output.empty()) throw InputError("The output path is empty. Give one with -o.");
  const Suite suite = suite_to_run(options);
  check_executor(options.executor);
  TrialPlanner planner(suite, options.data, threads_per_job(options.executor));
  std::vector<Trial> trials = planner.list_trials();
  check_trial_inputs(trials, options);
  const BenchResults results(suite, trials);
  const std::vector<BaselineRow> baseline = baseline_to_meet(options, results);

  const BenchFolder folder(options.output, suite);
  planner.simulate_inputs(trials, folder, options.executor, options.retry_failed);
  for (Trial& trial : trials) planner.plan(trial, folder);
  run_trial_jobs(trials, folder, options);
  score_trials(trials, folder);

  BenchOutcome outcome{bench_summary(results), std::ranges::any_of(trials, &Trial::has_errors),
                       find_regressions(baseline, results, options.tolerance_percent)};
  write_bench_tables(folder.path(), results);
  write_file(folder.path() / "report.html", bench_page_html(results, outcome.regressions));
  outcome.summary += fmt::format("\nfiles: {}\n", options.output.string());
  if (!baseline.empty() && outcome.regressions.empty())
    outcome.summary += fmt::format("baseline: no regression in {} rows\n", baseline.size());
  return outcome;
}

}  // namespace cairn
