#include "pipelines/resume/run_files.h"

#include <unistd.h>

#include <algorithm>

#include "pipelines/run/run.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

class RunFileFinder {
 public:
  explicit RunFileFinder(const fs::path& folder) : folder_(folder) {}

  void add(const fs::path& place, std::initializer_list<const char*> files) {
    for (const char* file : files) {
      if (std::error_code ignored; fs::exists(fs::symlink_status(folder_ / place / file, ignored)))
        names.push_back(place / file);
    }
  }

  /// The entries of `place` that are called a number and this extension.
  std::vector<fs::path> numbered(const fs::path& place, const char* extension) const {
    std::vector<fs::path> found;
    std::error_code no_folder;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_ / place, no_folder)) {
      const fs::path name = entry.path().filename();
      if (name.extension() == extension && name.stem().string().find_first_not_of("0123456789") == std::string::npos)
        found.push_back(place / name);
    }
    return found;
  }

  void add_numbered(const fs::path& place, const char* extension) {
    std::ranges::copy(numbered(place, extension), std::back_inserter(names));
  }

  void add_model(const fs::path& place) {
    add(place, {"trajectory.txt", "points.ply"});
    add_numbered(place / "trajectories", ".txt");
  }

  std::vector<std::string> names;

 private:
  const fs::path& folder_;
};

}  // namespace

std::vector<std::string> run_files_in(const fs::path& folder, const RunFileKinds& kinds) {
  RunFileFinder finder(folder);
  finder.add(
      {}, {"manifest.json", "summary.json", "cameras.json", "metrics.json", "timings.json", "log.txt", "report.html"});
  finder.add_model({});
  for (const fs::path& model : finder.numbered("models", "")) finder.add_model(model);
  for (const std::string& stage : stage_names()) {
    finder.add("stages/" + stage, {"stage.json", "map.bin", "state.bin"});
    finder.add_model("stages/" + stage);
  }
  finder.add("stages",
             {"features/descriptors.bin", "features/photos.bin", "matches/pairs.bin", "filter/covariances.txt"});
  if (kinds.dense) finder.add({}, {"dense.ply", "mesh.ply"});
  if (kinds.filter) finder.add({}, {"covariances.txt"});
  if (kinds.inertial) {
    finder.add({}, {"imu.json", "imu_states.csv"});
    for (const char* extension : {".json", ".csv"}) finder.add_numbered("imu", extension);
  }
  return finder.names;
}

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
