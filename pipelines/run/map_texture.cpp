#include "pipelines/run/map_texture.h"

#include "scene/map_queries.h"

namespace cairn {

TextureViews texture_views_of(const Map& map, MapImages& images) {
  constexpr std::size_t kBytesPerPixel = 16;
  std::vector<int> views;
  for (const int frame : keyframes_of_piece(map, 0))
    std::ranges::copy_if(map.frames[frame].views, std::back_inserter(views), [&](int view) { return map.leads(view); });
  std::ranges::stable_sort(views, {}, [&](int view) { return map.slot_of(view); });
  TextureViews texture;
  for (const int view : views) texture.views.push_back({map.intrinsics(view), map.cam_from_world(view)});
  texture.for_each = [&map, &images, views](const std::vector<int>& wanted, const TextureViews::Visit& visit) {
    for (std::size_t first = 0, end = 0; first < wanted.size(); first = end) {
      const int slot = map.slot_of(views[wanted[first]]);
      std::vector<int> frames;
      for (; end < wanted.size() && map.slot_of(views[wanted[end]]) == slot; ++end)
        frames.push_back(map.views[views[wanted[end]]].frame);
      images.for_each(
          frames, {.grey = false, .colour = true, .masks = true, .first_image = static_cast<std::size_t>(slot)},
          kBytesPerPixel * map.intrinsics(views[wanted[first]]).pixel_count(), [&](int i, FramePixels& pixels) {
            if (pixels.error.empty()) visit(wanted[first + i], pixels.colour, pixels.masks[0]);
          });
    }
  };
  return texture;
}

}  // namespace cairn
