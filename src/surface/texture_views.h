#pragma once

#include <functional>

#include "geometry/cameras/camera.h"
#include "geometry/transform.h"
#include "scene/mesh.h"

namespace cairn {

/// The images that a mesh takes its colours from.
struct TextureViews {
  struct View {
    Camera camera;
    Rigid3 cam_from_world;
  };
  /// The mask is empty, or black where the image is not to be used.
  using Visit = std::function<void(int view, const ColourImage& image, const GreyImage& mask)>;

  std::vector<View> views;
  /// Visits those of the given views that can be read, from many threads. They are in rising order.
  std::function<void(const std::vector<int>& wanted, const Visit& visit)> for_each;
};

struct ViewChoice {
  std::vector<int> view_of_triangle;  ///< -1 where none sees it.
  std::vector<Eigen::Array3f> gains;  ///< By view: what brings its colours to the common exposure.
};

/// For each triangle, a view that sees it unhidden, large and sharp, and in the colours that the others agree on.
/// Neighbours prefer one view (Waechter, Moehrle and Goesele, 2014).
ViewChoice choose_views(const PointCloud& mesh, const TextureViews& views);

}  // namespace cairn
