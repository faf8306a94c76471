#include "direct/frame_alignment.h"

#include <Eigen/Eigenvalues>

#include "base/lists.h"
#include "base/statistics.h"

namespace cairn {
namespace {

using Vec6f = Eigen::Matrix<float, 6, 1>;

/// The point at a pixel, and the normal across the pixels two away. Nothing at an outline.
std::optional<AlignmentSource::Facet> facet_at(const IdealCamera& camera, const FloatImage& depth, int x, int y) {
  constexpr int kReach = 2;
  constexpr float kSteepestSlope = 4;  // Seen at 76 degrees.
  if (!is_inside(depth, Vec2f(x, y), kReach) || depth.at(x, y) <= 0) return std::nullopt;
  const float middle = depth.at(x, y);
  std::array<Vec3f, 4> around;
  for (int i = 0; i < 4; ++i) {
    const int step = i % 2 == 0 ? kReach : -kReach;
    const int column = i < 2 ? x + step : x;
    const int row = i < 2 ? y : y + step;
    const float other = depth.at(column, row);
    if (other <= 0 || std::abs(other - middle) > kSteepestSlope * kReach * middle / camera.focal) return std::nullopt;
    around[i] = other * camera.ray(column, row);
  }
  return {{middle * camera.ray(x, y), (around[2] - around[3]).cross(around[0] - around[1]).normalized()}};
}

template <typename T>
void thin_evenly(std::vector<T>& items, std::size_t limit) {
  const std::vector<std::size_t> kept = spread_indices(items.size(), limit);
  for (std::size_t i = 0; i < kept.size(); ++i) items[i] = items[kept[i]];
  items.resize(kept.size());
}

/// A residual in pixels of its level, so that brightness and shape are judged alike.
struct AlignmentTerm {
  float residual_px;
  Vec6f by_step;
  Vec6f by_step_in_source;  ///< The same from the source's gradient or normal, whose noise is independent.
};

using AlignmentTerms = std::vector<AlignmentTerm>;

Vec6f by_step_of(const Vec3f& point, const Vec3f& by_point) {
  Vec6f by_step;
  by_step << point.cross(by_point), by_point;
  return by_step;
}

/// Edges that meet none, or one that runs the other way, are only counted, in `strays`.
AlignmentTerms brightness_terms(std::span<const AlignmentSource::Edge> edges, const IdealCamera& camera,
                                const FloatImage& grey, const Eigen::Isometry3f& target_from_source, int& strays) {
  constexpr float kNoiseGradient = 4;  // Grey levels a pixel. Below it, noise outweighs misplacement.
  constexpr double kMostGain = 3;
  struct Seen {
    Vec3f point;
    Shade source;
    Shade target;
  };
  std::vector<Seen> seen;
  Eigen::Array2d sums = Eigen::Array2d::Zero();
  Eigen::Array2d squares = Eigen::Array2d::Zero();
  for (const auto& [source_point, source_shade] : edges) {
    const Vec3f point = target_from_source * source_point;
    const std::optional<Vec2f> pixel = camera.project(point);
    const std::optional<Shade> shade = pixel ? shade_at(grey, *pixel) : std::nullopt;
    if (!shade) continue;
    seen.push_back({point, source_shade, *shade});
    sums += Eigen::Array2d(source_shade.value, shade->value);
    squares += Eigen::Array2d(source_shade.value, shade->value).square();
  }
  // Moments give the gain. Least squares would shrink it while the images are still apart.
  const Eigen::Array2d means = sums / count_of(seen);
  const Eigen::Array2d variances = squares / count_of(seen) - means.square() + 1;
  const auto gain = static_cast<float>(std::clamp(std::sqrt(variances[0] / variances[1]), 1 / kMostGain, kMostGain));
  const auto bias = static_cast<float>(means[0] - gain * means[1]);
  AlignmentTerms terms;
  terms.reserve(seen.size());
  for (const auto& [point, source, target] : seen) {
    const bool is_lost = source.gradient.dot(target.gradient) <= 0;
    strays += is_lost ? 1 : 0;
    if (is_lost) continue;
    const float px_per_level = 1 / std::sqrt(source.gradient.squaredNorm() + square(kNoiseGradient));
    const Eigen::Matrix<float, 3, 2> by_point = px_per_level * pixel_by_point(camera, point).transpose();
    terms.push_back({px_per_level * (gain * target.value + bias - source.value),
                     by_step_of(point, by_point * (gain * target.gradient)),
                     by_step_of(point, by_point * source.gradient)});
  }
  return terms;
}

/// Facets that meet another surface are only counted, in `strays`.
AlignmentTerms shape_terms(std::span<const AlignmentSource::Facet> facets, const IdealCamera& camera,
                           const FloatImage& depth, const Eigen::Isometry3f& target_from_source, int& strays) {
  constexpr float kFurthestShare = 0.15F;  // Of the depth.
  constexpr float kLeastCosine = 0.6F;
  constexpr float kNoiseDepthM = 2.5F;  // Beyond it, a sensor's noise grows faster than a pixel's footprint.
  AlignmentTerms terms;
  for (const AlignmentSource::Facet& facet : facets) {
    const Vec3f point = target_from_source * facet.point;
    const Vec3f normal = target_from_source.linear() * facet.normal;
    const std::optional<Vec2f> pixel = camera.project(point);
    if (!pixel || normal.dot(point) > 0) continue;
    const auto other = facet_at(camera, depth, nearest_index(pixel->x()), nearest_index(pixel->y()));
    if (!other) continue;
    const float own_depth = camera.depth_of(point);
    const float behind = own_depth - camera.depth_of(other->point);
    if (behind > kFurthestShare * own_depth) continue;  // Hidden.
    if (-behind > kFurthestShare * own_depth || normal.dot(other->normal) < kLeastCosine) {
      ++strays;
      continue;
    }
    const float px_per_m = camera.focal / own_depth / std::hypot(1.0F, own_depth / kNoiseDepthM);
    terms.push_back({px_per_m * other->normal.dot(point - other->point), by_step_of(point, px_per_m * other->normal),
                     by_step_of(point, px_per_m * normal)});
  }
  return terms;
}

struct AlignmentSystem {
  Mat6 information = Mat6::Zero();
  /// From the two images' gradients and normals crosswise, so that their noise, which holds nothing, cancels.
  Mat6 shared_information = Mat6::Zero();
  Vec6 gradient = Vec6::Zero();

