#include "planar/laser/occupancy.h"

#include <Eigen/Geometry>

#include "base/statistics.h"

namespace cairn {
namespace {

struct BeamTally {
  std::uint16_t ends = 0;
  std::uint16_t passes = 0;

  void count(std::uint16_t& which) {
    if (++which < std::numeric_limits<std::uint16_t>::max()) return;
    ends /= 2;
    passes /= 2;
  }
};

/// In cells. It stops short of its end, so that noise does not wear a wall away.
void trace_beam(const Vec2f& from, const Vec2f& to, Image<BeamTally>& tallies) {
  constexpr int kSparedCells = 2;
  const int steps = static_cast<int>((to - from).cwiseAbs().maxCoeff()) + 1;
  const Vec2f step = (to - from) / static_cast<float>(steps);
  for (int i = 0; i < steps - kSparedCells; ++i) {
    const Eigen::Vector2i cell = (from + static_cast<float>(i) * step).cast<int>();
    BeamTally& tally = tallies.at(cell.x(), cell.y());
    tally.count(tally.passes);
  }
  BeamTally& tally = tallies.at(static_cast<int>(to.x()), static_cast<int>(to.y()));
  tally.count(tally.ends);
}

}  // namespace

std::vector<Vec2> OccupancyMap::walls() const {
  std::vector<Vec2> places;
  for (int y = 0; y < cells.height; ++y) {
    for (int x = 0; x < cells.width; ++x) {
      if (cells.at(x, y) == kOccupied) places.emplace_back(corner + cell_m * Vec2(x + 0.5, cells.height - y - 0.5));
    }
  }
  return places;
}

OccupancyMap occupancy_of(const LaserLog& log, const LaserTrack& track, double cell_m) {
  constexpr double kMostCells = 4e7;
  constexpr double kMostAcross = 6e4;
  constexpr double kOccupiedShare = 0.25;  // Of the beams that reach a cell, as in GMapping.
  const std::vector<ScanCloud> clouds = ScanStraightener(log).key_clouds(track);
  const std::vector<Rigid2> poses = key_poses_of(track);
  Eigen::AlignedBox2d box;
  for (std::size_t key = 0; key < poses.size(); ++key) {
    box.extend(poses[key].translation);
    const PointMover moved(poses[key]);
    for (const WallPoint& point : clouds[key].points()) box.extend(moved(point).position.cast<double>());
  }
  OccupancyMap map;
  map.cell_m = cell_m;
  while (box.volume() > kMostCells * square(map.cell_m) || box.sizes().maxCoeff() > kMostAcross * map.cell_m)
    map.cell_m *= 2;
  map.corner = map.cell_m * ((box.min() / map.cell_m).array().floor() - 2);
  const Eigen::Vector2i size = ((box.max() - map.corner) / map.cell_m).array().ceil().cast<int>() + 2;
  Image<BeamTally> tallies(size.x(), size.y());
  for (std::size_t key = 0; key < poses.size(); ++key) {
    const PointMover moved(Rigid2{-map.corner} * poses[key]);
    const auto per_m = static_cast<float>(1 / map.cell_m);
    for (const WallPoint& point : clouds[key].points())
      trace_beam(per_m * moved.translation, per_m * moved(point).position, tallies);
  }
  map.cells = GreyImage(size.x(), size.y());
  for (int y = 0; y < size.y(); ++y) {
    std::transform(tallies.row(y), tallies.row(y) + size.x(), map.cells.row(size.y() - 1 - y), [](BeamTally tally) {
      if (tally.ends + tally.passes == 0) return OccupancyMap::kUnknown;
      return tally.ends > kOccupiedShare * (tally.ends + tally.passes) ? OccupancyMap::kOccupied : OccupancyMap::kFree;
    });
  }
  return map;
}

}  // namespace cairn
