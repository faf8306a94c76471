#include "io/images/high_range.h"

#include <Eigen/Core>
#include <cmath>

namespace cairn {
namespace {

constexpr double kReferenceWhiteNits = 203;
constexpr double kHlgPeakNits = 1000;
constexpr double kHlgSystemGamma = 1.2;
constexpr double kDisplayGamma = 2.4;  ///< BT.1886
/// Light is kept as it is up to this share of the reference white.
constexpr double kKneeShare = 0.9;
constexpr int kToneSteps = 4096;

/// The constants of both curves are those of BT.2100, tables 4 and 5.
double pq_display_light(double signal) {
  const double root = std::pow(signal, 1 / 78.84375);
  const double nits =
      1e4 * std::pow(std::max(root - 0.8359375, 0.0) / (18.8515625 - 18.6875 * root), 1 / 0.1593017578125);
  return nits / kReferenceWhiteNits;
}

double hlg_scene_light(double signal) {
  return signal <= 0.5 ? signal * signal / 3 : (std::exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12;
}

/// A function of 0 to 1, at even steps.
class ToneTable {
 public:
  explicit ToneTable(const auto& curve) {
    for (int i = 0; i <= kToneSteps; ++i) values_[i] = static_cast<float>(curve(1.0 * i / kToneSteps));
  }
  float operator()(float x) const { return values_[std::lrint(std::clamp(x, 0.0F, 1.0F) * kToneSteps)]; }

 private:
  std::array<float, kToneSteps + 1> values_{};
};

/// Goes on from the knee with its slope, and nears 1.
float past_knee(float light) {
  const float excess = (light - kKneeShare) / (1 - kKneeShare);
  return kKneeShare + (1 - kKneeShare) * excess / (1 + excess);
}

}  // namespace

Raster to_standard_range(const Raster& raster, int transfer) {
  static const ToneTable kPq(pq_display_light);
  static const ToneTable kHlg(hlg_scene_light);
  // These two take square roots, which makes their steps fine near black.
  static const ToneTable kHlgGain(
      [](double root) { return kHlgPeakNits / kReferenceWhiteNits * std::pow(root * root, kHlgSystemGamma - 1); });
  static const ToneTable kCode([](double root) { return 255 * std::pow(root * root, 1 / kDisplayGamma) + 0.5; });
  const Eigen::Vector3f luminance(0.2627F, 0.6780F, 0.0593F);
  const Eigen::Matrix3f narrow_from_wide{// BT.2407
                                         {1.6605F, -0.5876F, -0.0728F},
                                         {-0.1246F, 1.1329F, -0.0083F},
                                         {-0.0182F, -0.1006F, 1.1187F}};
  const ToneTable& light_of = transfer == kPqTransfer ? kPq : kHlg;
  Raster standard(raster.width, raster.height, 3, 1);
  std::uint8_t* to = standard.bytes.data();
  for (std::size_t at = 0; at < raster.bytes.size(); at += raster.pixel_bytes()) {
    Eigen::Matrix<std::uint16_t, 3, 1> stored;
    std::memcpy(stored.data(), &raster.bytes[at], sizeof(stored));
    Eigen::Vector3f light = (stored.cast<float>() / 65535).unaryExpr([&](float signal) { return light_of(signal); });
    if (transfer == kHlgTransfer) light *= kHlgGain(std::sqrt(luminance.dot(light)));
    light = (narrow_from_wide * light).cwiseMax(0);
    if (const float peak = light.maxCoeff(); peak > kKneeShare) light *= past_knee(peak) / peak;
    for (const float value : light) *to++ = static_cast<std::uint8_t>(kCode(std::sqrt(value)));
  }
  return standard;
}

}  // namespace cairn
