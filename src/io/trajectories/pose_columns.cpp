#include "io/trajectories/pose_columns.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numbers>

#include "io/text/numbers.h"
#include "io/text/text.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

/// How far R'R may be from the identity, and a quaternion's length from 1: enough for two printed decimals.
constexpr double kRotationTolerance = 0.05;
/// The same where it decides between two readings of a row: enough for four.
constexpr double kExactUnit = 1e-3;

/// The first row of the commonest length, so that a damaged first row is blamed and not believed.
const TableRow& typical_pose_row(const Table& table) {
  constexpr std::size_t kRowsSampled = 100;
  std::map<std::size_t, int> votes;
  for (std::size_t i = 0; i < std::min(table.size(), kRowsSampled); ++i) ++votes[table[i].size()];
  std::size_t commonest = table[0].size();
  for (const auto& [length, count] : votes) {
    if (count >= votes.at(commonest)) commonest = length;
  }
  const auto is_typical = [&](const TableRow& row) {
    return row.size() == commonest && std::isfinite(parse_number(row.text(commonest - 1)).value_or(0));
  };
  const auto typical = std::ranges::find_if(table, is_typical);
  return typical != table.end() ? *typical : *std::ranges::find(table, commonest, &TableRow::size);
}

/// What a column's title says it holds: "time", "x", "y", "z", "qx", "qy", "qz", "qw", "roll", "pitch", "yaw", "nsec",
/// or "".
std::string role_of_title(std::string_view title) {
  std::string word = to_lower(title.substr(0, title.find_first_of("[(")));
  std::erase_if(word, [](char c) { return c < 'a' || c > 'z'; });
  const auto is_among = [&](std::initializer_list<const char*> words) { return std::ranges::count(words, word) > 0; };
  if (is_among({"nsec", "nsecs", "nanosec", "nanoseconds"}) || word.ends_with("stampnanosec") ||
      word.ends_with("stampnsecs"))
    return "nsec";
  if (is_among({"sec", "secs", "seconds"}) || word.ends_with("stampsec") || word.ends_with("stampsecs")) return "time";
  for (const char* unit : {"deg", "rad"}) {
    if (word.size() > 3 && word.ends_with(unit)) word.resize(word.size() - 3);
  }
  if (is_among({"roll", "pitch"})) return word;
  if (is_among({"yaw", "theta", "heading", "psi"})) return "yaw";
  if (word == "t" || word.starts_with("time") || word.ends_with("stamp")) return "time";
  if (word.empty() || word.back() < 'w') return "";
  const std::string axis(1, word.back());
  word.pop_back();
  if (word.starts_with('q') || word.ends_with("orientation") || word.ends_with("rotation")) return "q" + axis;
  const bool is_position = word.empty() || word == "t" || word == "p" || word == "pos" || word.starts_with("prs") ||
                           word.ends_with("position") || word.ends_with("translation");
  return is_position ? axis : "";
}

