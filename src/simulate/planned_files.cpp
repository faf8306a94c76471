#include "simulate/planned_files.h"

#include <nlohmann/json.hpp>
#include <set>

#include "base/error.h"
#include "base/files.h"
#include "base/json.h"
#include "base/parallel.h"
#include "base/progress.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFileListName = "simulation.json";
constexpr const char* kFileListFormat = "cairn-simulation";
constexpr int kFileListVersion = 1;
constexpr const char* kPlanned = "planned";  // In place of a hash, until all files are written.

[[noreturn]] void refuse_to_replace(const fs::path& path) {
  throw InputError(path, "is in the way, and is not as cairn simulate wrote it", "Move it, or choose another folder");
}

/// Everything but folders, at or below `path`. Links are not followed.
std::set<fs::path> entries_below(const fs::path& path) {
  const fs::file_status status = fs::symlink_status(path);
  if (!fs::exists(status)) return {};
  if (!fs::is_directory(status)) return {path};
  std::set<fs::path> entries;
  for (const fs::directory_entry& entry : fs::directory_iterator(path)) entries.merge(entries_below(entry.path()));
  return entries;
}

/// An interrupted write_file leaves ".NAME.PID.partial".
fs::path finished_name_of(const fs::path& file) {
  const std::string name = file.stem().stem();
  return file.extension() == ".partial" && name.starts_with('.') ? file.parent_path() / name.substr(1) : file;
}

/// What an earlier call wrote and nobody has changed. The list itself is not trusted to stay within the folder.
std::set<fs::path> earlier_simulated_files(const fs::path& folder) {
  const fs::path list_path = folder / kFileListName;
  if (!fs::exists(list_path)) return {};
  const auto list = nlohmann::json::parse(read_file(list_path), nullptr, false);
  if (!list.contains("format") || list["format"] != kFileListFormat || !list.contains("files"))
    refuse_to_replace(list_path);
  if (list.contains("version") && list["version"].is_number())
    refuse_newer_format(list_path, list["version"], kFileListVersion);
  std::set<fs::path> files = entries_below(folder);
  std::erase_if(files, [&](const fs::path& file) {
    const auto hash = list["files"].find(finished_name_of(file).lexically_relative(folder).generic_string());
    if (hash == list["files"].end() || !fs::is_regular_file(fs::symlink_status(file))) return true;
    return *hash != kPlanned && *hash != hash_file(file);
  });
  return files;
}

void make_room_for(const std::vector<PlannedFile>& files, const fs::path& folder) {
  if (fs::exists(folder) && !fs::is_directory(folder))
    throw InputError(folder, "is not a folder", "Choose another path");
  const std::set<fs::path> earlier = earlier_simulated_files(folder);
  std::set<fs::path> tops;
  for (const PlannedFile& file : files) tops.insert(folder / *fs::path(file.name).begin());
  for (const fs::path& top : tops) {
    for (const fs::path& entry : entries_below(top)) {
      if (!earlier.contains(entry)) refuse_to_replace(entry);
    }
  }
  for (const fs::path& file : earlier) {
    // Emptied folders go too: they would make the new recording look like another layout.
    fs::path name = file.lexically_relative(folder);
    for (std::error_code not_empty; !name.empty() && fs::remove(folder / name, not_empty);) name = name.parent_path();
  }
}

}  // namespace

PlannedFile planned_text(std::string name, std::string text) {
  return {std::move(name), [text = std::move(text)](const fs::path& path) { write_file(path, text); }};
}

void write_planned_files(const std::vector<PlannedFile>& files, const fs::path& folder) {
  try {
    make_room_for(files, folder);
  } catch (const fs::filesystem_error& error) {
    throw InputError(error.path1(), "cannot be used: " + error.code().message(), "Choose a writable folder");
  }
  const auto write_list = [&](const std::vector<std::string>& hashes) {
    nlohmann::json listed;  // Sorted by name, and quick for many keys.
    for (std::size_t i = 0; i < files.size(); ++i) listed[files[i].name] = hashes[i];
    write_json(folder / kFileListName, {{"format", kFileListFormat}, {"version", kFileListVersion}, {"files", listed}});
  };
  write_list(std::vector<std::string>(files.size(), kPlanned));
  Progress progress("rendering", files.size());
  const std::vector<std::string> hashes = parallel_map(files.size(), [&](std::size_t i) {
    files[i].write(folder / files[i].name);
    progress.advance();
    return hash_file(folder / files[i].name);
  });
  write_list(hashes);
}

}  // namespace cairn
