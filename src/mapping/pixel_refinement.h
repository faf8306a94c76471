#pragma once

#include "io/images/map_images.h"
#include "mapping/options.h"
#include "scene/map.h"

namespace cairn {

struct PixelRefinementSummary {
  int refined = 0;  ///< Observations that were aligned.
  int added = 0;    ///< Found in views that had no matching keypoint.
  int failed = 0;   ///< Those that keep their pixel, with less weight.
};

/// Aligns every observation of each point to one reference patch, in the full-size images, so that all show the very
/// same spot. The patch's warp starts from the poses. In photos, each observation's sigma then follows the quality
/// of its fit. Of tracked corners, only those that were joined from parts need it.
PixelRefinementSummary refine_pixels(Map& map, MapImages& images, const MapperOptions& options);

}  // namespace cairn
