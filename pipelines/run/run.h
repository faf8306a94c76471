#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/datasets/recording_reader.h"
#include "pipelines/anchors/anchors.h"
#include "pipelines/cluster/executor.h"
#include "scene/given_matches.h"

namespace cairn {

struct RunOptions {
  std::vector<std::filesystem::path> inputs;
  std::filesystem::path output;
  InputOptions input;
  AnchorOptions anchors;
  std::filesystem::path ground_truth;  ///< Of the first input. If empty, one lying beside it is used.
  bool no_loops = false;
  std::string until;  ///< The last stage to run; empty for all.
  std::filesystem::path config;
  std::vector<std::string> assignments;  ///< "KEY=VALUE"
  std::uint64_t seed = 0;
  bool dense = false;
  std::string estimator;  ///< Overrides the setting, unless it is empty.
  ExecutorOptions executor;
  std::filesystem::path matches{};  ///< A COLMAP database, whose keypoints and matches replace our own.
  GivenMatches given_matches{};     ///< The same from memory.
  int shards = 0;  ///< Jobs for features, and for matching. With 0: none on this machine, and by their size on Slurm.
};

/// In order.
std::vector<std::string> stage_names();

/// Reconstructs the inputs and fills the run folder, reusing what an earlier run left there. Returns a few lines on the
/// result, for people. Throws InputError, or ReconstructionError after writing its cause to summary.json.
std::string run_reconstruction(const RunOptions& options);

}  // namespace cairn
