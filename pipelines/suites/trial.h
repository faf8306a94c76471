#pragma once

#include <map>

#include "geometry/types.h"
#include "pipelines/suites/bench_folder.h"

namespace cairn {

/// Where an input's files are. All paths are absolute.
struct InputFiles {
  std::filesystem::path path;          ///< Empty for an input that is only a ground truth.
  std::filesystem::path ground_truth;  ///< Never empty, unless there is a problem.
  std::string calibration;
  std::filesystem::path imu;
  std::string frames;
  std::string fingerprint;
  std::string problem;  ///< Why nothing can be run on it; or empty.
};

enum class TrialStatus { kComplete, kPartial, kFailed, kCrashed, kTimedOut, kLost, kMissing };

/// One entry on one input with one seed: first its plan, then what came of it.
struct Trial {
  const SuiteInput* input = nullptr;
  const SuiteEntry* entry = nullptr;
  std::uint64_t seed = 0;

  InputFiles files;
  std::optional<KeptJob> job;  ///< Nothing for an entry of files, or a missing input.
  std::filesystem::path trajectory;

  std::optional<JobResult> result;
  TrialStatus status = TrialStatus::kMissing;
  std::string note;                       ///< Why it is not complete, or what else is doubtful.
  std::string method;                     ///< How it was scored.
  std::map<std::string, double> figures;  ///< By the keys of metrics.h.
  std::vector<Vec3> path;                 ///< Aligned, and thinned for drawing.
  std::vector<Vec3> true_path;

  bool has_errors() const { return status == TrialStatus::kComplete || status == TrialStatus::kPartial; }
};

}  // namespace cairn
