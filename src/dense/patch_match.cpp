#include "dense/patch_match.h"

#include <algorithm>

#include "base/random.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr int kLongestReach = 8;  ///< In cells: how far away a plane is borrowed from.

/// A plane and its score for each cell, that is, for every second pixel. A margin of impossible planes surrounds them.
class PlaneField {
 public:
  PlaneField(int columns, int rows)
      : width(columns),
        height(rows),
        inverse_depth_(columns + 8 + 2 * kLongestReach, rows + 2 * kLongestReach),
        by_x_(inverse_depth_),
        by_y_(inverse_depth_),
        scores_(inverse_depth_) {}

  float& inverse_depth(int x, int y) { return cell(inverse_depth_, x, y); }
  float& score(int x, int y) { return cell(scores_, x, y); }

  /// The planes of the eight cells from (x + dx, y + dy), continued to those from (x, y).
  LocalPlanes planes(int x, int y, int dx = 0, int dy = 0) {
    const auto from = [&](FloatImage& image) { return load8(&cell(image, x + dx, y + dy)); };
    const Float8 change = static_cast<float>(dx) * from(by_x_) + static_cast<float>(dy) * from(by_y_);
    return {from(inverse_depth_) - kMatchStepPx * change, from(by_x_), from(by_y_)};
  }

  void set(int x, int y, const LocalPlanes& planes, int lane) {
    inverse_depth(x, y) = planes.inverse_depth[lane];
    cell(by_x_, x, y) = planes.by_x[lane];
    cell(by_y_, x, y) = planes.by_y[lane];
  }

  /// The same planes for an image of twice the size, without scores.
  PlaneField doubled(int columns, int rows) {
    PlaneField fine(columns, rows);
    for (int y = 0; y < rows; ++y) {
      for (int x = 0; x < columns; ++x) {
        const float by_x = cell(fine.by_x_, x, y) = cell(by_x_, x / 2, y / 2) / 2;
        const float by_y = cell(fine.by_y_, x, y) = cell(by_y_, x / 2, y / 2) / 2;
        fine.inverse_depth(x, y) = inverse_depth(x / 2, y / 2) + kMatchStepPx * (x % 2 * by_x + y % 2 * by_y);
      }
    }
    return fine;
  }

  int width;
  int height;

 private:
  static float& cell(FloatImage& image, int x, int y) { return image.at(x + kLongestReach, y + kLongestReach); }

  FloatImage inverse_depth_;
  FloatImage by_x_;
  FloatImage by_y_;
  FloatImage scores_;
};

struct Sweep {
  int index = 0;          ///< Within its level. Even ones run down the image, and odd ones up.
  bool explores = false;  ///< It also tries planes that are unrelated to the present ones.
  bool is_last = false;
};

/// Improves the planes of one level, eight cells of a row at a time.
class LevelMatcher {
 public:
  LevelMatcher(const MatchImage& reference, std::span<const StereoSource> sources, int level, float max_inverse_depth,
               PlaneField& field, Random& random)
      : reference_(reference), max_inverse_depth_(max_inverse_depth), field_(field), random_(random) {
    double baselines = 0;
    for (const auto& [pyramid, pose] : sources) {
      sources_.push_back({&(*pyramid)[std::min(level, count_of(*pyramid) - 1)],
                          pose.rotation.toRotationMatrix().cast<float>(), pose.translation.cast<float>()});
      baselines += pose.translation.norm();
    }
    inverse_depth_per_px_ = static_cast<float>(count_of(sources) / (baselines * reference.camera.focal));
  }

  void run(const Sweep& sweep) {
    for (int row = 0; row < field_.height; ++row) {
      y_ = sweep.index % 2 == 0 ? row : field_.height - 1 - row;
      for (x_ = 0; x_ < field_.width; x_ += 8) improve_cells(sweep);
    }
  }

 private:
  void improve_cells(const Sweep& sweep) {
    constexpr float kMinContrast = 0.8F;  // Grey levels. Below it a window holds little but noise.
    load_windows(reference_, kMatchStepPx * x_, kMatchStepPx * y_, windows_);
    const int lanes = std::min(8, field_.width - x_);
    const Float8 textured = windows_.contrast >= kMinContrast ? Float8{} + 1 : Float8{};
    if (sum8(textured) == 0) return;
    best_ = field_.planes(x_, y_);
    best_scores_ = sweep.index == 0 ? scores_of(best_) : load8(&field_.score(x_, y_));
    propagate(sweep);
    if (!sweep.is_last) perturb(sweep);
    polish_depth();
    for (int lane = 0; lane < lanes; ++lane) {
      field_.set(x_ + lane, y_, best_, lane);
      field_.score(x_ + lane, y_) = textured[lane] * best_scores_[lane];
    }
  }

  void propagate(const Sweep& sweep) {
    const int behind = sweep.index % 2 == 0 ? -1 : 1;
    const int reach = 1 + random_.below(sweep.is_last ? kLongestReach / 2 : kLongestReach);
    consider(field_.planes(x_, y_, 0, behind));
    consider(field_.planes(x_, y_, -reach, 0));
    consider(field_.planes(x_, y_, reach, 0));
    consider(field_.planes(x_, y_, 0, -behind * reach));
    consider(planes_through_neighbours());
  }

  /// Depths some way apart give a better slope than one small window does.
  LocalPlanes planes_through_neighbours() {
    constexpr int kApart = 2;
    constexpr float kSpanPx = 2 * kApart * kMatchStepPx;
    const auto at = [&](int dx, int dy) { return load8(&field_.inverse_depth(x_ + dx, y_ + dy)); };
    return {best_.inverse_depth, (at(kApart, 0) - at(-kApart, 0)) / kSpanPx,
            (at(0, kApart) - at(0, -kApart)) / kSpanPx};
  }

