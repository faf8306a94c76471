#pragma once

#include "surface/texture_views.h"

namespace cairn {

/// Neighbouring triangles that take their colours from one view.
struct Chart {
  int view = -1;
  std::vector<int> triangles;
  Eigen::AlignedBox2f in_image;
  Eigen::Vector2i corner = Eigen::Vector2i::Zero();  ///< In the atlas, with its margin.
  Eigen::Vector2i size = Eigen::Vector2i::Zero();
};

/// Keeps filtering and JPEG's blocks from mixing two charts.
constexpr int kChartMarginPx = 3;

/// Textures a mesh from the full-size images, into an atlas of at most this side. With `drops_unseen`, large parts
/// along the rim that no view sees go. What stays of them gets the colour of the nearest part that is seen.
TexturedMesh textured_mesh(PointCloud mesh, const TextureViews& views, int side_px, bool drops_unseen);

}  // namespace cairn
