#include "io/datasets/ground_truth.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "io/calibration/setting.h"
#include "io/datasets/file_search.h"
#include "io/datasets/listing.h"
#include "io/text/text.h"
#include "io/trajectories/trajectory_file.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> ground_truth_places(const InputPlace& place) {
  if (!place.owns_folder) return {};
  const fs::path& folder = place.folder;
  std::vector<fs::path> places;
  if (place.layout == Layout::kAsl) {
    for (const char* sensor : {"state_groundtruth_estimate0", "mocap0", "vicon0"}) {
      places.push_back(folder / sensor / "data.csv");
    }
  } else if (place.layout == Layout::kKitti) {
    places = {folder.parent_path().parent_path() / "poses" / (folder.filename().string() + ".txt"),
              folder / "poses.txt"};
  }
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

/// The first camera's pose in the frame that the file follows.
Rigid3 tracked_from_camera(const fs::path& file, const std::string& format, const InputPlace& place,
                           const InputOptions& options) {
  const bool follows_asl_body = place.layout == Layout::kAsl && format == "euroc";
  if (!follows_asl_body && (place.layout != Layout::kKitti || format != "kitti")) return {};
  const std::optional<Rigid3> body_from_rig = read_input_calibration(place, options).calibration.body_from_rig;
  if (!follows_asl_body) return body_from_rig.value_or(Rigid3{});
  if (!body_from_rig) {
    throw InputError(file, "holds poses of the body, and the calibration does not place the camera on it",
                     "Give a calibration with the IMU's pose, or the camera's poses in TUM format");
  }
  const fs::path sensor = file.parent_path() / "sensor.yaml";
  if (!is_plain_file(sensor)) return *body_from_rig;
  const Setting body_from_tracked = Setting::parse(sensor, read_text(sensor))["T_BS"];
  return body_from_tracked ? body_from_tracked.transform().inverse() * *body_from_rig : *body_from_rig;
}

}  // namespace

std::optional<fs::path> ground_truth_file(const fs::path& input) {
  for (const fs::path& file : ground_truth_places(recognise_input({input}))) {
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
  const InputPlace place = recognise_input(inputs);
  TrajectoryFile stored = read_trajectory_file(file);
  Trajectory& truth = stored.trajectory;
  if (!truth.names.empty() && !(truth.has_times && stored.format == "cairn")) {
    stamp_by_names(file, list_input(place, options).recording.frames, truth);
  } else if (!truth.has_times) {
    stamp_by_rows(list_input(place, options).recording.frames, truth);
  }
  truth.has_times = true;
  if (truth.has_rotations) {
    const Rigid3 tracked_from_cam = tracked_from_camera(file, stored.format, place, options);
    for (StampedPose& pose : truth.poses) pose.world_from_cam = pose.world_from_cam * tracked_from_cam;
  }
  return std::move(truth);
}

}  // namespace cairn
