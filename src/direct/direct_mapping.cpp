#include "direct/direct_mapping.h"

#include "base/log.h"
#include "base/statistics.h"
#include "direct/passage.h"
#include "mapping/adjustment.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "mapping/start/start.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

void drop_tracks_before(Map& map, std::size_t end) {
  for (Track& track : std::span(map.tracks).first(end)) {
    for (const Observation& seen : track.observations) map.keypoint(seen).track = kNone;
    track = {};
  }
}

/// The frames around `start` that no earlier piece has, as the first and the last.
std::pair<int, int> free_stretch_around(const Map& map, int start, const std::vector<bool>& is_taken) {
  const RecordingSpan& span = map.recordings[map.frames[start].recording];
  std::pair stretch(start, start);
  while (stretch.first > span.begin && !is_taken[stretch.first - 1]) --stretch.first;
  while (stretch.second + 1 < span.end && !is_taken[stretch.second + 1]) ++stretch.second;
  return stretch;
}

/// The first frame that is left and has depth, posed at the origin; kNone if there is none.
int start_at_depth(Map& map, MapImages& images, int piece, const std::vector<bool>& is_taken) {
  for (int frame = 0; frame < count_of(map.frames); ++frame) {
    if (is_taken[frame] || images.source(frame).depth_file.empty()) continue;
    map.frames[frame].piece = piece;
    map.frames[frame].is_keyframe = true;
    map.frames[frame].rig_from_world = {};
    return frame;
  }
  return kNone;
}

}  // namespace

void map_directly(Map& map, MapImages& images, const MapperOptions& options) {
  constexpr int kFewestFrames = 5;
  // Corners start each piece in a copy, which keeps them.
  Map starts = map;
  drop_tracks_before(map, map.tracks.size());
  for (Frame& frame : map.frames) {
    frame.piece = frame.followed_view = kNone;
    frame.is_keyframe = false;
    frame.followed = {};
  }
  DirectFrames frames(map, images);
  std::vector<bool> is_taken(map.frames.size());
  for (int piece = 0;;) {
    if (piece_count(starts) == 0 && start_at_depth(starts, images, 0, is_taken) == kNone &&
        start_piece(starts, 0, options).frames.empty())
      break;
    const std::vector<int> seeds = keyframes_of_piece(starts, 0);
    const auto [first, last] = free_stretch_around(map, seeds[0], is_taken);
    // Both ways share the starting frames, which ties their scales.
    const std::array passages{follow_directly(starts, frames, seeds[0], last),
                              follow_directly(starts, frames, seeds[0], first)};
    dissolve_piece(starts, 0);
    for (const int frame : seeds) is_taken[frame] = true;
    if (count_of(passages[0].steps) + count_of(passages[1].steps) > kFewestFrames) {
      map.frames[seeds[0]].piece = piece;
      for (const Passage& passage : passages) add_passage(map, passage, options);
      adjust_passages(map, piece, options);
      const std::vector<int> posed = frames_of_piece(map, piece++);
      std::fill(is_taken.begin() + posed.front(), is_taken.begin() + posed.back() + 1, true);
    }
    for (int frame = 0; frame < count_of(is_taken); ++frame) starts.frames[frame].is_keyframe &= !is_taken[frame];
  }
  for (Frame& frame : map.frames) {
    if (!frame.posed() && frame.left_out_reason.empty())
      frame.left_out_reason = "could not be aligned to its neighbours";
  }
  pose_other_frames(map, options);
  compact_tracks(map);
  sort_pieces(map);
}

}  // namespace cairn
