#include "targets/board_coverage.h"

#include <fmt/ranges.h>

#include <set>

#include "base/statistics.h"

namespace cairn {
namespace {

int cell_of_pixel(const BoardSightings& seen, const Vec2& pixel, int cells_a_side) {
  const auto index = [&](double share) {
    return std::clamp(static_cast<int>(share * cells_a_side), 0, cells_a_side - 1);
  };
  return index(pixel.y() / seen.height) * cells_a_side + index(pixel.x() / seen.width);
}

}  // namespace

BoardCoverage board_coverage(const BoardSightings& seen, const CalibratedCamera& calibrated) {
  constexpr int kMinViews = 5;                // Three determine a pinhole (Zhang, 2000). The rest check it.
  constexpr double kMinTiltDeg = 20;          // Parallel planes cannot tell the focal length from the distance.
  constexpr std::size_t kMostEmptyParts = 4;  // The image's corners are hard to reach.
  constexpr int kFineCells = 8;
  constexpr std::array kParts{"top left", "top",         "top right", "left",        "middle",
                              "right",    "bottom left", "bottom",    "bottom right"};
  std::set<int> parts;
  std::set<int> cells;
  std::vector<Vec3> normals;
  BoardCoverage coverage;
  for (std::size_t frame = 0; frame < calibrated.cam_from_board.size(); ++frame) {
    const std::optional<Rigid3>& pose = calibrated.cam_from_board[frame];
    if (!pose) continue;
    const Vec3 normal = pose->rotation * Vec3::UnitZ();
    normals.push_back(normal.dot(pose->translation) < 0 ? -normal : normal);
    for (const Vec3& other : normals)
      coverage.tilt_deg = std::max(coverage.tilt_deg, to_degrees(angle_between(other, normals.back())));
    for (const BoardCorner& corner : seen.views[frame].corners) {
      parts.insert(cell_of_pixel(seen, corner.pixel, 3));
      cells.insert(cell_of_pixel(seen, corner.pixel, kFineCells));
    }
  }
  coverage.views = count_of(normals);
  coverage.image_share = 1.0 * count_of(cells) / square(kFineCells);
  std::vector<std::string> empty;
  for (int part = 0; part < count_of(kParts); ++part) {
    if (!parts.contains(part)) empty.emplace_back(kParts[part]);
  }
  if (coverage.views < kMinViews)
    coverage.missing.push_back(fmt::format("at least {} more", kMinViews - coverage.views));
  if (coverage.tilt_deg < kMinTiltDeg)
    coverage.missing.emplace_back("the board tilted by 30 degrees, sideways and upwards");
  coverage.is_enough = coverage.missing.empty() && empty.size() <= kMostEmptyParts;
  if (!empty.empty()) coverage.missing.push_back(fmt::format("the board in the image's {}", fmt::join(empty, ", ")));
  return coverage;
}

}  // namespace cairn
