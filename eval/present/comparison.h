#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "eval/trajectory/evaluate.h"
#include "io/trajectories/trajectory_file.h"

namespace cairn {

struct TrajectorySource {
  std::filesystem::path path;
  TrajectoryReadOptions options;
  std::filesystem::path covariances{};  ///< An estimate's. If empty, a run folder's own are used.
};

struct NamedEvaluation {
  std::string name;
  Evaluation evaluation;
};

/// Several estimates scored against one reference.
struct Comparison {
  std::string reference;
  std::vector<NamedEvaluation> estimates;
};

/// Reads and scores the files. Logs how each was understood, what was estimated, and the warnings.
Comparison compare_trajectory_files(const TrajectorySource& reference, const std::vector<TrajectorySource>& estimates,
                                    const EvalOptions& options);

/// Gives each estimate its times file: one for all, or one each.
std::vector<TrajectorySource> trajectory_sources(const std::vector<std::filesystem::path>& paths,
                                                 const std::vector<std::filesystem::path>& times_files,
                                                 std::optional<TimeUnit> time_unit);

/// Gives each estimate its file of covariances, unless there are none. Throws InputError.
void attach_covariances(const std::vector<std::filesystem::path>& files, std::vector<TrajectorySource>& estimates);

}  // namespace cairn
