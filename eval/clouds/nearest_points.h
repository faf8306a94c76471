#pragma once

#include <memory>
#include <span>
#include <vector>

#include "geometry/types.h"

namespace cairn {

/// Exact nearest neighbours among points that must outlive it, of which there is at least one. Thread-safe.
class NearestPoints {
 public:
  explicit NearestPoints(std::span<const Vec3> points);
  ~NearestPoints();

  const Vec3& nearest(const Vec3& query) const;
  /// The unit normal of the plane through the points around `query`, of either sign.
  Vec3 normal_near(const Vec3& query) const;

 private:
  struct Tree;
  std::unique_ptr<Tree> tree_;
};

}  // namespace cairn
