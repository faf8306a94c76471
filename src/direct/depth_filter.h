#pragma once

#include "direct/direct_image.h"

namespace cairn {

/// A normal belief about one pixel's inverse depth.
struct DepthSeed {
  Vec2f pixel;
  float cornerness = 0;  ///< The gradient across its weaker direction, squared.
  float inverse_depth = 0;
  float variance = INFINITY;
  int hits = 0;             ///< Views that found it, less those that did not. One may do so by chance.
  int failed_searches = 0;  ///< Along the whole line.
};

/// The depths of a keyframe's high-gradient pixels, which each further view narrows by a search along the epipolar line
/// (Engel, Sturm and Cremers, 2013; Forster, Pizzoli and Scaramuzza, 2014).
class DepthFilter {
 public:
  /// A seed for each cell with a gradient. `usual_inverse_depth` bounds the first search, and says what is precise.
  DepthFilter(std::shared_ptr<const DirectImage> image, float usual_inverse_depth, int cell_px);

  /// Starts the seeds from what another keyframe knows.
  void inherit(const DepthFilter& other, const Rigid3& own_from_other);
  /// A match counts as `worth` hits.
  void observe(const DirectImage& target, const Rigid3& target_from_own, int worth = 1);

  /// Those that were found again, with a sigma under this share of their inverse depth, or of the usual one if more.
  std::vector<DepthSeed> settled(float sigma_share) const;
  Vec3f point_of(const DepthSeed& seed) const;
  /// The depths of the seeds that serve for alignment, each over a few pixels, on the image's levels.
  Pyramid depths() const;

 private:
  void search(DepthSeed& seed, const DirectImage& target, const Eigen::Isometry3f& target_from_own, int worth) const;

  std::shared_ptr<const DirectImage> image_;
  float usual_;
  int cell_px_;
  Image<int> seed_of_cell_;
  std::vector<DepthSeed> seeds_;
};

}  // namespace cairn
