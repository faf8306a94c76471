#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

// The names of a run's files. A name is a path from the run folder.
namespace cairn {

struct Stage;

// In a stage's folder.
constexpr const char* kFiguresName = "stage.json";
constexpr const char* kMapName = "map.bin";
constexpr const char* kStateName = "state.bin";
constexpr const char* kPairsName = "pairs.bin";              ///< Only of the matches stage.
constexpr const char* kDescriptorsName = "descriptors.bin";  ///< Only where the stage made new keypoints.

/// What is in a folder under a name that a run may write, whoever wrote it and whatever it is. A stage's results count
/// only if it `is_taken`.
std::vector<std::string> run_files_in(const std::filesystem::path& folder,
                                      const std::function<bool(const Stage&)>& is_taken);

/// A regular file, and no link to one.
bool is_unlinked_file(const std::filesystem::path& path);

/// Whether a file has the same bytes in every run.
bool repeats_exactly(const std::string& name);

/// The names of everything but folders below `folder`. Links are not followed.
std::vector<std::string> files_below(const std::filesystem::path& folder);

/// Up to `folder`, which stays.
void remove_empty_folders_above(const std::filesystem::path& folder, const std::filesystem::path& name);

}  // namespace cairn