std::optional<PoseColumns> pose_columns_by_title(const std::vector<std::string>& header, const TableRow& row) {
  std::map<std::string, std::size_t> found;
  for (std::size_t i = 0; i < header.size(); ++i) {
    found.emplace(role_of_title(header[i]), i);
    // A ROS topic's export starts with the time of arrival; the pose's own time comes later.
    if (header[i].ends_with("header.stamp")) found["time"] = i;
  }
  const auto has_all = [&](std::initializer_list<const char*> roles) {
    return std::ranges::all_of(roles, [&](const char* role) { return found.contains(role); });
  };
  PoseColumns columns;
  columns.is_planar = !found.contains("z");
  if (!has_all({"x", "y"}) || (columns.is_planar && !found.contains("yaw") && header.size() > found["y"] + 1))
    return std::nullopt;
  columns.count = header.size();
  columns.position = {found["x"], found["y"], found[columns.is_planar ? "y" : "z"]};
  columns.format = "positions";
  if (has_all({"qx", "qy", "qz", "qw"})) {
    columns.quaternion_xyzw = {found["qx"], found["qy"], found["qz"], found["qw"]};
    columns.format = found["qw"] < found["qx"] ? "euroc" : "tum";
  } else if (found.contains("yaw")) {
    if (has_all({"roll", "pitch"})) columns.angles = {found["roll"], found["pitch"]};
    columns.angles[2] = found["yaw"];
    columns.format = columns.is_planar ? "planar" : "euler";
  } else if (header.size() >= columns.position[0] + 7) {
    return std::nullopt;  // There is room for a rotation under titles not known here.
  } else if (found.contains("qw")) {
    row.fail("the header names only a part of the quaternion", "Give all of qx qy qz qw");
  }
  if (found.contains("time")) {
    columns.time = found["time"];
    if (found.contains("nsec")) columns.nanoseconds = found["nsec"];
  } else if (found.contains("nsec")) {
    columns.time = found["nsec"];
  } else if (std::ranges::min(columns.position) == 1 && !header[0].empty()) {
    columns.time = 0;
  }
  return columns;
}

Mat3 matrix_in_row(const TableRow& row, std::size_t first) {
  Mat3 matrix;
  for (int i = 0; i < 9; ++i) matrix(i / 3, i % 3) = row.number(first + i / 3 * 4 + i % 3);
  return matrix;
}

bool is_rotation_matrix(const Mat3& matrix) {
  return (matrix.transpose() * matrix - Mat3::Identity()).norm() < kRotationTolerance && matrix.determinant() > 0;
}

Quat quaternion_in_row(const TableRow& row, const std::array<std::size_t, 4>& xyzw, std::size_t shift = 0) {
  return {row.number(xyzw[3] + shift), row.number(xyzw[0] + shift), row.number(xyzw[1] + shift),
          row.number(xyzw[2] + shift)};
}

/// Where the row's 3x4 or 4x4 matrix starts, if it has one.
std::optional<std::size_t> matrix_column(const TableRow& row) {
  const std::size_t first = row.size() % 4;
  if (first > 1 || (row.size() - first != 12 && row.size() - first != 16)) return std::nullopt;
  // A scaled or mirrored rotation is still meant as a matrix, and is refused as one.
  const Mat3 matrix = matrix_in_row(row, first);
  if (is_rotation_matrix(matrix / std::cbrt(matrix.determinant()))) return first;
  const bool has_quaternion = std::abs(quaternion_in_row(row, {4, 5, 6, 7}).norm() - 1) < kRotationTolerance;
  return has_quaternion || row.size() == 17 ? std::nullopt : std::optional(first);
}

std::array<std::size_t, 4> quaternion_columns(std::size_t first, QuaternionOrder order) {
  if (order == QuaternionOrder::kWxyz) return {first + 1, first + 2, first + 3, first};
  return {first, first + 1, first + 2, first + 3};
}

/// EuRoC's state has 17 columns; shorter files are its kind if they are CSV with nanosecond dates.
bool looks_like_euroc(const TableRow& row) {
  constexpr double kSmallestNanosecondDate = 1e17;
  return row.size() == 17 ||
         (row.size() >= 8 && row.is_delimited() && row.is_number(0) && row.number(0) > kSmallestNanosecondDate);
}

PoseColumns pose_columns_by_length(const TableRow& row, std::size_t count) {
  PoseColumns columns;
  columns.count = count;
  if (count == row.size()) columns.matrix = matrix_column(row);
  if (count < 3 || count == 5 || count == 6) {
    row.fail(fmt::format("a row of {} columns is no known pose", count),
             "Give TUM (time x y z qx qy qz qw), KITTI (12 columns), EuRoC CSV or positions ([time] x y z)");
  }
  const std::size_t first = columns.matrix.value_or(count == 3 || count == 7 ? 0 : 1);
  if (first == 1) columns.time = 0;
  columns.position = {first, first + 1, first + 2};
  columns.format = "positions";
  if (columns.matrix) {
    columns.position = {first + 3, first + 7, first + 11};
    columns.format = "kitti";
  } else if (count > 4) {
    const bool euroc = count == row.size() && looks_like_euroc(row);
    columns.quaternion_xyzw = quaternion_columns(first + 3, euroc ? QuaternionOrder::kWxyz : QuaternionOrder::kXyzw);
    columns.format = euroc ? "euroc" : "tum";
  }
  return columns;
}

