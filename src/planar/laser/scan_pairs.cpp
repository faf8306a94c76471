#include "planar/laser/scan_pairs.h"

#include <map>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr float kSameWallCosine = 0.7F;

/// The median place of a scan's points.
Vec2 middle_of_view(const ScanCloud& cloud) {
  std::array<std::vector<float>, 2> values;
  for (const WallPoint& point : cloud.points()) {
    for (int axis = 0; axis < 2; ++axis) values[axis].push_back(point.position[axis]);
  }
  return {median(values[0]), median(values[1])};
}

}  // namespace

PairFit fit_pair(std::span<const WallPoint> source, const ScanCloud& target, const Rigid2& target_from_source,
                 float reach_m) {
  constexpr float kFurthestAlongM = 0.3F;
  const PointMover moved(target_from_source);
  Eigen::Matrix3f information = Eigen::Matrix3f::Zero();
  Eigen::Vector3f gradient = Eigen::Vector3f::Zero();
  float cost = 0;
  for (const WallPoint& own : source) {
    const WallPoint point = moved(own);
    const WallPoint* other = target.nearest(point.position);
    if (other == nullptr || !other->has_normal()) continue;
    const Vec2f offset = point.position - other->position;
    if (offset.squaredNorm() > square(kFurthestAlongM + 2 * reach_m)) continue;
    if (point.has_normal() && point.normal.dot(other->normal) < kSameWallCosine) continue;
    const Vec2f normal = (point.normal + other->normal).normalized();
    const float distance = normal.dot(offset);
    // Geman and McClure's loss.
    const float closeness = 1 / (1 + square(distance / reach_m));
    const Eigen::Vector3f by_step(normal.x(), normal.y(),
                                  normal.dot(perpendicular<float>(point.position - moved.translation)));
    information.noalias() += square(closeness) * by_step * by_step.transpose();
    gradient += square(closeness) * distance * by_step;
    cost -= square(reach_m) * closeness;
  }
  return {information.cast<double>(), gradient.cast<double>(), cost};
}

PairAgreement compare_pair(std::span<const WallPoint> source, const ScanCloud& target,
                           const Rigid2& target_from_source) {
  constexpr float kFitM = 0.1F;
  constexpr float kMarginM = 0.15F;
  constexpr float kFurthestM = 12;  // Beyond it, a tilt of the laser meets the floor.
  const PointMover moved(target_from_source);
  PairAgreement agreement;
  for (const WallPoint& own : source) {
    const WallPoint point = moved(own);
    if (!own.has_normal() || std::max(own.position.norm(), point.position.norm()) > kFurthestM) continue;
    const WallPoint* other = target.nearest(point.position);
    if (other != nullptr && (point.position - other->position).norm() < 3 * kFitM &&
        std::abs(point.normal.dot(point.position - other->position)) < kFitM) {
      ++agreement.fits;
    } else if (target.sees_through(point.position, kMarginM)) {
      ++agreement.conflicts;
      agreement.around_conflicts.extend(point.position);
    }
  }
  return agreement;
}

std::vector<std::vector<int>> earlier_partners(const LaserTrack& track, std::span<const ScanCloud> clouds) {
  constexpr double kReachM = 3;
  constexpr double kPlaceWeight = 0.3;  // Of the lasers' distance, against that of their views.
  constexpr std::size_t kMostVisits = 5;
  constexpr std::size_t kMostInCell = 300;
  const std::vector<Rigid2> poses = key_poses_of(track);
  std::vector<Vec2> views(poses.size());
  std::map<std::pair<int, int>, std::vector<int>> keys_in_cell;
  const auto cell_of = [&](int key) -> Eigen::Vector2i { return (views[key] / kReachM).array().floor().cast<int>(); };
  for (int key = 0; key < count_of(poses); ++key) {
    views[key] = poses[key] * middle_of_view(clouds[key]);
    std::vector<int>& keys = keys_in_cell[{cell_of(key).x(), cell_of(key).y()}];
    if (keys.size() < kMostInCell) keys.push_back(key);
  }
  return parallel_map(
      poses.size(),
      [&](int key) {
        std::vector<std::pair<double, int>> near;
        for (int i = 0; i < 9; ++i) {
          const auto cell = keys_in_cell.find({cell_of(key).x() + i % 3 - 1, cell_of(key).y() + i / 3 - 1});
          for (const int other : cell == keys_in_cell.end() ? std::span<const int>() : cell->second) {
            const double gap = (views[other] - views[key]).norm() +
                               kPlaceWeight * (poses[other].translation - poses[key].translation).norm();
            if (other < key - kKeysOfAVisit && gap < kReachM) near.emplace_back(gap, other);
          }
        }
        std::ranges::sort(near);
        std::vector<int> partners;
        for (const auto& candidate : near) {
          const auto is_same_visit = [&](int taken) { return std::abs(taken - candidate.second) < kKeysOfAVisit / 2; };
          if (partners.size() < kMostVisits && std::ranges::none_of(partners, is_same_visit))
            partners.push_back(candidate.second);
        }
        for (int back = 1; back <= std::min(key, kKeysOfAVisit); back *= 2) partners.push_back(key - back);
        return partners;
      },
      64);
}

}  // namespace cairn
