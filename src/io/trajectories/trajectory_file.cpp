#include "io/trajectories/trajectory_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/parallel.h"
#include "io/bags/bag_trajectory.h"
#include "io/datasets/time_lists.h"
#include "io/models/colmap/colmap_model.h"
#include "io/survey/gps_table.h"
#include "io/text/json_file.h"
#include "io/text/text.h"
#include "io/trajectories/pose_columns.h"
#include "io/trajectories/robot_formats.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// Reorders poses and names by `less`, which compares indices. Equal ones keep their order.
template <typename Less>
void sort_trajectory(Trajectory& trajectory, const Less& less) {
  std::vector<std::size_t> order(trajectory.poses.size());
  std::iota(order.begin(), order.end(), 0);
  if (std::ranges::is_sorted(order, less)) return;
  std::ranges::stable_sort(order, less);
  const Trajectory unsorted = trajectory;
  for (std::size_t i = 0; i < order.size(); ++i) {
    trajectory.poses[i] = unsorted.poses[order[i]];
    if (!unsorted.names.empty()) trajectory.names[i] = unsorted.names[order[i]];
  }
}

DetectedTimeUnit chosen_time_unit(const Table& table, std::size_t column, const TrajectoryReadOptions& options) {
  return options.time_unit ? DetectedTimeUnit{*options.time_unit, false} : table.time_unit(column);
}

/// Whether the header has a latitude, and no x that would be the better position.
bool titles_degrees(const Table& table) {
  const auto has = [&](bool (*is_title)(const std::string&)) {
    return std::ranges::any_of(table.header(), is_title, to_lower);
  };
  return has([](const std::string& title) { return title.find("lat") != std::string::npos; }) &&
         !has([](const std::string& title) { return title == "x" || title == "tx"; });
}

TrajectoryFile read_pose_table(const fs::path& path, const TrajectoryReadOptions& options) {
  constexpr std::size_t kRowsPerChunk = 4096;
  const Table table(path, echoed_poses_as_table(read_text(path)));
  refuse_other_kind(table);
  if (std::optional<GpsTable> gps = titles_degrees(table) ? read_gps_table(table, options.origin) : std::nullopt)
    return {std::move(gps->positions), "gps", {}, gps->origin};
  if (std::ranges::none_of(table,
                           [](const TableRow& row) { return row.is_number(0) || row.is_number(row.size() - 1); })) {
    throw InputError(path, "holds no poses", "Give a trajectory with at least one row of numbers");
  }
  const PoseColumns columns = detect_pose_columns(table);
  TrajectoryFile file{{}, columns.format, {}};
  Trajectory& trajectory = file.trajectory;
  trajectory.has_times = columns.time.has_value();
  trajectory.has_rotations = columns.has_rotation();
  if (columns.time && !columns.nanoseconds) file.time_unit = chosen_time_unit(table, *columns.time, options);
  const auto read_row = [&](std::size_t i) {
    const Rigid3 pose = read_pose(table[i], columns);
    const std::int64_t time_ns = columns.time ? table[i].time_ns(*columns.time, file.time_unit.unit) : 0;
    const std::int64_t fraction_ns = columns.nanoseconds ? table[i].integer(*columns.nanoseconds) : 0;
    if (fraction_ns < 0 || fraction_ns >= kNsPerSecond)
      table[i].fail("the nanoseconds are not within one second", "Correct the row");
    return StampedPose{time_ns + fraction_ns, pose};
  };
  trajectory.poses = parallel_map(table.size(), read_row, kRowsPerChunk);
  if (columns.has_name) {
    for (const TableRow& row : table) trajectory.names.emplace_back(read_pose_name(row, columns));
  }
  return file;
}

TrajectoryFile read_colmap_trajectory(const fs::path& images_file) {
  TrajectoryFile file{{}, "colmap", {}};
  file.trajectory.has_times = false;
  for (const ColmapImage& image : read_colmap_images(images_file)) {
    file.trajectory.poses.push_back({0, image.cam_from_world.inverse()});
    file.trajectory.names.push_back(image.name);
  }
  if (file.trajectory.poses.empty()) throw InputError(images_file, "holds no images", "Give a model with poses");
  return file;
}

/// The name of each pose in a run's trajectory: the first image of the main model at its time. Empty if one is missing.
std::vector<std::string> run_image_names(const fs::path& cameras_file, const Trajectory& trajectory) {
  constexpr int kNewestFormat = 1;
  std::map<std::int64_t, std::string> name_at;
  try {
    const Json cameras = read_json(cameras_file);
    refuse_newer_format(cameras_file, cameras.at("format_version"), kNewestFormat);
    for (const Json& image : cameras.at("images")) {
      if (image.value("model", 0.0) != 0 || !image.at("time_ns").is_number_integer()) continue;
      name_at.emplace(image.at("time_ns").get<std::int64_t>(), image.at("name").get<std::string>());
    }
  } catch (const Json::exception& error) {
    throw InputError(cameras_file, fmt::format("is damaged ({})", error.what()), "Give the run's trajectory.txt");
  }
  std::vector<std::string> names;
  for (const StampedPose& pose : trajectory.poses) {
    const auto found = name_at.find(pose.time_ns);
    if (found == name_at.end()) return {};
    names.push_back(found->second);
  }
  return names;
}

