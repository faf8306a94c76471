#include "features/sift.h"

#include <Eigen/LU>
#include <algorithm>
#include <optional>

#include "base/statistics.h"
#include "base/vectorised.h"
#include "features/descriptor.h"
#include "features/filters.h"

namespace cairn {
namespace {

constexpr int kScalesPerOctave = 3;
constexpr float kBaseSigmaPx = 1.6F;
constexpr int kSiftBorderPx = 5;

float sigma_of_level(float level) { return kBaseSigmaPx * std::exp2(level / kScalesPerOctave); }

struct Octave {
  std::array<FloatImage, kScalesPerOctave + 3> levels;
  float pixel_size;  ///< In pixels of the input.

  float difference(int x, int y, int level) const { return levels[level + 1].at(x, y) - levels[level].at(x, y); }
};

struct Extremum {
  int octave;
  int level;
  Vec2f pixel;  ///< In the octave.
  float sigma_px;
  float strength;
  int rank_in_cell = 0;
};

/// The first octave's image, and its pixel size.
std::pair<FloatImage, float> base_image(const GreyImage& image, const SiftOptions& options) {
  const auto fits = [&](double pixels) { return pixels <= options.max_megapixels * 1e6; };
  const auto to_base_blur = [](const FloatImage& from, float present_sigma_px) {
    return blurred(from, std::sqrt(square(kBaseSigmaPx) - square(present_sigma_px)));
  };
  if (fits(4.0 * image.pixels.size())) return {to_base_blur(doubled(to_float(image)), 1), 0.5F};
  if (fits(image.pixels.size())) return {to_base_blur(to_float(image), 0.5F), 1};
  FloatImage small = halved(image);
  float pixel_size = 2;
  for (; !fits(small.pixels.size()); pixel_size *= 2) small = halved(small);
  return {to_base_blur(small, 0.6F), pixel_size};
}

FloatImage every_second_pixel(const FloatImage& image) {
  FloatImage result((image.width + 1) / 2, (image.height + 1) / 2);
  for (int y = 0; y < result.height; ++y) {
    for (int x = 0; x < result.width; ++x) result.at(x, y) = image.at(2 * x, 2 * y);
  }
  return result;
}

/// Marks the pixels of a row whose difference of Gaussians is strong and beats its eight neighbours'.
CAIRN_VECTORISED void mark_row_extrema(const float* __restrict fine, const float* __restrict coarse, int width,
                                       float threshold, std::uint8_t* __restrict marks) {
  for (int x = kSiftBorderPx; x < width - kSiftBorderPx; ++x) {
    const float value = coarse[x] - fine[x];
    int above = value > threshold;
    int below = value < -threshold;
    const auto compare = [&](int i) {
      above &= value >= coarse[i] - fine[i];
      below &= value <= coarse[i] - fine[i];
    };
    compare(x - 1), compare(x + 1);
    compare(x - width - 1), compare(x - width), compare(x - width + 1);
    compare(x + width - 1), compare(x + width), compare(x + width + 1);
    marks[x] = above | below;
  }
}

bool beats_neighbouring_scales(const Octave& octave, int x, int y, int level) {
  const float value = octave.difference(x, y, level);
  for (const int dy : {0, -1, 1}) {
    for (const int dx : {0, -1, 1}) {
      for (const int other : {level - 1, level + 1}) {
        if ((octave.difference(x + dx, y + dy, other) - value) * value >= 0) return false;
      }
    }
  }
  return true;
}

/// Fits a quadratic in place and scale. Nothing for edges and unstable fits.
std::optional<Extremum> locate_extremum(const Octave& octave, int index, int x, int y, int level) {
  constexpr float kMaxCurvatureRatio = 10;
  using Step = Eigen::Vector3i;
  const auto at = [&](const Step& step) { return octave.difference(x + step.x(), y + step.y(), level + step.z()); };
  const float centre = at(Step::Zero());
  Eigen::Vector3f gradient;
  Eigen::Matrix3f hessian;
  for (int i = 0; i < 3; ++i) {
    const Step a = Step::Unit(i);
    gradient[i] = (at(a) - at(-a)) / 2;
    hessian(i, i) = at(a) + at(-a) - 2 * centre;
    for (int j = 0; j < i; ++j) {
      const Step b = Step::Unit(j);
      hessian(i, j) = hessian(j, i) = (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4;
    }
  }
  const Mat2f spatial = hessian.topLeftCorner<2, 2>();
  if (square(spatial.trace()) * kMaxCurvatureRatio >= square(kMaxCurvatureRatio + 1) * spatial.determinant()) return {};
  const Eigen::Vector3f offset = -hessian.inverse() * gradient;
  if (!(offset.array().abs() < 1.2F).all()) return {};
  return Extremum{index, level, Vec2f(x + offset.x(), y + offset.y()), sigma_of_level(level + offset.z()),
                  std::abs(centre + gradient.dot(offset) / 2)};
}

void find_extrema(const Octave& octave, int index, float min_contrast, std::vector<Extremum>& extrema) {
  const int width = octave.levels[0].width;
  std::vector<std::uint8_t> marks(width);
  for (int y = kSiftBorderPx; y < octave.levels[0].height - kSiftBorderPx; ++y) {
    for (int level = 1; level <= kScalesPerOctave; ++level) {
      mark_row_extrema(octave.levels[level].row(y), octave.levels[level + 1].row(y), width, min_contrast, marks.data());
      const std::string_view row(reinterpret_cast<const char*>(marks.data()), marks.size());
      for (std::size_t x = row.find('\1'); x != std::string_view::npos; x = row.find('\1', x + 1)) {
        if (!beats_neighbouring_scales(octave, x, y, level)) continue;
        if (const auto extremum = locate_extremum(octave, index, x, y, level)) extrema.push_back(*extremum);
      }
    }
  }
}

/// Keeps each grid cell's best, then each cell's second best, and so on. Large features count as better: they survive
/// wider changes of view.
void keep_spread(std::vector<Extremum>& extrema, const std::vector<Octave>& octaves, const GreyImage& image,
                 int count) {
  constexpr int kCellsPerSide = 8;
  const auto size_px = [&](const Extremum& e) { return e.sigma_px * octaves[e.octave].pixel_size; };
  std::ranges::stable_sort(extrema, std::greater(), [&](const Extremum& e) { return e.strength * size_px(e); });
  std::array<int, kCellsPerSide * kCellsPerSide> taken{};
  for (Extremum& extremum : extrema) {
    const Vec2f cell = extremum.pixel * octaves[extremum.octave].pixel_size * kCellsPerSide;
    extremum.rank_in_cell =
        taken[static_cast<int>(cell.y() / image.height) * kCellsPerSide + static_cast<int>(cell.x() / image.width)]++;
  }
  std::ranges::stable_sort(extrema, {}, &Extremum::rank_in_cell);
  extrema.resize(std::min(count_of(extrema), count));
  std::ranges::stable_sort(extrema, std::greater(), size_px);
}

}  // namespace

Features detect_sift(const GreyImage& image, const SiftOptions& options) {
  constexpr int kMinOctaveSidePx = 24;
  constexpr float kSigmaPerSize = 0.15F;
  if (std::min(image.width, image.height) < kMinOctaveSidePx) return {};
  std::vector<Octave> octaves;
  std::vector<Extremum> extrema;
  for (auto [base, pixel_size] = base_image(image, options); std::min(base.width, base.height) >= kMinOctaveSidePx;) {
    Octave& octave = octaves.emplace_back(Octave{{std::move(base)}, pixel_size});
    for (int level = 1; level < count_of(octave.levels); ++level) {
      const float more_px = std::sqrt(square(sigma_of_level(level)) - square(sigma_of_level(level - 1)));
      octave.levels[level] = blurred(octave.levels[level - 1], more_px);
    }
    find_extrema(octave, count_of(octaves) - 1, options.min_contrast, extrema);
    base = every_second_pixel(octave.levels[kScalesPerOctave]);
    pixel_size *= 2;
  }
  constexpr double kDirectionsPerPlace = 1.2;
  keep_spread(extrema, octaves, image, static_cast<int>(options.max_features / kDirectionsPerPlace));
  Features features;
  for (const Extremum& extremum : extrema) {
    const Octave& octave = octaves[extremum.octave];
    const FloatImage& level = octave.levels[extremum.level];
    const float size_px = extremum.sigma_px * octave.pixel_size;
    const float sigma_px = std::hypot(std::max(0.7F, octaves[0].pixel_size / 2), kSigmaPerSize * size_px);
    for (const float angle : dominant_directions(level, extremum.pixel, extremum.sigma_px)) {
      if (count_of(features.keypoints) == options.max_features) break;
      features.keypoints.push_back({extremum.pixel * octave.pixel_size, sigma_px, size_px});
      features.descriptors.push_back(describe(level, extremum.pixel, extremum.sigma_px, angle));
    }
  }
  return features;
}

std::size_t sift_memory_bytes(int width, int height, const SiftOptions& options) {
  constexpr double kBytesPerInputPixel = 6;  // The file, grey, colour and a halved copy.
  constexpr double kBytesPerBasePixel = sizeof(float) * (kScalesPerOctave + 3) * 4.0 / 3;
  const double pixels = static_cast<double>(width) * height;
  return static_cast<std::size_t>(kBytesPerInputPixel * pixels +
                                  kBytesPerBasePixel * std::min(4 * pixels, options.max_megapixels * 1e6));
}

}  // namespace cairn