/// Degrees if a title says so, or if an angle is larger than radians get. A yaw that counts on past a full turn does
/// so in small steps.
double angle_unit_rad(const Table& table, const PoseColumns& columns) {
  constexpr double kTurnRad = 2 * std::numbers::pi;
  const std::string title = to_lower(table.header()[*columns.angles[2]]);
  if (title.find("deg") != std::string::npos || title.find("°") != std::string::npos) return to_radians(1);
  if (title.find("rad") != std::string::npos) return 1;
  for (const std::optional<std::size_t>& column : columns.angles) {
    std::optional<double> before;
    for (const TableRow& row : table) {
      const std::optional<double> angle =
          column && *column < row.size() ? parse_number(row.text(*column)) : std::nullopt;
      if (!angle || !std::isfinite(*angle)) continue;
      const bool counts_on = column == columns.angles[2] && before && std::abs(*angle - *before) < 1;
      if (std::abs(*angle) > kTurnRad + 0.01 && !counts_on) return to_radians(1);
      before = angle;
    }
  }
  return 1;
}

/// `ros2 topic echo --csv` writes seconds, nanoseconds, the names of frames, and then the pose.
std::optional<PoseColumns> pose_columns_after_split_time(const TableRow& row) {
  if (row.size() < 9 || !parse_plain<std::uint32_t>(row.text(0)) ||
      parse_plain<std::uint32_t>(row.text(1)).value_or(kNsPerSecond) >= kNsPerSecond)
    return std::nullopt;
  std::size_t first = 2;
  while (first < row.size() && !row.is_number(first)) ++first;
  const auto is_unit = [&](std::size_t at) {
    return std::abs(quaternion_in_row(row, quaternion_columns(at, QuaternionOrder::kXyzw)).norm() - 1) < kExactUnit;
  };
  if (first + 7 > row.size() || (first == 2 && (row.size() != 9 || is_unit(4) || !is_unit(5)))) return std::nullopt;
  PoseColumns columns{"tum", row.size(), 0, 1};
  columns.position = {first, first + 1, first + 2};
  columns.quaternion_xyzw = quaternion_columns(first + 3, QuaternionOrder::kXyzw);
  return columns;
}

/// Its quaternion comes first. That is JPL's, of the world in the IMU, which has the numbers of ours of the IMU in the
/// world.
PoseColumns open_vins_state_columns(const TableRow& row) {
  PoseColumns columns{"tum", row.size(), 0, {}};
  row.require(8, "time, quaternion, position");
  columns.position = {5, 6, 7};
  columns.quaternion_xyzw = quaternion_columns(1, QuaternionOrder::kXyzw);
  return columns;
}

bool is_lost_value(const TableRow& row, std::size_t column) {
  return !std::isfinite(parse_number(row.text(column)).value_or(0));
}

/// Whether most rows start with a name: a few that do are damaged times.
bool starts_with_names(const Table& table) {
  const auto is_named = [](const TableRow& row) {
    // A date or a time of day is no name.
    return !row.is_number(0) && row.text(0).find_first_not_of("0123456789-:.,/TZ+ ") != std::string_view::npos;
  };
  return is_named(table[0]) + is_named(table[table.size() / 2]) + is_named(table[table.size() - 1]) >= 2;
}

/// By its title, or by being a date, which is larger than any coordinate on Earth.
bool starts_with_time(const Table& table, const TableRow& row) {
  constexpr double kSmallestDate = 9e8;
  return (!table.header().empty() && role_of_title(table.header()[0]) == "time") ||
         (row.is_number(0) && row.number(0) > kSmallestDate);
}