TrajectoryFile read_run_trajectory(const fs::path& folder, TrajectoryReadOptions options) {
  options.time_unit = TimeUnit::kSeconds;
  TrajectoryFile file = read_pose_table(folder / "trajectory.txt", options);
  file.format = "cairn";
  if (is_plain_file(folder / "cameras.json")) {
    file.trajectory.names = run_image_names(folder / "cameras.json", file.trajectory);
  }
  return file;
}

TrajectoryFile read_any_trajectory(const fs::path& path, const TrajectoryReadOptions& options) {
  if (is_plain_file(path / "trajectory.txt")) return read_run_trajectory(path, options);
  if (const std::optional<fs::path> images = find_colmap_images(path)) return read_colmap_trajectory(*images);
  if (std::optional<TrajectoryFile> oxts = read_oxts_trajectory(path)) return std::move(*oxts);
  std::vector<std::string> warnings;
  if (std::optional<Trajectory> poses = read_bag_trajectory(path, warnings))
    return {std::move(*poses), "bag", {}, {}, 0, warnings};
  if (is_folder(path)) {
    throw InputError(path, "holds neither a cairn run (trajectory.txt) nor a COLMAP model (images.bin or images.txt)",
                     "Give one of those, or a trajectory file");
  }
  if (std::optional<TrajectoryFile> pcd = read_pcd_trajectory(path)) return std::move(*pcd);
  return read_pose_table(path, options);
}

/// After the poses have their times, since those may go by rows.
void drop_lost_poses(const fs::path& path, TrajectoryFile& file) {
  Trajectory& trajectory = file.trajectory;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < trajectory.poses.size(); ++i) {
    if (trajectory.poses[i].world_from_cam.translation.hasNaN()) continue;
    if (!trajectory.names.empty()) std::swap(trajectory.names[kept], trajectory.names[i]);
    trajectory.poses[kept++] = trajectory.poses[i];
  }
  if (kept == 0) throw InputError(path, "holds no finite pose", "Give a trajectory with at least one");
  file.lost_poses = trajectory.poses.size() - kept;
  trajectory.poses.resize(kept);
  trajectory.names.resize(std::min(kept, trajectory.names.size()));
}

void take_times_from(const Table& times, const TrajectoryReadOptions& options, TrajectoryFile& file) {
  std::vector<StampedPose>& poses = file.trajectory.poses;
  if (times.size() != poses.size()) {
    throw InputError(times.path(), fmt::format("has {} times for {} poses", times.size(), poses.size()),
                     "Give one time for each pose");
  }
  file.time_unit = chosen_time_unit(times, 0, options);
  for (std::size_t i = 0; i < poses.size(); ++i) poses[i].time_ns = times[i].time_ns(0, file.time_unit.unit);
  file.trajectory.has_times = true;
}

/// Recorders name each image after its time: "1403636584763555584.png".
void take_times_from_dated_names(const TrajectoryReadOptions& options, TrajectoryFile& file) {
  const std::optional<Table> times = numbers_in_names(file.trajectory.names);
  if (times && !times->time_unit(0).is_guess) take_times_from(*times, options, file);
}

/// Gives the poses times from wherever there are some, or else numbers them.
void supply_times(const fs::path& path, const TrajectoryReadOptions& options, TrajectoryFile& file) {
  Trajectory& trajectory = file.trajectory;
  const std::vector<std::string>& names = trajectory.names;
  if (!names.empty()) {
    sort_trajectory(trajectory, [&](std::size_t a, std::size_t b) { return natural_less(names[a], names[b]); });
  }
  for (std::size_t i = 0; i < trajectory.poses.size(); ++i) {
    trajectory.poses[i].time_ns = static_cast<std::int64_t>(i) * kNsPerSecond;
  }
  const fs::path kitti_times = path.parent_path() / ".." / "sequences" / path.stem() / "times.txt";
  if (!options.times_file.empty()) {
    take_times_from(read_times_table(options.times_file), options, file);
  } else if (!names.empty()) {
    take_times_from_dated_names(options, file);
  } else if (is_plain_file(kitti_times)) {
    const Table times = read_times_table(kitti_times);
    if (times.size() == trajectory.poses.size()) take_times_from(times, options, file);
  }
}

}  // namespace

TrajectoryFile read_trajectory_file(const fs::path& path, const TrajectoryReadOptions& options) {
  TrajectoryFile file = read_any_trajectory(path, options);
  if (!file.trajectory.has_times) supply_times(path, options, file);
  drop_lost_poses(path, file);
  const std::vector<StampedPose>& poses = file.trajectory.poses;
  sort_trajectory(file.trajectory, [&](std::size_t a, std::size_t b) { return poses[a].time_ns < poses[b].time_ns; });
  return file;
}

std::string describe(const TrajectoryFile& file) {
  const Trajectory& trajectory = file.trajectory;
  const std::string times = fmt::format("times in {}", time_unit_name(file.time_unit.unit));
  return fmt::format("{} poses, {}, {}{}{}", trajectory.poses.size(), file.format,
                     trajectory.has_times ? times : "no times", trajectory.names.empty() ? "" : ", image names",
                     file.lost_poses > 0 ? fmt::format(", {} lost frames dropped", file.lost_poses) : "");
}

Trajectory read_trajectory(const fs::path& path, const TrajectoryReadOptions& options) {
  TrajectoryFile file = read_trajectory_file(path, options);
  if (file.time_unit.unit != TimeUnit::kSeconds || file.lost_poses > 0)
    log_info("{}: {}", path.filename().string(), describe(file));
  for (const std::string& warning : file.warnings) log_warning("{}", warning);
  return std::move(file.trajectory);
}

}  // namespace cairn
