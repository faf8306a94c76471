#include "features/matching/view_matching.h"

#include "base/files.h"
#include "base/lists.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "features/fixed/backdrop.h"
#include "features/fixed/still_matches.h"
#include "features/front_end.h"
#include "features/matching/focal_length.h"
#include "features/matching/rotation_cycles.h"
#include "scene/track_editing.h"
#include "store/map_fields.h"

namespace cairn {
namespace {

std::vector<int> keyframe_views(const Map& map, const RecordingSpan& span) {
  std::vector<int> views;
  for (int frame = span.begin; frame < span.end; ++frame) {
    if (map.frames[frame].is_keyframe) views.push_back(map.frames[frame].views[0]);
  }
  return views;
}

std::string hash_of_descriptors(const View& view) {
  return hash_bytes({reinterpret_cast<const char*>(view.descriptors.data()), std::span(view.descriptors).size_bytes()});
}

ViewIndices detected_pairs(const Map& map, const MapImages& images, const PairSelectionOptions& options,
                           std::uint64_t seed, UnitStore& store) {
  std::vector<int> views;
  for (int view = 0; view < count_of(map.views); ++view) {
    const Frame& frame = map.frame_of(view);
    const bool is_photo = !map.recordings[frame.recording].tracked && map.leads(view);
    if (frame.is_keyframe && (is_photo || !detected_descriptors(map, view).empty())) views.push_back(view);
  }
  std::ranges::stable_sort(views, {}, [&](int view) { return map.slot_of(view); });
  std::vector<std::optional<GpsFix>> gps(views.size());
  std::ranges::transform(views, gps.begin(), [&](int view) { return images.source(map.views[view].frame).gps; });
  const auto looks =
      parallel_map(views.size(), [&](std::size_t i) { return hash_of_descriptors(map.views[views[i]]); });
  BinaryWriter key;
  key(seed, views, options.all_pairs_up_to, options.by_order, options.by_gps, options.by_look, options.strongest);
  for (std::size_t i = 0; i < views.size(); ++i) {
    const bool is_tracked = map.is_tracked(map.views[views[i]].frame);
    key(looks[i], map.views[views[i]].frame, is_tracked);
    gps_fields(key, gps[i]);
  }
  ViewIndices pairs;
  store.read_or_make(
      key.hash(), [&](auto& file) { file.list(pairs, [&](auto& pair) { file(pair.first, pair.second); }); },
      [&] { pairs = select_pairs(map, views, gps, options, seed); });
  return pairs;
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

ViewIndices pairs_to_match(const Map& map, const MapImages& images, const ViewMatchingOptions& options,
                           std::uint64_t seed, UnitStore& store) {
  ViewIndices chosen = detected_pairs(map, images, options.pairs, seed, store);
  for (const RecordingSpan& span : map.recordings) {
    if (span.tracked) add_pairs_across_breaks(map, keyframe_views(map, span), chosen);
  }
  // Posed views come from saved maps, which are joined by their loops.
  std::erase_if(
      chosen, [&](const auto& pair) { return map.frame_of(pair.first).posed() && map.frame_of(pair.second).posed(); });
  sort_unique(chosen);
  return chosen;
}

/// By view; empty for those in no pair.
std::vector<std::string> hash_paired_views(const Map& map, const ViewIndices& pairs, const auto& hash_view) {
  std::vector<bool> is_paired(map.views.size());
  for (const auto& [a, b] : pairs) is_paired[a] = is_paired[b] = true;
  return parallel_map(map.views.size(),
                      [&](std::size_t view) { return is_paired[view] ? hash_view(map.views[view]) : std::string(); });
}

void verify_pairs(const Map& map, const ViewIndices& chosen, std::uint64_t seed, UnitStore& store,
                  std::vector<ViewPair>& pairs) {
  const std::vector<std::string> geometries = hash_paired_views(map, chosen, [&](const View& view) {
    BinaryWriter fields;
    camera_fields(fields, map.cameras[view.camera]);
    fields.list(view.keypoints, [&](const Keypoint& point) { keypoint_fields(fields, point); });
    return fields.hash();
  });
  Progress progress("verifying", pairs.size());
  parallel_for(pairs.size(), [&](std::size_t i) {
    ViewPair& pair = pairs[i];
    const auto fields = [&](auto& file) {
      file(pair.matches, pair.kind, pair.parallax_rad);
      file.list(pair.motions, [&](Rigid3& motion) { file(motion); });
    };
    store.read_or_make(hash_fields(pair.a, pair.b, seed, geometries[pair.a], geometries[pair.b], pair.matches), fields,
                       [&] { verify_pair(map, pair, seed); });
    progress.advance();
  });
}

}  // namespace

std::vector<ViewPair> match_pairs(const Map& map, const ViewIndices& chosen, const MatchOptions& options,
                                  const PairUnits& units) {
  const std::vector<std::string> looks = hash_paired_views(map, chosen, hash_of_descriptors);
  const auto key_of = [&](const std::pair<int, int>& views) { return looks[views.first] + looks[views.second]; };
  const auto is_stored = [&](const std::pair<int, int>& views) { return units.store.has(key_of(views)); };
  ViewIndices missing = chosen;
  const std::size_t reused = std::erase_if(missing, is_stored);
  if (reused > 0) log_info("the matches of {} of {} pairs are reused", reused, chosen.size());
  if (units.delegate && !missing.empty()) {
    units.delegate(missing);
    log_detail("other processes made {} of {} pairs' matches", std::ranges::count_if(missing, is_stored),
               missing.size());
  }
  Progress progress("matching", chosen.size());
  return parallel_map(chosen.size(), [&](std::size_t i) {
    ViewPair pair;
    std::tie(pair.a, pair.b) = chosen[i];
    units.store.read_or_make(
        key_of(chosen[i]), [&](auto& file) { file(pair.matches); },
        [&] {
          pair.matches = match_descriptors(map.views[pair.a].descriptors, map.views[pair.b].descriptors, options,
                                           map.feature_kind);
        });
    progress.advance();
    return pair;
  });
}

ViewMatches match_views(Map& map, const MapImages& images, const ViewMatchingOptions& options, std::uint64_t seed,
                        const PairUnits& units, const Rematching& rematching) {
  std::vector<ViewPair> pairs =
      options.given
          ? options.given->pairs
          : match_pairs(map, pairs_to_match(map, images, options, seed, units.store), options.descriptors, units);
  ViewIndices chosen;
  for (const ViewPair& pair : pairs) chosen.emplace_back(pair.a, pair.b);
  const int with_backdrop = drop_backdrop_matches(map, pairs, seed);
  const int with_fixed_features = std::max(with_backdrop, drop_still_matches(map, pairs, seed));
  for (const RecordingSpan& span : map.recordings) {
    if (span.tracked) add_pairs_from_tracks(map, keyframe_views(map, span), pairs);
  }
  if (!rematching.keeps_lenses) estimate_focal_lengths(map, pairs, seed);
  pairs.resize(chosen.size());

  verify_pairs(map, chosen, seed, units.store, pairs);
  std::erase_if(pairs, [](const ViewPair& pair) { return pair.kind == TwoViewKind::kUnrelated; });
  const int broke_cycles = remove_cycle_breakers(pairs, to_radians(options.max_cycle_error_deg));
  if (rematching.prune) rematching.prune(pairs);
  // Strong pairs go first, so that where matches conflict, a weak pair's match is the one refused.
  for (const ViewPair& pair : pairs) {
    for (const Match& match : pair.matches) link_keypoints(map, {pair.a, match.a}, {pair.b, match.b});
  }
  compact_tracks(map);
  return {count_of(chosen), broke_cycles, with_fixed_features, std::move(pairs)};
}

}  // namespace cairn
