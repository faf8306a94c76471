#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "io/datasets/recording_reader.h"
#include "scene/trajectory.h"

// True poses of the first camera, on the clock of the input's frames. They are kept apart from Recording so that no
// estimator can see them.
namespace cairn {

/// The file that the input's layout keeps its ground truth in, if it is there.
std::optional<std::filesystem::path> ground_truth_file(const std::filesystem::path& input);

/// The ground truth lying beside an input. One that cannot be used is a warning, since nobody asked for it.
std::optional<Trajectory> find_ground_truth(const std::filesystem::path& input, const InputOptions& options);

/// Rows with image names take their image's time, and rows without times that of the frame with their number.
/// For an ASL input, a file in EuRoC's format holds poses of the body; any other file holds the camera's.
Trajectory read_ground_truth(const std::filesystem::path& file, const std::filesystem::path& input,
                             const InputOptions& options);
Trajectory read_ground_truth(const std::filesystem::path& file, const std::vector<std::filesystem::path>& inputs,
                             const InputOptions& options);

}  // namespace cairn
