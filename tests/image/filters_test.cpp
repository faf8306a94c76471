#include <gtest/gtest.h>

#include "base/random.h"
#include "base/statistics.h"
#include "features/sift/octave.h"
#include "image/sampling.h"

namespace cairn {
namespace {

FloatImage noise_image(int width, int height) {
  Random random(width);
  FloatImage image(width, height);
  for (float& pixel : image.pixels) pixel = static_cast<float>(random.uniform(0, 255));
  return image;
}

double clamped_pixel(const FloatImage& image, int x, int y) {
  return image.at(std::clamp(x, 0, image.width - 1), std::clamp(y, 0, image.height - 1));
}

TEST(Blur, EqualsAPlainConvolutionAtEverySize) {
  constexpr double kSigmaPx = 1.5;
  constexpr int kRadius = 5;
  for (const auto& [width, height] : {std::pair{1, 1}, {5, 3}, {30, 9}, {50, 6}, {131, 23}}) {
    const FloatImage image = noise_image(width, height);
    const FloatImage result = blurred(image, kSigmaPx);
    ASSERT_EQ(result.pixels.size(), image.pixels.size());
    for (int i = 0; i < width * height; ++i) {
      double sum = 0;
      double total = 0;
      for (int dy = -kRadius; dy <= kRadius; ++dy) {
        for (int dx = -kRadius; dx <= kRadius; ++dx) {
          const double weight = std::exp(-(dx * dx + dy * dy) / (2 * square(kSigmaPx)));
          sum += weight * clamped_pixel(image, i % width + dx, i / width + dy);
          total += weight;
        }
      }
      ASSERT_NEAR(result.pixels[i], sum / total, 1e-3) << width << " x " << height << " at " << i;
    }
  }
}

TEST(Octave, RowsBuiltOnTheWayEqualWholeBlurredImages) {
  for (const float present_px : {0.5F, sigma_of_level(0)}) {
    std::vector<FloatImage> levels{noise_image(70, 301)};
    Octave octave(levels[0], present_px, 1);
    if (present_px < sigma_of_level(0))
      levels[0] = blurred(levels[0], std::sqrt(square(sigma_of_level(0)) - square(present_px)));
    for (int level = 1; level < kScalesPerOctave + 3; ++level) {
      levels.push_back(
          blurred(levels.back(), std::sqrt(square(sigma_of_level(level)) - square(sigma_of_level(level - 1)))));
    }
    for (int y = 2; y < octave.height(); ++y) {
      octave.build_down_to(y);
      for (int level = 0; level < count_of(levels); ++level) {
        for (const int row : {y - 2, y})
          ASSERT_NEAR(octave.row(row, level)[33], levels[level].at(33, row), 1e-3) << level << " " << y;
      }
    }
    octave.finish();
    EXPECT_EQ(octave.level(1).pixels.size(), levels[1].pixels.size());
  }
}

template <int N>
void expect_bilinear_samples(const FloatImage& image, const Vec2f& centre, const Mat2f& axes) {
  const auto samples = sample_grid<N>(image, centre, axes);
  for (int i = 0; i < N * N; ++i) {
    const Vec2f last(image.width - 1.01F, image.height - 1.01F);
    const Vec2f at = (centre + axes * Vec2f(kGrid<N>.x[i], kGrid<N>.y[i])).cwiseMax(0).cwiseMin(last);
    double expected = 0;
    for (int y = static_cast<int>(at.y()); y < at.y() + 1; ++y) {
      for (int x = static_cast<int>(at.x()); x < at.x() + 1; ++x) {
        expected += clamped_pixel(image, x, y) * (1 - std::abs(x - at.x())) * (1 - std::abs(y - at.y()));
      }
    }
    ASSERT_NEAR(samples[i], expected, 0.02) << centre.transpose() << "\n" << axes;
  }
}

TEST(Sampling, IsBilinearUnderAnyWarpAlsoAtTheBorder) {
  const FloatImage image = noise_image(90, 70);
  Random random(3);
  for (int trial = 0; trial < 400; ++trial) {
    const Vec2f centre(random.uniform(-5, 95), random.uniform(-5, 75));
    const double skew = trial % 4 == 0 ? 2 : 0.3;
    Mat2f axes;
    axes << random.uniform(0.3, 2.1), random.uniform(-skew, skew), random.uniform(-skew, skew),
        random.uniform(0.3, 2.1);
    expect_bilinear_samples<16>(image, centre, axes);
    expect_bilinear_samples<22>(image, centre, axes);
  }
}

}  // namespace
}  // namespace cairn
