#include "features/view_matching.h"

#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "features/focal_length.h"
#include "features/rotation_cycles.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

using ViewIndices = std::vector<std::pair<int, int>>;

std::vector<int> keyframe_views(const Map& map, const RecordingSpan& span) {
  std::vector<int> views;
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (map.frames[frame].is_keyframe) views.push_back(map.frames[frame].views[0]);
  }
  return views;
}

ViewIndices untracked_pairs(const Map& map, const MapImages& images, const PairSelectionOptions& options,
                            std::uint64_t seed) {
  std::vector<int> views;
  std::vector<std::optional<GpsFix>> gps;
  for (const RecordingSpan& span : map.recordings) {
    if (span.tracked) continue;
    for (const int view : keyframe_views(map, span)) {
      views.push_back(view);
      gps.push_back(images.source(map.views[view].frame).gps);
    }
  }
  return select_pairs(map, views, gps, options, seed);
}

/// The keyframes on both sides of each place where few tracks get through.
void add_pairs_across_breaks(const Map& map, const std::vector<int>& views, ViewIndices& pairs) {
  constexpr int kReach = 3;
  constexpr int kMinTracksThrough = 80;
  for (int after = 1; after < count_of(views); ++after) {
    const int earlier = views[std::max(0, after - 2)];  // Carrying the scale takes tracks of three keyframes.
    if (count_of(pair_from_tracks(map, earlier, views[after]).matches) >= kMinTracksThrough) continue;
    for (int a = std::max(0, after - kReach); a < after; ++a) {
      for (int b = after; b < std::min(count_of(views), after + kReach); ++b) pairs.emplace_back(views[a], views[b]);
    }
  }
}

/// Keyframes a few apart, all along a recording, for its focal length.
void add_pairs_from_tracks(const Map& map, const std::vector<int>& views, std::vector<ViewPair>& pairs) {
  constexpr int kApart = 4;
  constexpr int kMaxPairs = 100;
  for (int a = 0; a + kApart < count_of(views); a += 1 + count_of(views) / kMaxPairs) {
    pairs.push_back(pair_from_tracks(map, views[a], views[a + kApart]));
  }
}

std::vector<ViewPair> match_pairs(const Map& map, const ViewIndices& chosen, const MatchOptions& options) {
  Progress progress("matching", chosen.size());
  return parallel_map(chosen.size(), [&](std::size_t i) {
    ViewPair pair;
    std::tie(pair.a, pair.b) = chosen[i];
    pair.matches = match_descriptors(map.views[pair.a].descriptors, map.views[pair.b].descriptors, options);
    progress.advance();
    return pair;
  });
}

}  // namespace

ViewMatches match_views(Map& map, const MapImages& images, const ViewMatchingOptions& options, std::uint64_t seed) {
  ViewIndices chosen = untracked_pairs(map, images, options.pairs, seed);
  for (const RecordingSpan& span : map.recordings) {
    if (span.tracked) add_pairs_across_breaks(map, keyframe_views(map, span), chosen);
  }
  // Posed views come from saved maps, which are joined by their loops.
  std::erase_if(
      chosen, [&](const auto& pair) { return map.frame_of(pair.first).posed() && map.frame_of(pair.second).posed(); });
  std::ranges::sort(chosen);
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  std::vector<ViewPair> pairs = match_pairs(map, chosen, options.descriptors);
  for (const RecordingSpan& span : map.recordings) {
    if (span.tracked) add_pairs_from_tracks(map, keyframe_views(map, span), pairs);
  }
  estimate_focal_lengths(map, pairs, seed);
  pairs.resize(chosen.size());

  Progress progress("verifying", pairs.size());
  parallel_for(pairs.size(), [&](std::size_t i) {
    verify_pair(map, pairs[i], seed);
    progress.advance();
  });
  std::erase_if(pairs, [](const ViewPair& pair) { return pair.kind == TwoViewKind::kUnrelated; });
  const int broke_cycles = remove_cycle_breakers(pairs, to_radians(options.max_cycle_error_deg));
  // Strong pairs go first, so that where matches conflict, a weak pair's match is the one refused.
  for (const ViewPair& pair : pairs) {
    for (const Match& match : pair.matches) link_keypoints(map, {pair.a, match.a}, {pair.b, match.b});
  }
  compact_tracks(map);
  return {count_of(chosen), broke_cycles, std::move(pairs)};
}

}  // namespace cairn
