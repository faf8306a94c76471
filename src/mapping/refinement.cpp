#include "mapping/refinement.h"

#include <algorithm>

#include "base/statistics.h"
#include "mapping/cameras/model_choice.h"
#include "mapping/cameras/rig_correction.h"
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
    if (has_photos) adjust(map, piece, Effort::kQuick, {});  // Their weights have changed, and so has the noise.
    summary.culled_points += cull_unsteady_points(map, piece);
  }
  choose_lens_model(map, options);
  correct_rig(map, options);
  for (int piece = pieces - 1; piece >= 0; --piece) summary.main_adjustment = adjust(map, piece, Effort::kThorough, {});
  constexpr int kMoreRounds = 3;
  for (int round = 0; round < kMoreRounds && !summary.main_adjustment.converged; ++round)
    summary.main_adjustment = adjust(map, 0, Effort::kThorough, {});
  compact_tracks(map);
  return summary;
}

}  // namespace cairn
