#pragma once

#include <filesystem>
#include <vector>

#include "features/matching/view_matching.h"
#include "pipelines/run/run_state.h"

// Sharing out a stage's units of work to other processes, which put their results where the stage looks for earlier
// ones. The files of the run therefore do not depend on who made which.
namespace cairn {

/// Whether the run's options ask for shards.
bool uses_shards(const RunOptions& options);

/// Each waits for its jobs, and throws std::runtime_error if one fails. What the others made is kept.
void describe_in_shards(const RunState& state, const std::vector<int>& frames, UnitStore& store);
void match_in_shards(const RunState& state, const ViewIndices& pairs, UnitStore& store);

/// One job's work. It runs in the run's working directory.
void run_shard(const std::filesystem::path& order_file, int shard);

}  // namespace cairn
