#pragma once

#include "dense/depth_store.h"
#include "io/images/map_images.h"
#include "store/unit_store.h"

namespace cairn {

/// Reads or matches the depth map of every view that needs one. About `memory_bytes` of images are held at once, which
/// has no effect on the result. An image that can no longer be read is warned of and skipped. Matched depth maps
/// are kept in `units`, if given.
void make_depth_maps(const Map& map, MapImages& images, std::span<const DenseView> plan, std::size_t memory_bytes,
                     std::uint64_t seed, DepthStore& store, UnitStore* units);

}  // namespace cairn
