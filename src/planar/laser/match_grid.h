#pragma once

#include <array>
#include <memory>

#include "planar/laser/scan_cloud.h"

namespace cairn {

/// How likely each cell is to be occupied, with each return blurred across its wall by a normal error of about a cell.
class MatchGrid {
 public:
  /// It reaches this far from its origin along both axes.
  MatchGrid(float cell_m, float reach_m);

  void add(const WallPoint& point);

  struct Reading {
    float occupancy = 0;
    Vec2f to_wall = Vec2f::Zero();  ///< The way to the ridge, by the gradient of the logarithm.
  };
  /// Interpolated by a quadratic spline.
  Reading at(const Vec2f& place) const;
  float cell_m() const { return cell_m_; }

 private:
  struct Cell {
    float sum = 0;
    float weight = 0;
    float occupancy = 0;
  };
  static constexpr int kTileSide = 16;
  using Tile = std::array<Cell, kTileSide * kTileSide>;

  Vec2f in_cells(const Vec2f& place) const { return (place / cell_m_).array() + half_side_; }
  bool holds(const Vec2f& cells) const;

  float cell_m_;
  int tiles_across_;
  float half_side_;
  std::vector<std::unique_ptr<Tile>> tiles_;
};

struct GridMatch {
  Rigid2 grid_from_points;
  double fit = 0;  ///< The points' mean occupancy.
};

/// The same returns at three resolutions.
class MatchPyramid {
 public:
  explicit MatchPyramid(float reach_m);

  void add(std::span<const WallPoint> points, const Rigid2& grid_from_points);

  /// Gauss-Newton from coarse to fine (Kohlbrecher et al., 2011). A point on a wall pulls only across it, so along a
  /// bare corridor the prior decides.
  GridMatch match(std::span<const WallPoint> points, const Rigid2& start, const UncertainRigid2& prior) const;

 private:
  std::vector<MatchGrid> levels_;  ///< The coarsest first.
};

/// What walls tell of their laser's pose, for points of unit noise.
Mat3 wall_information(std::span<const WallPoint> points);

}  // namespace cairn
