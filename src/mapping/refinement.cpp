#include "mapping/refinement.h"

#include <algorithm>

#include "base/statistics.h"
#include "mapping/culling.h"
#include "mapping/fusion.h"
#include "mapping/mapper.h"
#include "mapping/points.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {

RefinementSummary refine_map(Map& map, MapImages& images, const PieceAdjustment& adjust, const MapperOptions& options,
                             Checkpoints& checkpoints) {
  RefinementSummary summary;
  const int pieces = piece_count(map);
  const bool has_photos = !std::ranges::all_of(map.recordings, &RecordingSpan::tracked);
  // The checkpoints come before `adjust`, which may keep a state of its own.
  int steps_done = 0;
  const auto checkpoint_fields = [&](auto& file) {
    file(steps_done, summary.late_keyframes, summary.fused);
    file(summary.pixels.refined, summary.pixels.added, summary.pixels.failed);
  };
  checkpoints.restore(map, checkpoint_fields);
  while (steps_done <= pieces) {
    const int piece = steps_done++;
    if (piece < pieces) {
      summary.late_keyframes += grow_piece(map, piece, options);
      summary.fused += fuse_piece(map, piece, options);
      update_all_tracks(map, piece, options);
    } else if (options.refine_pixels) {
      summary.pixels = refine_pixels(map, images, options);
    }
    checkpoints.offer(map, checkpoint_fields);
  }
  for (int piece = 0; piece < pieces; ++piece) {
    if (has_photos) adjust(map, piece, Effort::kQuick);  // Their weights have changed, and so has the noise.
    summary.culled_points += cull_unsteady_points(map, piece);
  }
  for (int piece = pieces - 1; piece >= 0; --piece) summary.main_adjustment = adjust(map, piece, Effort::kThorough);
  constexpr int kMoreRounds = 3;
  for (int round = 0; round < kMoreRounds && !summary.main_adjustment.converged; ++round)
    summary.main_adjustment = adjust(map, 0, Effort::kThorough);
  compact_tracks(map);
  return summary;
}

void colour_points(Map& map, MapImages& images) {
  // Few images colour most points: a keyframe is decoded only if it is some point's last chance.
  std::vector<std::vector<std::pair<int, int>>> wanted(map.frames.size());  // Tracks and their keypoints.
  const auto shows = [&](const Observation& seen) {
    return seen.inlier && map.frame_of(seen.view).views[0] == seen.view;
  };
  for (int index = 0; index < count_of(map.tracks); ++index) {
    const Observation* chosen = nullptr;
    for (const Observation& seen : map.tracks[index].observations) {
      if (shows(seen) && (chosen == nullptr || wanted[map.views[chosen->view].frame].empty())) chosen = &seen;
    }
    if (chosen != nullptr) wanted[map.views[chosen->view].frame].emplace_back(index, chosen->keypoint);
  }
  std::vector<int> frames;
  std::size_t bytes = 0;
  for (int frame = 0; frame < count_of(wanted); ++frame) {
    bytes = std::max(bytes, (1 + sizeof(Rgb)) * map.intrinsics(map.frames[frame].views[0]).pixel_count());
    if (!wanted[frame].empty()) frames.push_back(frame);
  }
  images.for_each(frames, {.grey = false, .other_cameras = false, .colour = true}, bytes,
                  [&](int i, FramePixels& pixels) {
                    const ColourImage& image = pixels.colour;
                    for (const auto& [track, keypoint] : wanted[frames[i]]) {
                      const Vec2f& pixel = map.views[map.frames[frames[i]].views[0]].keypoints[keypoint].pixel;
                      if (image.empty()) return;
                      map.tracks[track].colour = image.at(std::clamp<int>(std::lround(pixel.x()), 0, image.width - 1),
                                                          std::clamp<int>(std::lround(pixel.y()), 0, image.height - 1));
                    }
                  });
}

}  // namespace cairn
