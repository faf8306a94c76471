#include "planar/laser/match_grid.h"

#include <Eigen/Dense>

#include "base/statistics.h"

namespace cairn {
namespace {

constexpr int kBlurCells = 3;
constexpr float kBlurSigmaCells = 1;

}  // namespace

MatchGrid::MatchGrid(float cell_m, float reach_m)
    : cell_m_(cell_m),
      tiles_across_(2 * static_cast<int>(reach_m / cell_m / kTileSide + 1)),
      half_side_(static_cast<float>(tiles_across_) * kTileSide / 2),
      tiles_(square<std::size_t>(tiles_across_)) {}

bool MatchGrid::holds(const Vec2f& cells) const {
  return cells.x() > kBlurCells + 1 && cells.y() > kBlurCells + 1 && cells.maxCoeff() < 2 * half_side_ - kBlurCells - 2;
}

void MatchGrid::add(const WallPoint& point) {
  constexpr float kPriorWeight = 0.2F;  // Of being free, against 1 for a return.
  const Vec2f middle = in_cells(point.position);
  if (!holds(middle)) return;
  const Eigen::Vector2i nearest = (middle.array() + 0.5F).cast<int>();
  // (1 - x / 4)^4 is near enough to exp(-x), and ends.
  const auto bell = [](float cells_squared) {
    return square(square(std::max(0.0F, 1 - cells_squared / (10 * square(kBlurSigmaCells)))));
  };
  for (int y = nearest.y() - kBlurCells; y <= nearest.y() + kBlurCells; ++y) {
    for (int x = nearest.x() - kBlurCells; x <= nearest.x() + kBlurCells; ++x) {
      const Vec2f offset = Vec2f(x, y) - middle;
      const float across = point.has_normal() ? square(point.normal.dot(offset)) : offset.squaredNorm();
      const float weight = point.has_normal() ? bell((offset.squaredNorm() - across) / 2) : 0.25F;
      std::unique_ptr<Tile>& tile = tiles_[y / kTileSide * tiles_across_ + x / kTileSide];
      if (!tile) tile = std::make_unique<Tile>();
      Cell& cell = (*tile)[y % kTileSide * kTileSide + x % kTileSide];
      cell.sum += weight * bell(across);
      cell.weight += weight;
      cell.occupancy = cell.sum / (cell.weight + kPriorWeight);
    }
  }
}

MatchGrid::Reading MatchGrid::at(const Vec2f& place) const {
  constexpr float kLeastOccupancy = 0.01F;
  const Vec2f middle = in_cells(place);
  if (!holds(middle)) return {};
  const Eigen::Vector2i nearest = (middle.array() + 0.5F).cast<int>();
  Eigen::Matrix3f around;
  for (unsigned row = 0; row < 3; ++row) {
    for (unsigned column = 0; column < 3; ++column) {
      const unsigned x = nearest.x() + column - 1;
      const unsigned y = nearest.y() + row - 1;
      const Tile* tile = tiles_[y / kTileSide * tiles_across_ + x / kTileSide].get();
      around(column, row) = tile != nullptr ? (*tile)[y % kTileSide * kTileSide + x % kTileSide].occupancy : 0;
    }
  }
  const Vec2f part = middle - nearest.cast<float>();
  const auto spline = [](float t) {
    return Eigen::Vector3f(square(0.5F - t) / 2, 0.75F - t * t, square(0.5F + t) / 2);
  };
  const auto slope = [](float t) { return Eigen::Vector3f(t - 0.5F, -2 * t, t + 0.5F); };
  const Eigen::Vector3f by_column = around * spline(part.y());
  const float occupancy = spline(part.x()).dot(by_column);
  if (occupancy < kLeastOccupancy) return {};
  const Vec2f gradient(slope(part.x()).dot(by_column), spline(part.x()).dot(around * slope(part.y())));
  constexpr float kRidgeVariance = 1.3F;  // The blur's and the spline's, in cells squared.
  return {occupancy, cell_m_ * kRidgeVariance * gradient / occupancy};
}

MatchPyramid::MatchPyramid(float reach_m) {
  for (const float cell_m : {0.3F, 0.12F, 0.05F}) levels_.emplace_back(cell_m, reach_m);
}

void MatchPyramid::add(std::span<const WallPoint> points, const Rigid2& grid_from_points) {
  const PointMover moved(grid_from_points);
  for (MatchGrid& grid : levels_) {
    Vec2f last = Vec2f::Constant(INFINITY);
    for (const WallPoint& point : points) {
      if ((point.position - last).squaredNorm() < square(grid.cell_m())) continue;
      last = point.position;
      grid.add(moved(point));
    }
  }
}

GridMatch MatchPyramid::match(std::span<const WallPoint> points, const Rigid2& start,
                              const UncertainRigid2& prior) const {
  constexpr int kMostSteps = 10;
  constexpr double kSigmaCells = 1.5;  // Of a point, with the errors that it shares with its neighbours.
  constexpr double kSettledCells = 0.02;
  constexpr double kUsualRangeM = 4;
  constexpr float kPostWeight = 0.3F;
  const Mat3 prior_information = prior.covariance.inverse();
  GridMatch found{start};
  for (const MatchGrid& grid : levels_) {
    for (int round = 0; round < kMostSteps; ++round) {
      const PointMover moved(found.grid_from_points);
      Eigen::Matrix3f information = Eigen::Matrix3f::Zero();
      Eigen::Vector3f pull = Eigen::Vector3f::Zero();
      found.fit = 0;
      for (const WallPoint& own : points) {
        const WallPoint point = moved(own);
        const MatchGrid::Reading reading = grid.at(point.position);
        if (reading.occupancy == 0) continue;
        found.fit += reading.occupancy / count_of(points);
        const Vec2f arm = perpendicular<float>(point.position - moved.translation);
        const auto add = [&](const Vec2f& direction, float weight) {
          const Eigen::Vector3f by_step(direction.x(), direction.y(), direction.dot(arm));
          information.noalias() += weight * reading.occupancy * by_step * by_step.transpose();
          pull += weight * reading.occupancy * direction.dot(reading.to_wall) * by_step;
        };
        if (point.has_normal()) {
          add(point.normal, 1);
        } else {
          add(reading.to_wall.normalized(), kPostWeight);
        }
      }
      const double weight = 1 / square(kSigmaCells * grid.cell_m());
      const Vec3 step = (weight * information.cast<double>() + prior_information).inverse() *
                        (weight * pull.cast<double>() + prior_information * prior.mean.minus(found.grid_from_points));
      found.grid_from_points = found.grid_from_points.stepped(step);
      if (step.cwiseProduct(Vec3(1, 1, kUsualRangeM)).norm() < kSettledCells * grid.cell_m()) break;
    }
  }
  return found;
}

Mat3 wall_information(std::span<const WallPoint> points) {
  // Each normal is paired with one further along its wall, so that their noise, which holds nothing, cancels.
  constexpr std::size_t kApart = 5;
  constexpr float kSameWallCosine = 0.9F;
  const auto by_step = [](const Vec2f& position, const Vec2f& normal) {
    return Vec3(normal.x(), normal.y(), normal.dot(perpendicular(position)));
  };
  Mat3 information = Mat3::Zero();
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto& [position, normal] = points[i];
    const Vec2f& further = points[(i + kApart) % points.size()].normal;
    information += by_step(position, normal) *
                   by_step(position, further.dot(normal) > kSameWallCosine ? further : normal).transpose();
  }
  const Eigen::SelfAdjointEigenSolver<Mat3> eigen((information + information.transpose()) / 2);
  return eigen.eigenvectors() * eigen.eigenvalues().cwiseMax(0).asDiagonal() * eigen.eigenvectors().transpose();
}

}  // namespace cairn