/// The row's length if its name were one field.
std::size_t length_with_whole_name(const TableRow& row) {
  std::size_t numbers = 0;
  while (numbers + 1 < row.size() && row.is_number(row.size() - 1 - numbers)) ++numbers;
  return numbers + 1;
}

/// How many columns the spaces in the row's name add.
std::size_t name_shift(const TableRow& row, const PoseColumns& columns) {
  if (row.size() < columns.count || (row.size() > columns.count && !columns.has_name)) {
    row.fail(fmt::format("the row has {} columns, but this {} file has {}", row.size(), columns.format, columns.count),
             "Correct or remove the row");
  }
  return row.size() - columns.count;
}

}  // namespace

PoseColumns detect_pose_columns(const Table& table) {
  const TableRow& row = typical_pose_row(table);
  const bool named = starts_with_names(table);
  const std::optional<PoseColumns> titled =
      table.header().size() == row.size() ? pose_columns_by_title(table.header(), row) : std::nullopt;
  if (table.preamble().find("timestamp(s) q p ") != std::string_view::npos) return open_vins_state_columns(row);
  if (const auto split = titled ? std::nullopt : pose_columns_after_split_time(row)) return *split;
  PoseColumns columns =
      titled ? *titled : pose_columns_by_length(row, named ? length_with_whole_name(row) : row.size());
  if (columns.angles[2]) columns.angle_unit_rad = angle_unit_rad(table, columns);
  if (named && columns.time == 0U) {
    columns.has_name = true;
    columns.time.reset();
  }
  if (!columns.time && !named && !titled && starts_with_time(table, row)) {
    row.fail(fmt::format("the row starts with a time, but {} columns are too few for a time and a pose", row.size()),
             "Give time x y z, or time x y z qx qy qz qw, or name the columns in a header: time x y z roll pitch yaw");
  }
  return columns;
}

Rigid3 read_pose(const TableRow& row, const PoseColumns& columns) {
  const std::size_t shift = name_shift(row, columns);
  Rigid3 pose;
  if (std::ranges::all_of(columns.position, [&](std::size_t column) { return is_lost_value(row, column + shift); }))
    return {Quat::Identity(), Vec3::Constant(NAN)};
  for (int i = 0; i < (columns.is_planar ? 2 : 3); ++i) pose.translation[i] = row.number(columns.position[i] + shift);
  if (columns.angles[2]) {
    Vec3 angles = Vec3::Zero();
    for (int i = 0; i < 3; ++i) angles[i] = columns.angles[i] ? row.number(*columns.angles[i] + shift) : 0;
    pose.rotation = rotation_of_angles(columns.angle_unit_rad * angles);
  } else if (columns.matrix) {
    const Mat3 matrix = matrix_in_row(row, *columns.matrix + shift);
    if (!is_rotation_matrix(matrix)) row.fail("the matrix holds no rotation", "Write [R | t] row by row");
    // One Newton step towards the nearest rotation removes the rounding of the printed digits.
    pose.rotation = Quat(Mat3(matrix * (3 * Mat3::Identity() - matrix.transpose() * matrix) / 2));
  } else if (columns.quaternion_xyzw) {
    pose.rotation = quaternion_in_row(row, *columns.quaternion_xyzw, shift);
    if (!std::isnormal(pose.rotation.squaredNorm())) row.fail("the quaternion is zero", "Correct or remove the row");
    if (std::abs(pose.rotation.norm() - 1) > kRotationTolerance) {
      row.fail(fmt::format("the quaternion's length is {:.4g}, not 1", pose.rotation.norm()),
               "Check the order of the columns, or name them in a header: time x y z qx qy qz qw");
    }
  }
  pose.rotation.normalize();
  return pose;
}

std::string_view read_pose_name(const TableRow& row, const PoseColumns& columns) {
  return row.text(0, name_shift(row, columns));
}

}  // namespace cairn
