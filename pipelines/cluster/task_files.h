#pragma once

#include <optional>

#include "pipelines/cluster/executor.h"

// The files through which a Slurm job array's tasks get their jobs and hand back their results.
namespace cairn {

/// Fills the folder of one array: task i is to run jobs[i]. Returns the batch script, whose arguments are the cairn
/// program and the folder.
std::filesystem::path write_array_folder(const std::filesystem::path& folder, const std::vector<Job>& jobs);

/// On a node: runs one task's job and stores its result.
void run_array_task(const std::filesystem::path& folder, int task);

/// The tasks whose results have arrived.
std::vector<int> tasks_with_results(const std::filesystem::path& folder);

JobResult read_task_result(const std::filesystem::path& folder, int task);

}  // namespace cairn
