#pragma once

#include <array>
#include <cstdint>

namespace cairn {

/// Those of tracks are in units of a keypoint's sigma.
enum class NoiseKind : std::uint8_t {
  kPixel,    ///< New in each image.
  kDrift,    ///< A followed corner wanders off its point: a random walk, for each root of a second.
  kSlide,    ///< It also moves off at a steady pace as the view of it changes, for each second.
  kPartner,  ///< Its partner in another camera keeps missing the point by the same offset.
  kDepth,    ///< New in each depth image, in units of the sensor's stated noise.
  kGyro,     ///< In units of the noise that the filter started with, and never less than that.
  kAccel,
};
constexpr std::array kNoiseKinds{NoiseKind::kPixel, NoiseKind::kDrift, NoiseKind::kSlide, NoiseKind::kPartner,
                                 NoiseKind::kDepth, NoiseKind::kGyro,  NoiseKind::kAccel};

/// The noise of the sensors, measured from the filter's residuals as it runs.
///
/// This is variance component estimation: each kind is scaled until its share of the squared residuals is the share
/// that the model expects. Each has an upper limit, so that a filter that has gone astray cannot explain that as noise.
class MeasuredNoise {
 public:
  /// What the kinds of tracks begin with.
  explicit MeasuredNoise(double pixel_sigmas);

  double variance(NoiseKind kind) const { return kinds_[static_cast<int>(kind)].variance; }
  double sigma(NoiseKind kind) const;
  bool is_measured(NoiseKind kind) const { return kinds_[static_cast<int>(kind)].is_measured; }

  /// Both are in degrees of freedom, under the present variance.
  void observe(NoiseKind kind, double squares, double expected_squares);
  /// Takes in what was observed since the last call.
  void settle();

 private:
  struct Component {
    double variance = 1;
    double min_sigma = 0.01;
    double max_sigma = 3;
    double squares = 0;
    double expected_squares = 0;
    bool is_measured = false;
  };
  std::array<Component, kNoiseKinds.size()> kinds_;
};

}  // namespace cairn
