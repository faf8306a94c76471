#include "eval/clouds/nearest_points.h"

#include <Eigen/Eigenvalues>
#include <nanoflann.hpp>

namespace cairn {

struct NearestPoints::Tree {
  static constexpr std::size_t kLeafSize = 24;

  explicit Tree(std::span<const Vec3> all) : points(all), index(3, *this, {kLeafSize}) {}

  // What nanoflann asks of a set of points.
  std::size_t kdtree_get_point_count() const { return points.size(); }
  double kdtree_get_pt(std::size_t i, std::size_t axis) const { return points[i][axis]; }
  template <typename Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }

  std::span<const Vec3> points;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Tree>, Tree, 3> index;
};

NearestPoints::NearestPoints(std::span<const Vec3> points) : tree_(std::make_unique<Tree>(points)) {}

NearestPoints::~NearestPoints() = default;

const Vec3& NearestPoints::nearest(const Vec3& query) const {
  std::uint32_t found = 0;
  double squared_distance = 0;
  tree_->index.knnSearch(query.data(), 1, &found, &squared_distance);
  return tree_->points[found];
}

Vec3 NearestPoints::normal_near(const Vec3& query) const {
  constexpr std::size_t kNeighbours = 16;
  std::array<std::uint32_t, kNeighbours> found{};
  std::array<double, kNeighbours> squared_distances{};
  const std::size_t count = tree_->index.knnSearch(query.data(), kNeighbours, found.data(), squared_distances.data());
  Vec3 sum = Vec3::Zero();
  Mat3 scatter = Mat3::Zero();
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3 offset = tree_->points[found[i]] - query;
    sum += offset;
    scatter += offset * offset.transpose();
  }
  return Eigen::SelfAdjointEigenSolver<Mat3>()
      .computeDirect(scatter - sum * sum.transpose() / count)
      .eigenvectors()
      .col(0);
}

}  // namespace cairn
