#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/recording_reader.h"
#include "pipelines/anchors.h"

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
};

/// In order.
std::vector<std::string> stage_names();

/// Reconstructs the inputs and fills the run folder. Returns a few lines on the result, for people. Throws InputError,
/// or ReconstructionError after writing its cause to summary.json.
std::string run_reconstruction(const RunOptions& options);

}  // namespace cairn
