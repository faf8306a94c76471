#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace cairn {

/// SplitMix64 (Steele, Lea and Flood, 2014). Unlike <random>'s distributions it draws the same values everywhere.
class Random {
 public:
  /// Each `stream` of one seed is its own sequence: give each piece of parallel work one.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(mix(mix(seed + kStep) + stream)) {}

  std::uint64_t next() { return mix(state_ += kStep); }
  /// In [0, count).
  int below(std::size_t count) { return static_cast<int>(((next() >> 32) * count) >> 32); }
  /// In [low, high).
  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(next() >> 11) * 0x1p-53;
  }
  double normal(double sigma = 1) {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return sigma * radius * std::cos(2 * std::numbers::pi * uniform());
  }

 private:
  static constexpr std::uint64_t kStep = 0x9e3779b97f4a7c15;
  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t state_;
};

}  // namespace cairn
