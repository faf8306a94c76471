#include "io/trajectories/pose_columns.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "io/text/text.h"

namespace cairn {
namespace {

/// How far R'R may be from the identity, and a quaternion's length from 1: enough for two printed decimals.
constexpr double kRotationTolerance = 0.05;

/// The first row of the commonest length, so that a damaged first row is blamed and not believed.
const TableRow& typical_pose_row(const Table& table) {
  constexpr std::size_t kRowsSampled = 100;
  std::map<std::size_t, int> votes;
  for (std::size_t i = 0; i < std::min(table.size(), kRowsSampled); ++i) ++votes[table[i].size()];
  std::size_t commonest = table[0].size();
  for (const auto& [length, count] : votes) {
    if (count >= votes.at(commonest)) commonest = length;
  }
  return *std::ranges::find(table, commonest, &TableRow::size);
}

/// What a column's title says it holds: "time", "x", "y", "z", "qx", "qy", "qz", "qw", or "".
std::string role_of_title(std::string_view title) {
  std::string word = to_lower(title.substr(0, title.find_first_of("[(")));
  std::erase_if(word, [](char c) { return c < 'a' || c > 'z'; });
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
  if (!has_all({"x", "y", "z"})) return std::nullopt;
  PoseColumns columns;
  columns.count = header.size();
  columns.position = {found["x"], found["y"], found["z"]};
  columns.format = "positions";
  if (has_all({"qx", "qy", "qz", "qw"})) {
    columns.quaternion_xyzw = {found["qx"], found["qy"], found["qz"], found["qw"]};
    columns.format = found["qw"] < found["qx"] ? "euroc" : "tum";
  } else if (header.size() >= columns.position[0] + 7) {
    return std::nullopt;  // There is room for a rotation under titles not known here.
  } else if (found.contains("qw")) {
    row.fail("the header names only a part of the quaternion", "Give all of qx qy qz qw");
  }
  if (found.contains("time")) {
    columns.time = found["time"];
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
  PoseColumns columns =
      titled ? *titled : pose_columns_by_length(row, named ? length_with_whole_name(row) : row.size());
  if (named && columns.time == 0U) {
    columns.has_name = true;
    columns.time.reset();
  }
  if (!columns.time && !named && !titled && starts_with_time(table, row)) {
    row.fail(fmt::format("the row starts with a time, but {} columns are too few for a time and a pose", row.size()),
             "Give time x y z, or time x y z qx qy qz qw");
  }
  return columns;
}

Rigid3 read_pose(const TableRow& row, const PoseColumns& columns) {
  const std::size_t shift = name_shift(row, columns);
  Rigid3 pose;
  for (int i = 0; i < 3; ++i) pose.translation[i] = row.number(columns.position[i] + shift);
  if (columns.matrix) {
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
