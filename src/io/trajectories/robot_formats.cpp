#include "io/trajectories/robot_formats.h"

#include <fmt/ranges.h>

#include <map>
#include <sstream>

#include "base/files.h"
#include "io/datasets/file_search.h"
#include "io/datasets/time_lists.h"
#include "io/models/clouds/cursor.h"
#include "io/text/limits.h"
#include "io/text/text.h"
#include "scene/geodesy.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// The values of one echoed message, by their key and that of the map around it: "position.x".
using EchoedValues = std::map<std::string, std::string>;

/// Empty unless the message has a time and a pose.
std::string echoed_row(const EchoedValues& values) {
  const auto value = [&](const std::string& key, const std::string& other) {
    const auto found = values.contains(key) ? values.find(key) : values.find(other);
    return found == values.end() ? "" : found->second;
  };
  std::vector<std::string> row{value("stamp.sec", "stamp.secs"), value("stamp.nanosec", "stamp.nsecs")};
  for (const std::string axis : {"x", "y", "z"}) row.push_back(value("position." + axis, "translation." + axis));
  for (const std::string axis : {"x", "y", "z", "w"}) row.push_back(value("orientation." + axis, "rotation." + axis));
  return std::ranges::count(row, "") > 0 ? "" : fmt::format("{}", fmt::join(row, " "));
}

const char* other_kind_of(const Table& table) {
  const std::string preamble = to_lower(table.preamble());
  const std::string first = table.empty() ? "" : to_lower(table[0].text(0));
  const auto has = [&](const char* word) { return preamble.find(word) != std::string::npos; };
  if (preamble.starts_with("ply\n") || first == "ply") return "a point cloud or mesh";
  if (first.starts_with("vertex") || first.starts_with("edge")) return "a pose graph, which cairn posegraph solves";
  if (trim(preamble).starts_with('{') || first.starts_with('{')) return "JSON";
  if (has("%yaml") || first == "p0:" || has("camera_matrix") || has("intrinsics")) return "a calibration";
  if ((has("gyr") || has("angular_velocity") || has("w_rs_s_x")) && !has("p_rs_r_x") && !has("position") &&
      !table.empty() && table[0].size() < 8)
    return "an IMU record";
  if (has("linear_acceleration") && !has("position")) return "an IMU record";
  if (!table.empty() && table[0].size() == 2 && has_image_extension(table[0].text(1))) return "a list of images";
  const bool is_matrix = table.size() == 3 && table[2].size() == 3 && table[1].is_number(0) && table[2].is_number(2) &&
                         table[0].size() == 3 && table[0].is_number(0) && table[0].number(0) > kMinPhotoSidePx &&
                         table[1].number(0) == 0 && table[2].number(2) == 1;
  return is_matrix ? "a camera matrix" : nullptr;
}

}  // namespace

std::optional<TrajectoryFile> read_pcd_trajectory(const fs::path& path) {
  constexpr std::size_t kHeaderBytes = 256;
  const std::string start = read_file_part(path, 0, kHeaderBytes);
  if (start.find("\nFIELDS ") == std::string::npos) return std::nullopt;
  if (start.find(" yaw") == std::string::npos)
    throw InputError(path, "is a point cloud, not a trajectory", "Of LIO-SAM's files, give transformations.pcd");
  const std::string bytes = read_file(path);
  CloudCursor cursor(path, bytes);
  const Eigen::MatrixXd values =
      parse_pcd_fields(cursor, std::array<std::string_view, 7>{"x", "y", "z", "roll", "pitch", "yaw", "time"});
  TrajectoryFile file{{}, "lio-sam", {}};
  for (const auto& pose : values.colwise()) {
    if (!(pose.norm() < kMaxMagnitude && pose[6] > to_seconds(kEarliestTimeNs) && pose[6] < to_seconds(kLatestTimeNs)))
      throw InputError(path, fmt::format("has no finite pose and time in point {}", file.trajectory.poses.size() + 1),
                       "Save the map again");
    file.trajectory.poses.push_back(
        {to_nanoseconds(pose[6]), {rotation_of_angles(pose.segment<3>(3)), pose.head<3>()}});
  }
  return file;
}

std::optional<TrajectoryFile> read_oxts_trajectory(const fs::path& path) {
  const fs::path folder = path.filename() == "timestamps.txt" ? path.parent_path() : path;
  const auto record = [&](std::size_t number) { return folder / "data" / fmt::format("{:010}.txt", number); };
  if (!is_plain_file(folder / "timestamps.txt") || !is_plain_file(record(0))) return std::nullopt;
  const std::vector<std::optional<std::int64_t>> times_ns = read_dates(folder / "timestamps.txt");
  TrajectoryFile file{{}, "oxts", {}};
  for (std::size_t i = 0; i < times_ns.size(); ++i) {
    if (!times_ns[i] || !is_plain_file(record(i))) continue;
    const Table table(record(i));
    if (table.empty()) continue;
    const TableRow& row = table[0];
    row.require(6, "latitude, longitude, altitude, roll, pitch, yaw");
    const GpsFix fix{row.number(0), row.number(1), row.number(2)};
    if (!file.origin) file.origin = fix;
    file.trajectory.poses.push_back(
        {*times_ns[i],
         {rotation_of_angles({row.number(3), row.number(4), row.number(5)}), east_north_up(fix, *file.origin)}});
  }
  return file;
}

std::string echoed_poses_as_table(std::string text) {
  if (!trim(text).starts_with("header:")) return text;
  std::istringstream lines(text);
  std::string table = "sec nsec x y z qx qy qz qw";
  std::string map_name;
  EchoedValues values;
  for (std::string line; std::getline(lines, line); table += '\n') {
    const std::size_t colon = line.find(':');
    if (line.starts_with("---")) values.clear();
    if (colon == std::string::npos) continue;
    const std::string key(trim(std::string_view(line).substr(0, colon)));
    const std::string_view value = trim(std::string_view(line).substr(colon + 1));
    if (value.empty()) map_name = key;
    if (!value.empty()) values[fmt::format("{}.{}", map_name, key)] = value == ".nan" ? "nan" : value;
    if (key == "w") table += echoed_row(values);
  }
  return table;
}

void refuse_other_kind(const Table& table) {
  if (const char* kind = other_kind_of(table))
    throw InputError(table.path(), fmt::format("is not a trajectory, but {}", kind),
                     "Give a file of poses, a COLMAP model, a bag or a run folder");
}

}  // namespace cairn
