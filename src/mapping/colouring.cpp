#include "mapping/colouring.h"

#include <algorithm>
#include <bit>

#include "base/lists.h"
#include "base/statistics.h"
#include "scene/map_queries.h"
#include "scene/shutter.h"

namespace cairn {
namespace {

using WantedColours = std::vector<std::vector<std::pair<int, int>>>;  // By view: tracks and their keypoints.

/// Few images colour most points: a keyframe is decoded only if it is some point's last chance.
WantedColours wanted_colours(const Map& map) {
  WantedColours wanted(map.views.size());
  for (int index = 0; index < count_of(map.tracks); ++index) {
    const Observation* chosen = nullptr;
    for (const Observation& seen : map.tracks[index].observations) {
      if (seen.inlier && map.leads(seen.view) && (chosen == nullptr || wanted[chosen->view].empty())) chosen = &seen;
    }
    if (chosen != nullptr) wanted[chosen->view].emplace_back(index, chosen->keypoint);
  }
  return wanted;
}

std::vector<Thumbnail> wanted_thumbnails(const Map& map, const WantedColours& wanted) {
  constexpr std::size_t kMostThumbnails = 300;
  std::vector<int> frames = keyframes_of_piece(map, 0);
  std::erase_if(frames, [&](int frame) { return map.is_tracked(frame) && wanted[map.frames[frame].views[0]].empty(); });
  std::vector<Thumbnail> thumbnails;
  for (const std::size_t i : spread_indices(frames.size(), kMostThumbnails)) thumbnails.push_back({frames[i], {}});
  return thumbnails;
}

/// A feature of a large photo spans many pixels, and so may its colour.
int colour_shrink_of(const Map& map) {
  constexpr int kAmpleSidePx = 700;
  int side_px = 4 * kAmpleSidePx;
  for (const RigCamera& camera : map.cameras)
    side_px = std::min(side_px, std::max(camera.intrinsics.width, camera.intrinsics.height));
  return static_cast<int>(std::bit_floor(std::max(1U, static_cast<unsigned>(side_px / kAmpleSidePx))));
}

}  // namespace

std::vector<Thumbnail> colour_points(Map& map, MapImages& images) {
  const WantedColours wanted = wanted_colours(map);
  std::vector<Thumbnail> thumbnails = wanted_thumbnails(map, wanted);
  const auto thumbnail_of = [&](int view) {
    const auto found = std::ranges::lower_bound(thumbnails, map.views[view].frame, {}, &Thumbnail::frame);
    return found != thumbnails.end() && map.frames[found->frame].views[0] == view ? &*found : nullptr;
  };
  std::vector<std::vector<int>> frames_by_slot;
  std::size_t bytes = 0;
  for (int view = 0; view < count_of(wanted); ++view) {
    if (wanted[view].empty() && thumbnail_of(view) == nullptr) continue;
    frames_by_slot.resize(std::max(count_of(frames_by_slot), map.slot_of(view) + 1));
    frames_by_slot[map.slot_of(view)].push_back(map.views[view].frame);
    bytes = std::max(bytes, (1 + sizeof(Rgb)) * map.intrinsics(view).pixel_count());
  }
  for (std::size_t slot = 0; slot < frames_by_slot.size(); ++slot) {
    const PixelRequest request{.grey = false,
                               .other_cameras = false,
                               .colour = true,
                               .first_image = slot,
                               .colour_shrink = colour_shrink_of(map)};
    images.for_each(frames_by_slot[slot], request, bytes, [&](int i, FramePixels& pixels) {
      const ColourImage& image = pixels.colour;
      if (image.empty()) return;
      const int view = map.frames[frames_by_slot[slot][i]].views[slot];
      if (Thumbnail* thumbnail = thumbnail_of(view))
        thumbnail->jpeg = thumbnail_jpeg(image, images.source(thumbnail->frame).images[0].exif_orientation);
      const float scale = static_cast<float>(image.width) / static_cast<float>(map.intrinsics(view).width);
      for (const auto& [track, keypoint] : wanted[view]) {
        const Vec2f pixel = (pixel_in_image(map, view, keypoint).array() + 0.5F) * scale - 0.5F;
        map.tracks[track].colour = image.at(std::clamp<int>(std::lround(pixel.x()), 0, image.width - 1),
                                            std::clamp<int>(std::lround(pixel.y()), 0, image.height - 1));
      }
    });
  }
  std::erase_if(thumbnails, [](const Thumbnail& thumbnail) { return thumbnail.jpeg.empty(); });
  return thumbnails;
}

}  // namespace cairn
