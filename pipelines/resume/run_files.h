#pragma once

#include <filesystem>
#include <string>
#include <vector>

// The names of a run's files. A name is a path from the run folder.
namespace cairn {

/// The files that only some runs write.
struct RunFileKinds {
  bool dense = false;
  bool inertial = false;
  bool filter = false;
};

/// What is in a folder under a name that such a run may write, whoever wrote it and whatever it is.
std::vector<std::string> run_files_in(const std::filesystem::path& folder, const RunFileKinds& kinds);

/// Whether a file has the same bytes in every run.
bool repeats_exactly(const std::string& name);

/// The names of everything but folders below `folder`. Links are not followed.
std::vector<std::string> files_below(const std::filesystem::path& folder);

/// Up to `folder`, which stays.
void remove_empty_folders_above(const std::filesystem::path& folder, const std::filesystem::path& name);

}  // namespace cairn
