#include "kalman/measured_noise.h"

#include <algorithm>
#include <cmath>

#include "base/statistics.h"

namespace cairn {

MeasuredNoise::MeasuredNoise(double pixel_sigmas) {
  const Component pixel{.variance = square(pixel_sigmas)};
  const Component lasting{.variance = square(pixel_sigmas / 2)};  // A guess that is too low is put right sooner.
  const Component imu{.min_sigma = 1, .max_sigma = 30};
  kinds_ = {pixel, lasting, lasting, lasting, Component(), imu, imu};
}

double MeasuredNoise::sigma(NoiseKind kind) const { return std::sqrt(variance(kind)); }

void MeasuredNoise::observe(NoiseKind kind, double squares, double expected_squares) {
  Component& component = kinds_[static_cast<int>(kind)];
  component.squares += squares;
  component.expected_squares += expected_squares;
  component.is_measured = component.is_measured || expected_squares > 0;
}

void MeasuredNoise::settle() {
  constexpr double kWeightOfThePast = 50;  // In degrees of freedom.
  for (Component& kind : kinds_) {
    const double change = (kind.squares + kWeightOfThePast) / (kind.expected_squares + kWeightOfThePast);
    kind.variance = std::clamp(change * kind.variance, square(kind.min_sigma), square(kind.max_sigma));
    kind.squares = kind.expected_squares = 0;
  }
}

}  // namespace cairn
