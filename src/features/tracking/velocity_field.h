#pragma once

#include <algorithm>
#include <array>
#include <limits>

#include "base/image.h"
#include "base/statistics.h"
#include "image/pixel_grid.h"

namespace cairn {

/// The velocities of some corners, or their changes, for others nearby.
class VelocityField {
 public:
  explicit VelocityField(const FloatImage& image)
      : cell_px_(std::sqrt(static_cast<float>(image.pixels.size())) / 16), grid_(image.width, image.height, cell_px_) {}

  int size() const { return count_of(corners_); }

  void add(const Vec2f& pixel, const Vec2f& velocity) {
    grid_.add(pixel);
    corners_.emplace_back(pixel, velocity);
  }

  /// The median of the three nearest.
  Vec2f at(const Vec2f& pixel) const {
    constexpr int kMaxDoublings = 8;
    std::array<std::pair<float, Vec2f>, 3> nearest;
    for (int doublings = 0, found = 0; found < 3 && doublings < kMaxDoublings; ++doublings) {
      nearest.fill({std::numeric_limits<float>::infinity(), Vec2f::Zero()});
      found = 0;
      grid_.visit_near(pixel, cell_px_ * (1 << doublings), [&](int other) {
        ++found;
        const float distance = (corners_[other].first - pixel).squaredNorm();
        if (distance >= nearest[2].first) return;
        nearest[2] = {distance, corners_[other].second};
        for (int i = 2; i > 0 && nearest[i].first < nearest[i - 1].first; --i) std::swap(nearest[i], nearest[i - 1]);
      });
    }
    const Vec2f& a = nearest[0].second;
    const Vec2f& b = nearest[1].second;
    return a.cwiseMin(b).cwiseMax(a.cwiseMax(b).cwiseMin(nearest[2].second));
  }

 private:
  float cell_px_;
  PixelGrid grid_;
  std::vector<std::pair<Vec2f, Vec2f>> corners_;  ///< Pixels and velocities.
};

}  // namespace cairn