  /// Each kind of term is weighted by its own robust spread.
  void add(const AlignmentTerms& terms, bool is_last) {
    constexpr std::size_t kFewest = 30;
    constexpr float kSigmaPerMedian = 1.4826F;
    constexpr float kLeastSigmaPx = 0.25F;  // Or a wall that fits would make outliers of all that crosses it.
    constexpr float kCauchySigmas = 2.4F;
    if (terms.size() < kFewest) return;
    std::vector<float> sizes(terms.size());
    std::ranges::transform(terms, sizes.begin(), [](const AlignmentTerm& term) { return std::abs(term.residual_px); });
    const float variance = square(std::max(kLeastSigmaPx, kSigmaPerMedian * median(std::move(sizes))));
    for (const AlignmentTerm& term : terms) {
      const double weight = 1 / (variance + square(term.residual_px / kCauchySigmas));
      const Vec6 by_step = (term.by_step + term.by_step_in_source).cast<double>() / 2;
      information.noalias() += weight * by_step * by_step.transpose();
      gradient += weight * term.residual_px * by_step;
      if (is_last)
        shared_information.noalias() +=
            weight * term.by_step.cast<double>() * term.by_step_in_source.cast<double>().transpose();
    }
  }

  double uncertainty(double depth) const {
    constexpr double kPixelsPerError = 25;  // Neighbours share the errors of blur, depth and interpolation.
    const Vec6 units = (Vec6() << 1, 1, 1, depth, depth, depth).finished();
    const Mat6 even = units.asDiagonal() * (shared_information + shared_information.transpose()) * units.asDiagonal();
    const double weakest = Eigen::SelfAdjointEigenSolver<Mat6>(even / 2, Eigen::EigenvaluesOnly).eigenvalues()[0];
    return weakest > 0 ? std::sqrt(kPixelsPerError / weakest) : INFINITY;
  }
};

struct LevelTerms {
  LevelTerms(const AlignmentSource& source, const DirectImage& target, int level, const Rigid3& target_from_source) {
    const Eigen::Isometry3f motion = single_precision(target_from_source);
    const auto& [edges, facets] = source.levels[level];
    brightness = brightness_terms(edges, target.cameras[level], target.grey[level], motion, stray_edges);
    if (!target.depth.empty())
      shape = shape_terms(facets, target.cameras[level], target.depth[level], motion, stray_facets);
  }

  AlignmentSystem system(bool is_last) const {
    AlignmentSystem sum;
    sum.add(brightness, is_last);
    sum.add(shape, is_last);
    return sum;
  }

