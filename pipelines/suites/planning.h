#pragma once

#include "pipelines/suites/fingerprint.h"
#include "pipelines/suites/trial.h"

namespace cairn {

/// Turns a suite's patterns into files and jobs.
class TrialPlanner {
 public:
  /// `data` is the value of {data}, and `threads` those of each cairn job; 0 for all that it finds.
  TrialPlanner(const Suite& suite, const std::filesystem::path& data, int threads);

  /// In the table's order: by input, entry and seed. Recorded inputs are looked up; nothing is written.
  std::vector<Trial> list_trials() const;

  /// Renders the trials' simulated inputs.
  void simulate_inputs(std::vector<Trial>& trials, const BenchFolder& folder, const ExecutorOptions& executor,
                       bool retry_failed);

  /// Gives a trial its job and the place of its trajectory.
  void plan(Trial& trial, const BenchFolder& folder);

 private:
  PlaceholderValues values_of(const SuiteInput& input, std::uint64_t seed) const;
  InputFiles find_files(const SuiteInput& input) const;
  std::vector<std::string> job_arguments(const Trial& trial, const PlaceholderValues& values) const;
  /// `further` is what the result depends on besides the program, its arguments and the files that they name.
  void seal(KeptJob& job, const BenchFolder& folder, const std::string& further, bool runs_cairn);

  const Suite& suite_;
  std::filesystem::path data_;
  int threads_;
  Fingerprints fingerprints_;
};

/// That a pattern's file is not there, in words that do not depend on where the suite and the data lie.
std::string describe_absence(const std::string& pattern, const SuiteInput& input, std::uint64_t seed);

/// Why a job of cairn's did not succeed, with its own words if it left any.
std::string describe_cairn_failure(const KeptJob& job, const JobResult& result);

}  // namespace cairn
