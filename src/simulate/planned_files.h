#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace cairn {

struct PlannedFile {
  std::string name;  ///< Relative to the folder, with forward slashes.
  std::function<void(const std::filesystem::path&)> write;
};

PlannedFile planned_text(std::string name, std::string text);

/// Writes the files in parallel, and lists them with their hashes in simulation.json. Files of an earlier call that are
/// unchanged are removed first. If any other file is in the way, or would be mixed in with the new ones, it throws
/// InputError before changing anything.
void write_planned_files(const std::vector<PlannedFile>& files, const std::filesystem::path& folder);

}  // namespace cairn