  void perturb(const Sweep& sweep) {
    constexpr float kSmallTilt = 0.5F;
    constexpr float kAnyTilt = 2;
    constexpr float kShiftPx = 3;
    const auto slope = [&](float tilt) { return noise() * best_.inverse_depth * (tilt / reference_.camera.focal); };
    if (sweep.explores) {
      consider({(noise() + 1) * (max_inverse_depth_ / 2), Float8{}, Float8{}});
      consider({best_.inverse_depth + noise() * (kShiftPx * inverse_depth_per_px_), best_.by_x, best_.by_y});
      consider({best_.inverse_depth, slope(kAnyTilt), slope(kAnyTilt)});
    }
    consider({best_.inverse_depth, best_.by_x + slope(kSmallTilt), best_.by_y + slope(kSmallTilt)});
  }

  /// Tries a step nearer, a step further, and the top of the parabola through the three scores.
  void polish_depth() {
    constexpr float kStepPx = 0.4F;
    const LocalPlanes start = best_;
    const Float8 middle = best_scores_;
    const auto moved = [&](const Float8& steps) {
      return LocalPlanes{start.inverse_depth + steps * (kStepPx * inverse_depth_per_px_), start.by_x, start.by_y};
    };
    const Float8 nearer = consider(moved(Float8{} + 1));
    const Float8 further = consider(moved(Float8{} - 1));
    const Float8 curvature = 2 * middle - nearer - further;
    consider(moved(curvature > 0 ? (nearer - further) / (2 * curvature) : Float8{}));
  }

  /// Keeps the planes that beat the best so far, and returns the scores of all.
  Float8 consider(const LocalPlanes& planes) {
    const Float8 scores = scores_of(planes);
    const auto better = scores > best_scores_;
    best_ = {better ? planes.inverse_depth : best_.inverse_depth, better ? planes.by_x : best_.by_x,
             better ? planes.by_y : best_.by_y};
    best_scores_ = better ? scores : best_scores_;
    return scores;
  }

  Float8 scores_of(const LocalPlanes& planes) const {
    float scores[8];
    score_windows(reference_.camera, windows_, planes, sources_, scores);
    return load8(scores);
  }

  /// Uniform from -1 to 1.
  Float8 noise() {
    const std::uint64_t bits = random_.next();
    Float8 values;
    for (int lane = 0; lane < 8; ++lane) values[lane] = (bits >> (8 * lane) & 255) / 127.5F - 1;
    return values;
  }

  ReferenceWindows windows_{};
  LocalPlanes best_{};
  Float8 best_scores_{};
  const MatchImage& reference_;
  std::vector<MatchSource> sources_;
  float max_inverse_depth_;
  float inverse_depth_per_px_ = 0;  ///< The change that moves a match by about one pixel.
  PlaneField& field_;
  Random& random_;
  int x_ = 0;
  int y_ = 0;
};

/// The search reaches from infinity to half the depth of the nearest known points.
float nearest_inverse_depth(const IdealCamera& camera, std::span<const Vec3f> points) {
  std::vector<float> inverse_depths;
  for (const Vec3f& point : points) inverse_depths.push_back(1 / camera.depth_of(point));
  return 2 * quantile(std::move(inverse_depths), 0.98);
}

PlaneField first_planes(const IdealCamera& cells, std::span<const Vec3f> points, float max_inverse_depth,
                        Random& random) {
  PlaneField field(cells.width, cells.height);
  for (int y = 0; y < field.height; ++y) {
    for (int x = 0; x < field.width; ++x)
      field.inverse_depth(x, y) = static_cast<float>(random.uniform(0, max_inverse_depth));
  }
  for (const Vec3f& point : points) {
    if (const std::optional<Vec2f> cell = cells.project(point)) {
      field.inverse_depth(nearest_index(cell->x()), nearest_index(cell->y())) = 1 / cells.depth_of(point);
    }
  }
  return field;
}

}  // namespace

FloatImage match_depth(const MatchPyramid& reference, std::span<const StereoSource> sources,
                       std::span<const Vec3f> points, std::uint64_t seed) {
  constexpr int kCoarsestSweeps = 4;
  constexpr float kMinScore = 0.4F;  // One source that correlates by 0.74, or two by 0.61.
  Random random(seed);
  const int coarsest = count_of(reference) - 1;
  const float max_inverse_depth = nearest_inverse_depth(reference[0].camera, points);
  PlaneField field = first_planes(reference[coarsest].camera.halved(), points, max_inverse_depth, random);
  for (int level = coarsest; level >= 0; --level) {
    const IdealCamera cells = reference[level].camera.halved();
    if (level < coarsest) field = field.doubled(cells.width, cells.height);
    LevelMatcher matcher(reference[level], sources, level, max_inverse_depth, field, random);
    const int sweeps = level == coarsest ? kCoarsestSweeps : level > 0 ? 2 : 1;
    for (int i = 0; i < sweeps; ++i) {
      matcher.run({.index = i, .explores = level == coarsest, .is_last = level == 0 && i == sweeps - 1});
    }
  }
  FloatImage depth(field.width, field.height);
  for (int y = 0; y < depth.height; ++y) {
    for (int x = 0; x < depth.width; ++x) {
      if (field.score(x, y) >= kMinScore) depth.at(x, y) = 1 / field.inverse_depth(x, y);
    }
  }
  return depth;
}

}  // namespace cairn
