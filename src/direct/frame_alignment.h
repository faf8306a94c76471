#pragma once

#include "direct/direct_image.h"

namespace cairn {

/// What is aligned of a keyframe, in its camera's frame.
struct AlignmentSource {
  /// `depth` has the image's levels. `has_shape` says that a sensor measured it, so that it gives normals too.
  AlignmentSource(const DirectImage& image, const Pyramid& depth, bool has_shape);

  struct Edge {
    Vec3f point;
    Shade shade;
  };
  struct Facet {
    Vec3f point;
    Vec3f normal;
  };
  struct Level {
    std::vector<Edge> edges;  ///< Pixels of high gradient.
    std::vector<Facet> facets;
  };

  std::vector<Level> levels;
  int finest = 0;  ///< The levels below it are not used.
  float usual_depth = 0;
};

struct FrameAlignment {
  Rigid3 target_from_source;
  double overlap = 0;    ///< The share of the source that the target sees.
  double agreement = 0;  ///< The share of that whose shape or, without one, whose brightness fits.
  /// Of the worst determined motion, in radians or as a share of the depth. Infinite where the scene leaves one free.
  double uncertainty = INFINITY;

  bool holds() const;
};

/// The pixel's derivative by the point, for an ideal camera.
Eigen::Matrix<float, 2, 3> pixel_by_point(const IdealCamera& camera, const Vec3f& point);

/// Coarse-to-fine Gauss-Newton on brightness, blind to gain and bias (Engel, Schoeps and Cremers, 2014), and where both
/// have a shape, on distances from points to planes (Newcombe et al., 2011).
FrameAlignment align_frame(const AlignmentSource& source, const DirectImage& target, const Rigid3& guess);

}  // namespace cairn
