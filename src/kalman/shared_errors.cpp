#include "kalman/shared_errors.h"

#include <algorithm>

#include "base/statistics.h"

namespace cairn {

double SharedErrors::tracks_per_independent() const {
  return squares_ > 0 ? std::max(1.0, sums_.squaredNorm() / squares_) : 1;
}

void SharedErrors::add(double time_s, const Vec2& place, const Vec2& score) {
  constexpr double kMemoryS = 3;  // About the life of a track.
  const double fading = std::exp(std::min(0.0, time_s_ - time_s) / kMemoryS);
  const auto region = [](double share) {
    return std::clamp(static_cast<int>(share * kRegionsAcross), 0, kRegionsAcross - 1);
  };
  time_s_ = time_s;
  sums_ *= fading;
  sums_.col(region(place.y()) * kRegionsAcross + region(place.x())) += score;
  squares_ = square(fading) * squares_ + score.squaredNorm();
}

}  // namespace cairn
