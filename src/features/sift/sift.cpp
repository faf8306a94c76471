#include "features/sift/sift.h"

#include <Eigen/LU>
#include <algorithm>
#include <numeric>
#include <optional>

#include "base/statistics.h"
#include "base/vectorised.h"
#include "features/sift/descriptor.h"
#include "features/sift/octave.h"
#include "image/mask.h"

namespace cairn {
namespace {

constexpr int kSiftBorderPx = 5;

struct Extremum {
  int octave;
  int level;
  Vec2f pixel;  ///< In the octave.
  float sigma_px;
  float strength;
  int rank_in_cell = 0;
};

struct BaseImage {
  FloatImage image;
  float blur_px;  ///< That it has already.
  float pixel_size;
};

BaseImage base_image(const GreyImage& image, const SiftOptions& options) {
  const auto fits = [&](double pixels) { return pixels <= options.max_megapixels * 1e6; };
  if (fits(4.0 * image.pixels.size())) return {doubled(to_float(image)), 1, 0.5F};
  if (fits(image.pixels.size())) return {to_float(image), 0.5F, 1};
  BaseImage base{halved(image), 0.6F, 2};
  for (; !fits(base.image.pixels.size()); base.pixel_size *= 2) base.image = halved(base.image);
  return base;
}

FloatImage every_second_pixel(const FloatImage& image) {
  FloatImage result = unwritten_image((image.width + 1) / 2, (image.height + 1) / 2);
  for (int y = 0; y < result.height; ++y) {
    float* row = append_row(result);
    for (int x = 0; x < result.width; ++x) row[x] = image.at(2 * x, 2 * y);
  }
  return result;
}

/// Marks the pixels of a row whose difference of Gaussians is strong, and beats its eight neighbours' and that of the
/// same pixel at the two neighbouring scales. Few are left for the other sixteen comparisons.
CAIRN_KERNEL void mark_row_extrema(const Octave& octave, int y, int level, float threshold,
                                   std::uint8_t* __restrict marks) {
  const float* const fine[] = {octave.row(y - 1, level), octave.row(y, level), octave.row(y + 1, level)};
  const float* const coarse[] = {octave.row(y - 1, level + 1), octave.row(y, level + 1), octave.row(y + 1, level + 1)};
  const float* const finest = octave.row(y, level - 1);
  const float* const coarsest = octave.row(y, level + 2);
  const int end = octave.width() - kSiftBorderPx;
  for (int x = kSiftBorderPx; x < end; ++x) {
    float highest = threshold;
    float lowest = -threshold;
    const auto include = [&](float other) {
      highest = other > highest ? other : highest;
      lowest = other < lowest ? other : lowest;
    };
    const auto at = [&](int row, int dx) { return coarse[row][x + dx] - fine[row][x + dx]; };
    include(fine[1][x] - finest[x]), include(coarsest[x] - coarse[1][x]);
    include(at(0, -1)), include(at(0, 0)), include(at(0, 1));
    include(at(1, -1)), include(at(1, 1));
    include(at(2, -1)), include(at(2, 0)), include(at(2, 1));
    const float value = at(1, 0);
    marks[x] = (value >= highest) | (value <= lowest);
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

/// Builds the octave from the top down, and searches each row while it is still in the cache.
void find_extrema(Octave& octave, int index, float min_contrast, std::vector<Extremum>& extrema) {
  std::vector<std::uint8_t> marks(octave.width());
  for (int y = kSiftBorderPx; y < octave.height() - kSiftBorderPx; ++y) {
    octave.build_down_to(y + 1);
    for (int level = 1; level <= kScalesPerOctave; ++level) {
      vectorised([&] { mark_row_extrema(octave, y, level, min_contrast, marks.data()); });
      const std::string_view row(reinterpret_cast<const char*>(marks.data()), marks.size());
      for (std::size_t x = row.find('\1'); x != std::string_view::npos; x = row.find('\1', x + 1)) {
        if (!beats_neighbouring_scales(octave, x, y, level)) continue;
        if (const auto extremum = locate_extremum(octave, index, x, y, level)) extrema.push_back(*extremum);
      }
    }
  }
  octave.finish();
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
}

/// Describes the extrema in the order of the images' memory, and lists the largest first.
Features describe_extrema(std::vector<Extremum> extrema, const std::vector<Octave>& octaves, int max_features) {
  constexpr float kSigmaPerSize = 0.15F;
  std::ranges::stable_sort(extrema, {}, [](const Extremum& e) { return std::tuple(e.octave, e.level, e.pixel.y()); });
  Features found;
  for (const Extremum& extremum : extrema) {
    const Octave& octave = octaves[extremum.octave];
    const FloatImage& level = octave.level(extremum.level);
    const float size_px = extremum.sigma_px * octave.pixel_size;
    const float sigma_px = std::hypot(std::max(0.7F, octaves[0].pixel_size / 2), kSigmaPerSize * size_px);
    for (const float angle : dominant_directions(level, extremum.pixel, extremum.sigma_px)) {
      found.keypoints.push_back({extremum.pixel * octave.pixel_size, sigma_px, size_px});
      found.descriptors.push_back(describe(level, extremum.pixel, extremum.sigma_px, angle));
    }
  }
  std::vector<int> order(found.keypoints.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return found.keypoints[i].size_px; });
  order.resize(std::min(count_of(order), max_features));
  Features features{std::vector<Keypoint>(order.size()), std::vector<Descriptor>(order.size())};
  for (std::size_t i = 0; i < order.size(); ++i) {
    features.keypoints[i] = found.keypoints[order[i]];
    features.descriptors[i] = found.descriptors[order[i]];
  }
  return features;
}

}  // namespace

Features detect_sift(const GreyImage& image, const SiftOptions& options, const GreyImage& mask) {
  constexpr int kMinOctaveSidePx = 24;
  if (std::min(image.width, image.height) < kMinOctaveSidePx) return {};
  std::vector<Octave> octaves;
  std::vector<Extremum> extrema;
  for (BaseImage base = base_image(image, options);
       std::min(base.image.width, base.image.height) >= kMinOctaveSidePx;) {
    Octave& octave = octaves.emplace_back(std::move(base.image), base.blur_px, base.pixel_size);
    find_extrema(octave, count_of(octaves) - 1, options.min_contrast, extrema);
    base = {every_second_pixel(octave.level(kScalesPerOctave)), sigma_of_level(0), 2 * octave.pixel_size};
  }
  constexpr float kReachPerSize = 2;  // That of the blur which placed a feature.
  std::erase_if(extrema, [&](const Extremum& extremum) {
    const float pixel_size = octaves[extremum.octave].pixel_size;
    return !is_unmasked(mask, extremum.pixel * pixel_size, kReachPerSize * extremum.sigma_px * pixel_size);
  });
  constexpr double kDirectionsPerPlace = 1.2;
  keep_spread(extrema, octaves, image, static_cast<int>(options.max_features / kDirectionsPerPlace));
  return describe_extrema(std::move(extrema), octaves, options.max_features);
}

std::size_t sift_memory_bytes(int width, int height, const SiftOptions& options) {
  constexpr double kBytesPerInputPixel = 6;  // The file, grey, colour and a halved copy.
  constexpr double kBytesPerBasePixel = sizeof(float) * (kScalesPerOctave + 1) * 4.0 / 3;
  const double pixels = static_cast<double>(width) * height;
  return static_cast<std::size_t>(kBytesPerInputPixel * pixels +
                                  kBytesPerBasePixel * std::min(4 * pixels, options.max_megapixels * 1e6));
}

}  // namespace cairn
