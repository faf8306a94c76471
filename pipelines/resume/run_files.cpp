#include "pipelines/resume/run_files.h"

#include <unistd.h>

#include <algorithm>

#include "pipelines/stages/stages.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

class RunFileFinder {
 public:
  explicit RunFileFinder(const fs::path& folder) : folder_(folder) {}

  /// See Stage::results for N.
  void add(const fs::path& place, const Names& files) {
    for (const std::string_view file : files) {
      const fs::path name = place / file;
      if (name.stem() == "N") {
        std::ranges::copy(numbered(name.parent_path(), name.extension()), std::back_inserter(names));
      } else if (std::error_code ignored; fs::exists(fs::symlink_status(folder_ / name, ignored))) {
        names.push_back(name);
      }
    }
  }

  /// The entries of `place` that are called a number and this extension.
  std::vector<fs::path> numbered(const fs::path& place, const fs::path& extension) const {
    std::vector<fs::path> found;
    std::error_code no_folder;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_ / place, no_folder)) {
      const fs::path name = entry.path().filename();
      if (name.extension() == extension && name.stem().string().find_first_not_of("0123456789") == std::string::npos)
        found.push_back(place / name);
    }
    return found;
  }

  void add_model(const fs::path& place) { add(place, {"trajectory.txt", "points.ply", "trajectories/N.txt"}); }

  std::vector<std::string> names;

 private:
  const fs::path& folder_;
};

}  // namespace

std::vector<std::string> run_files_in(const fs::path& folder, const std::function<bool(const Stage&)>& is_taken) {
  RunFileFinder finder(folder);
  finder.add(
      {}, {"manifest.json", "summary.json", "cameras.json", "metrics.json", "timings.json", "log.txt", "report.html"});
  finder.add_model({});
  for (const fs::path& model : finder.numbered("models", "")) finder.add_model(model);
  for (const Stage* stage : all_stages()) {
    finder.add(stage->folder(), {kFiguresName, kMapName, kStateName});
    finder.add_model(stage->folder());
    finder.add(stage->folder(), stage->files);
    if (is_taken(*stage)) finder.add({}, stage->results);
  }
  return finder.names;
}

bool is_unlinked_file(const fs::path& path) { return fs::is_regular_file(fs::symlink_status(path)); }

bool repeats_exactly(const std::string& name) { return name != "log.txt" && name != "timings.json"; }

std::vector<std::string> files_below(const fs::path& folder) {
  std::vector<std::string> names;
  std::error_code no_folder;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder, no_folder)) {
    if (!fs::is_directory(entry.symlink_status())) names.push_back(entry.path().lexically_relative(folder));
  }
  return names;
}

void remove_empty_folders_above(const fs::path& folder, const fs::path& name) {
  for (fs::path above = name.parent_path(); !above.empty(); above = above.parent_path())
    rmdir((folder / above).c_str());
}

}  // namespace cairn