  AlignmentTerms brightness;
  AlignmentTerms shape;
  int stray_edges = 0;
  int stray_facets = 0;
};

void judge_alignment(const AlignmentSource& source, const DirectImage& target, int level, FrameAlignment& alignment) {
  constexpr float kShapeFitPx = 2;  // Of half the size: 1.5 cm at 2 m, about what such a sensor distorts.
  constexpr float kBrightnessFitPx = 1;
  const LevelTerms terms(source, target, level, alignment.target_from_source);
  const auto& [edges, facets] = source.levels[level];
  const bool by_shape = !facets.empty() && !target.depth.empty();
  const AlignmentTerms& judged = by_shape ? terms.shape : terms.brightness;
  const auto fits = [&](const AlignmentTerm& term) {
    return std::abs(term.residual_px) < (by_shape ? kShapeFitPx : kBrightnessFitPx);
  };
  const double seen = count_of(judged) + (by_shape ? terms.stray_facets : terms.stray_edges);
  alignment.overlap = seen / std::max(1, by_shape ? count_of(facets) : count_of(edges));
  alignment.agreement = static_cast<double>(std::ranges::count_if(judged, fits)) / std::max(1.0, seen);
  alignment.uncertainty = terms.system(true).uncertainty(source.usual_depth);
}

}  // namespace

AlignmentSource::AlignmentSource(const DirectImage& image, const Pyramid& depth, bool has_shape)
    : levels(image.grey.size()), finest(has_shape ? 1 : 0) {
  constexpr std::size_t kMostTerms = 4000;  // Of each kind, on a level.
  constexpr float kLeastGradient = 4;       // Grey levels a pixel: some four times a webcam's noise.
  for (int level = finest; level < count_of(levels); ++level) {
    const IdealCamera& camera = image.cameras[level];
    auto& [edges, facets] = levels[level];
    for (int y = 0; y < camera.height; ++y) {
      for (int x = 0; x < camera.width; ++x) {
        if (depth[level].at(x, y) <= 0) continue;
        const std::optional<Facet> facet = has_shape ? facet_at(camera, depth[level], x, y) : std::nullopt;
        if (facet) facets.push_back(*facet);
        const std::optional<Shade> shade = shade_at(image.grey[level], Vec2f(x, y));
        if (shade && shade->gradient.norm() > kLeastGradient && (facet || !has_shape))
          edges.push_back({depth[level].at(x, y) * camera.ray(x, y), *shade});
      }
    }
    thin_evenly(edges, kMostTerms);
    thin_evenly(facets, kMostTerms);
  }
  std::vector<float> depths;
  std::ranges::copy_if(depth[1].pixels, std::back_inserter(depths), [](float each) { return each > 0; });
  usual_depth = median(std::move(depths));
}

bool FrameAlignment::holds() const {
  constexpr double kLeastOverlap = 0.3;
  constexpr double kLeastAgreement = 0.7;
  constexpr double kMostUncertainty = 0.008;  // Two pixels of the level that is judged.
  return overlap > kLeastOverlap && agreement > kLeastAgreement && uncertainty < kMostUncertainty;
}

Eigen::Matrix<float, 2, 3> pixel_by_point(const IdealCamera& camera, const Vec3f& point) {
  const float depth = camera.depth_of(point);
  Vec3f depth_by_point = (1 - camera.bend) * Vec3f::UnitZ();
  if (camera.bend > 0) depth_by_point += camera.bend * point.normalized();
  return camera.focal / depth *
         (Eigen::Matrix<float, 2, 3>::Identity() - point.head<2>() / depth * depth_by_point.transpose());
}

FrameAlignment align_frame(const AlignmentSource& source, const DirectImage& target, const Rigid3& guess) {
  constexpr int kMostSteps = 20;
  constexpr double kSettledPx = 0.02;
  constexpr double kDampingPx = 4;  // A step's prior. It keeps a coarse level from sliding along what it cannot see.
  FrameAlignment alignment{guess};
  if (source.usual_depth <= 0) return alignment;
  const Vec6 per_unit = (Vec6() << Vec3::Ones(), Vec3::Constant(1 / source.usual_depth)).finished();
  for (int level = std::min(count_of(source.levels), count_of(target.grey)) - 1; level >= source.finest; --level) {
    const Vec6 px_per_unit = target.cameras[level].focal * per_unit;
    for (int round = 0; round < kMostSteps; ++round) {
      AlignmentSystem system = LevelTerms(source, target, level, alignment.target_from_source).system(false);
      system.information.diagonal() += (px_per_unit / kDampingPx).cwiseAbs2();
      const Vec6 step = -system.information.ldlt().solve(system.gradient);
      alignment.target_from_source = alignment.target_from_source.stepped(step);
      if (!(step.cwiseProduct(px_per_unit).norm() > kSettledPx)) break;
    }
  }
  judge_alignment(source, target, 1, alignment);  // At full size, blur would pass for misalignment.
  return alignment;
}

}  // namespace cairn
