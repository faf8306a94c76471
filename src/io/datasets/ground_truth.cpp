#include "io/datasets/ground_truth.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "io/datasets/file_search.h"
#include "io/layouts/layout.h"
#include "io/trajectories/trajectory_file.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> ground_truth_places(const InputPlace& place) {
  if (!place.owns_folder) return {};
  const fs::path& folder = place.folder;
  std::vector<fs::path> places;
  if (place.layout->truth_files != nullptr) places = place.layout->truth_files(place);
  places.push_back(folder / "groundtruth.txt");
  if (folder.filename() == "images" || folder.filename() == "frames")
    places.push_back(folder.parent_path() / "groundtruth.txt");
  return places;
}

/// Finds frames by their first image: by its name, or by its file name or stem where no other has the same.
class FramesByName {
 public:
  explicit FramesByName(const std::vector<FrameSource>& frames) {
    for (const FrameSource& frame : frames) {
      const std::vector<std::string> keys = keys_of(frame.images[0].name);
      for (std::size_t i = 0; i < keys.size(); ++i) {
        if (const auto [entry, is_new] = frames_.emplace(std::pair(i, keys[i]), &frame); !is_new)
          entry->second = nullptr;
      }
    }
  }

  const FrameSource* find(const std::string& name) const {
    const std::vector<std::string> keys = keys_of(name);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (const auto found = frames_.find({i, keys[i]}); found != frames_.end()) return found->second;
    }
    return nullptr;
  }

 private:
  static std::vector<std::string> keys_of(std::string name) {
    std::ranges::replace(name, '\\', '/');
    const fs::path path(name);
    return {name, path.filename(), has_image_extension(path) ? path.stem() : path.filename()};
  }

  std::map<std::pair<std::size_t, std::string>, const FrameSource*> frames_;
};

/// Keeps the poses that name a frame, in the frames' order.
void stamp_by_names(const fs::path& file, const std::vector<FrameSource>& frames, Trajectory& truth) {
  const FramesByName by_name(frames);
  std::map<const FrameSource*, std::pair<std::string, Rigid3>> rows;
  for (std::size_t i = 0; i < truth.names.size(); ++i) {
    const FrameSource* frame = by_name.find(truth.names[i]);
    if (!frame) continue;
    const bool is_exact = truth.names[i] == frame->images[0].name;
    if (is_exact || !rows.contains(frame)) rows[frame] = {frame->images[0].name, truth.poses[i].world_from_cam};
  }
  if (rows.empty()) {
    throw InputError(file,
                     fmt::format("names none of the input's images: it has {}, and the input {}", truth.names[0],
                                 frames[0].images[0].name),
                     "Give the ground truth of this input");
  }
  truth.poses.clear();
  truth.names.clear();
  for (const auto& [frame, row] : rows) {
    truth.names.push_back(row.first);
    truth.poses.push_back({frame->time_ns, row.second});
  }
}

void stamp_by_rows(const std::vector<FrameSource>& frames, Trajectory& truth) {
  if (truth.poses.size() != frames.size()) {
    log_warning("The ground truth has {} poses without times for {} frames. They are paired from the start.",
                truth.poses.size(), frames.size());
  }
  truth.poses.resize(std::min(truth.poses.size(), frames.size()));
  for (std::size_t i = 0; i < truth.poses.size(); ++i) truth.poses[i].time_ns = frames[i].time_ns;
}

}  // namespace

std::optional<fs::path> ground_truth_file(const fs::path& input) {
  for (const fs::path& file : ground_truth_places(recognise_input({input}, {}))) {
    if (is_plain_file(file)) return file;
  }
  return std::nullopt;
}

std::optional<Trajectory> find_ground_truth(const fs::path& input, const InputOptions& options) {
  const std::optional<fs::path> file = ground_truth_file(input);
  if (!file) return std::nullopt;
  try {
    return read_ground_truth(*file, input, options);
  } catch (const InputError& error) {
    const std::string folder = (file->parent_path() / "").string();
    const std::string message = error.what();
    log_warning("The ground truth is not used. {}", message.substr(message.starts_with(folder) ? folder.size() : 0));
    return std::nullopt;
  }
}

Trajectory read_ground_truth(const fs::path& file, const fs::path& input, const InputOptions& options) {
  return read_ground_truth(file, std::vector{input}, options);
}

Trajectory read_ground_truth(const fs::path& file, const std::vector<fs::path>& inputs, const InputOptions& options) {
  const InputPlace place = recognise_input(inputs, options);
  TrajectoryFile stored = read_trajectory_file(file);
  Trajectory& truth = stored.trajectory;
  if (!truth.names.empty() && !(truth.has_times && stored.format == "cairn")) {
    stamp_by_names(file, list_input(place, options).recording.frames, truth);
  } else if (!truth.has_times) {
    stamp_by_rows(list_input(place, options).recording.frames, truth);
  }
  truth.has_times = true;
  if (truth.has_rotations && place.layout->tracked_from_camera != nullptr) {
    const Rigid3 tracked_from_cam = place.layout->tracked_from_camera(file, stored.format, place, options);
    for (StampedPose& pose : truth.poses) pose.world_from_cam = pose.world_from_cam * tracked_from_cam;
  }
  return std::move(truth);
}

}  // namespace cairn
