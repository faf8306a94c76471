#include "mapping/cutting.h"

#include <algorithm>

#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {

void cut_piece_at(Map& map, int piece, std::span<const int> frames, const MapperOptions& options) {
  constexpr std::size_t kMinKeyframes = 3;
  const int first_new = piece_count(map);
  const auto stretch_of = [&](int frame) {
    return static_cast<int>(std::ranges::lower_bound(frames, frame) - frames.begin());
  };
  const auto is_cut_out = [&](int frame) { return std::ranges::binary_search(frames, frame); };
  for (const int frame : frames_of_piece(map, piece)) map.frames[frame].piece = first_new + stretch_of(frame);
  for (const int index : frames) {
    Frame& frame = map.frames[index];
    frame.piece = frame.followed_view = kNone;
    frame.followed.clear();
    frame.left_out_reason = "lies where the model was torn";
  }
  // No track may lead across a cut, or through a frame that was cut out: either would join the pieces again.
  for (int index = 0; index < count_of(map.tracks); ++index) {
    std::erase_if(map.tracks[index].observations, [&](const Observation& seen) {
      if (is_cut_out(map.views[seen.view].frame)) map.keypoint(seen).track = kNone;
      return map.keypoint(seen).track == kNone;
    });
    if (map.tracks[index].piece == piece) forget_position(map.tracks[index]);
    if (map.tracks[index].observations.empty() || map.tracks[index].triangulated()) continue;
    const int own = stretch_of(map.views[map.tracks[index].observations.front().view].frame);
    const auto lies_beyond = [&](const Observation& seen) { return stretch_of(map.views[seen.view].frame) != own; };
    if (lies_beyond(map.tracks[index].observations.back())) split_track(map, index, lies_beyond);
  }
  for (Frame& frame : map.frames) {
    if (frame.followed_view == kNone ||
        stretch_of(map.views[frame.followed_view].frame) == stretch_of(map.views[frame.views[0]].frame))
      continue;
    frame.piece = frame.followed_view = kNone;
    frame.followed.clear();
    frame.left_out_reason = "lies where the model was torn";
  }
  for (int part = first_new; part <= first_new + count_of(frames); ++part) {
    if (keyframes_of_piece(map, part).size() < kMinKeyframes) {
      dissolve_piece(map, part);
    } else {
      update_all_tracks(map, part, options);
    }
  }
  compact_tracks(map);
  sort_pieces(map);
}

}  // namespace cairn
