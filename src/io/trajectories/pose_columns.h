#pragma once

#include <array>
#include <optional>
#include <string>

#include "geometry/transform.h"
#include "io/text/table.h"

namespace cairn {

enum class QuaternionOrder { kXyzw, kWxyz };

/// Which columns of a trajectory table hold what.
struct PoseColumns {
  std::string format;     ///< "tum", "euroc", "kitti", "euler", "planar" or "positions".
  std::size_t count = 0;  ///< Of a complete row.
  std::optional<std::size_t> time;
  std::optional<std::size_t> nanoseconds;  ///< If `time` holds whole seconds only.
  bool has_name = false;  ///< Column 0 is an image's name. If it holds spaces, the other columns move right.
  std::array<std::size_t, 3> position{};
  bool is_planar = false;  ///< There is no z.
  /// Roll, pitch and yaw. Only yaw must be there.
  std::array<std::optional<std::size_t>, 3> angles{};
  double angle_unit_rad = 1;
  std::optional<std::array<std::size_t, 4>> quaternion_xyzw{};
  std::optional<std::size_t> matrix{};  ///< The first column of a row-major [R | t].

  bool has_rotation() const { return quaternion_xyzw || matrix || angles[2]; }
};

/// By the header's titles if it has them, else by the rows' length and content.
PoseColumns detect_pose_columns(const Table& table);

/// A row whose whole position is not finite is a lost frame, and gives a position of NaN.
/// Throws InputError for a row of the wrong length, a value that is not finite, or no valid rotation.
Rigid3 read_pose(const TableRow& row, const PoseColumns& columns);

/// For columns with has_name.
std::string_view read_pose_name(const TableRow& row, const PoseColumns& columns);

}  // namespace cairn
