#include "pipelines/run/repair.h"

#include <fmt/format.h>

#include "base/lists.h"
#include "base/log.h"
#include "base/statistics.h"
#include "features/matching/rotation_cycles.h"
#include "mapping/cameras/zoom.h"
#include "mapping/cutting.h"
#include "mapping/mapper.h"
#include "mapping/start/global_start.h"
#include "mapping/start/lens_trial.h"
#include "pipelines/resume/run_plan.h"
#include "pipelines/run/rematching.h"
#include "scene/empty_map.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

bool any_tracked(const RunState& state) { return std::ranges::any_of(state.map.recordings, &RecordingSpan::tracked); }
bool any_described(const RunState& state) {
  return !std::ranges::all_of(state.map.recordings, &RecordingSpan::tracked);
}

bool grow_again(RunState& state, const StartChoice& choice = {}) {
  if (start_by_trial(state.map, state.settings.mapping, choice).frames.empty()) return false;
  reconstruct(state.map, state.settings.mapping);
  return true;
}

/// What lasts over a wide baseline may be what travels with the camera, such as the car ahead.
bool start_from_closer_views(RunState& state) {
  match_again(state);
  return grow_again(state, {.first_seed = 1, .ample_parallax_deg = state.settings.mapping.min_parallax_deg});
}

bool may_pose_at_once(const RunState& state) {
  return state.settings.start == "auto" && !any_tracked(state) && state.may_start_globally();
}

/// A second opinion that rests on no one pair, and on no order of adding images.
bool pose_at_once(RunState& state) {
  match_again(state);
  if (!start_globally(state.map, state.settings.mapping)) return false;
  reconstruct(state.map, state.settings.mapping);
  return true;
}

bool may_zoom(const RunState& state) { return std::ranges::count(state.doubts, "zoom", &Doubt::kind) > 0; }

bool follow_zoom(RunState& state) {
  estimate_zooms(state.map, state.settings.mapping);
  match_again(state);
  return grow_again(state);
}

/// Whether nearly every image was matched with the next.
bool has_order_of_capture(const RunState& state) {
  constexpr double kNearlyAll = 0.9;
  const auto is_step = [&](const PairSample& pair) {
    return state.map.views[pair.b].frame == state.map.views[pair.a].frame + 1;
  };
  return any_described(state) &&
         std::ranges::count_if(state.pair_samples, is_step) >= kNearlyAll * (count_of(state.map.frames) - 1);
}

bool lies_apart(const Map& map, int earlier_view, int later_view, int reach) {
  return map.views[later_view].frame - map.views[earlier_view].frame > reach;
}

/// Look-alikes are seldom neighbours in the order of capture. The search for loops may join them, under its own checks.
bool follow_order_of_capture(RunState& state) {
  constexpr int kReach = 2;
  const auto is_far = [&](const ViewPair& pair) { return lies_apart(state.map, pair.a, pair.b, kReach); };
  match_again(state, [&](std::vector<ViewPair>& pairs) { std::erase_if(pairs, is_far); });
  return grow_again(state);
}

/// Keeps the revisits, which hold a walk together, but not the like sides of what it goes round.
bool follow_turns_of_capture(RunState& state) {
  constexpr double kToleranceDeg = 45;  // Half the turn between the sides of a box.
  match_again(state, [&](std::vector<ViewPair>& pairs) {
    const int removed = remove_turned_against_order(pairs, count_of(state.map.views), to_radians(kToleranceDeg));
    log_detail("{} pairs turn otherwise than the images between them", removed);
  });
  // As in follow_order_of_capture, neighbours judge the model: a fold tears between them, and a row of like windows
  // does not.
  for (PairSample& pair : state.pair_samples) {
    if (lies_apart(state.map, pair.a, pair.b, state.settings.matches.pairs.by_order))
      pair.keypoints_a = pair.keypoints_b = {};
  }
  return grow_again(state);
}

/// Look-alikes share less than true neighbours do.
bool keep_strongest_pairs(RunState& state) {
  constexpr double kMinShareOfBest = 0.5;
  const std::vector<PairSample> evidence = state.pair_samples;  // The audit still hears all of them.
  match_again(state, [&](std::vector<ViewPair>& pairs) {
    std::vector<int> best(state.map.views.size());
    std::vector<int> kept(state.map.views.size());
    std::vector<ViewPair> strong;
    for (ViewPair& pair : pairs) {
      const int matches = count_of(pair.matches);
      for (const int view : {pair.a, pair.b}) best[view] = std::max(best[view], matches);
      const bool is_needed = std::min(kept[pair.a], kept[pair.b]) < 2;
      if (!is_needed && matches < kMinShareOfBest * std::min(best[pair.a], best[pair.b])) continue;
      ++kept[pair.a];
      ++kept[pair.b];
      strong.push_back(std::move(pair));
    }
    pairs = std::move(strong);
  });
  state.pair_samples = evidence;
  if (!grow_again(state)) return false;
  // Losing a frame that spoke against the model would only silence the doubt.
  const auto is_kept = [&](int frame) { return state.map.frames[frame].piece == 0; };
  return std::ranges::all_of(state.doubts, [&](const Doubt& doubt) {
    return doubt.kind != "contradiction" || std::ranges::all_of(doubt.frames, is_kept);
  });
}

bool describe_and_match(RunState& state, const ViewMatchingOptions& matching) {
  Map described = empty_map_of(state.recordings);
  described.cameras = state.map.cameras;
  described.feature_kind = state.map.feature_kind;
  state.map = std::move(described);
  UnitStore store(state.work.folder / "described", state.work.key);
  for (int recording = 0; recording < count_of(state.recordings); ++recording)
    extract_features(state.map, recording, true, state.images, state.settings.features,
                     {store, state.work.plan->frame_keys}, no_checkpoints());
  const ViewMatches matches =
      match_views(state.map, state.images, matching, state.settings.mapping.seed, {store}, {true});
  store.flush();  // For a further attempt.
  state.pair_samples = pair_samples_of(state.map, matches.pairs);
  return grow_again(state);
}

bool describe_every_frame(RunState& state) { return describe_and_match(state, state.settings.matches); }

/// What was tracked is in the order of capture. Its revisits are left to the search for loops, which knows look-alikes.
bool describe_in_order(RunState& state) {
  ViewMatchingOptions matching = state.settings.matches;
  matching.pairs.all_pairs_up_to = matching.pairs.by_gps = matching.pairs.by_look = 0;
  return describe_and_match(state, matching) && piece_count(state.map) == 1;
}

bool may_describe(const RunState& state) {
  return any_tracked(state) && state.settings.features.mode == "auto" &&
         count_of(state.map.frames) <= kMostFramesToDescribe;
}

bool cut_at_tears(RunState& state) {
  std::vector<int> frames;
  for (const Doubt& doubt : state.doubts) frames.insert(frames.end(), doubt.frames.begin(), doubt.frames.end());
  sort_unique(frames);
  cut_piece_at(state.map, 0, frames, state.settings.mapping);
  return piece_count(state.map) > 0;
}

bool may_cut(const RunState& state) {
  return !any_described(state) && state.recordings.size() == 1 &&
         std::ranges::none_of(state.doubts,
                              [](const Doubt& doubt) { return doubt.frames.empty() || doubt.kind == "loop"; });
}

/// Another start helps a model that is wrong as a whole. It would only gamble again on a stretch that was tracked
/// badly.
bool may_start_again(const RunState& state) {
  return std::ranges::any_of(state.doubts,
                             [](const Doubt& doubt) { return doubt.kind != "loop" && doubt.kind != "scale"; });
}

struct Remedy {
  const char* deed;
  bool (*suits)(const RunState&);
  bool (*apply)(RunState&);  ///< False if that leaves no model.
  Finish finish{};
  bool makes_keypoints = false;
};

constexpr Remedy kZoom{"gave each frame a focal length of its own", may_zoom, follow_zoom};

constexpr Remedy kOtherFrontEndInOrder{
    "described every frame instead of tracking, and matched neighbours", may_describe, describe_in_order, {}, true};

constexpr Remedy kOtherFrontEnd{
    "described every frame instead of tracking", may_describe, describe_every_frame, {}, true};

constexpr std::array kRemedies{
    kZoom,
    Remedy{"matched only neighbours in the order of capture",
           has_order_of_capture,
           follow_order_of_capture,
           {.in_time_order = true}},
    Remedy{"dropped the pairs that turn against the order of capture",
           has_order_of_capture,
           follow_turns_of_capture,
           {.in_time_order = true}},
    Remedy{"started from closer views", may_start_again, start_from_closer_views},
    Remedy{"posed all images at once", may_pose_at_once, pose_at_once},
    Remedy{"kept only each image's strongest pairs", any_described, keep_strongest_pairs},
    kOtherFrontEndInOrder,
    kOtherFrontEnd,
    Remedy{"cut the model there", may_cut, cut_at_tears, {.closes_loops = false}},
};

/// Other sensors and earlier runs have states of their own, which a new attempt cannot take back.
bool can_be_made_again(const RunState& state) {
  return state.estimates_poses() && !state.inertial && !state.tracks_directly() &&
         std::ranges::none_of(state.map.recordings, &RecordingSpan::restored);
}

bool lies_in_the_input(const Doubt& doubt) {
  return doubt.kind == "zoom" || doubt.kind == "focal" || doubt.kind == "points" || doubt.kind == "rig";
}

/// Keeps what the remedy makes only if that leaves no doubt, and has at least `min_frames` in its main model.
bool try_remedy(RunState& state, const Remedy& remedy, const std::string& cause, std::size_t min_frames,
                const Finisher& finish) {
  if (!remedy.suits(state)) return false;
  log_info("{}; in another attempt, cairn {}", cause, remedy.deed);
  auto before = std::tuple(state.map, state.pair_samples, state.doubts);
  if (remedy.apply(state)) {
    Finish how = remedy.finish;
    // Pieces that the order leaves apart could only be joined by their looks again.
    how.closes_loops &= state.settings.close_loops && !(how.in_time_order && piece_count(state.map) > 1);
    state.doubts.clear();
    finish(how);
    for (const Doubt& doubt : state.doubts) log_detail("still in doubt: {}", doubt.finding);
    if (state.doubts.empty() && frames_of_piece(state.map, 0).size() >= min_frames) {
      state.repairs.push_back(fmt::format("at first {}, so cairn {}", cause, remedy.deed));
      return true;
    }
  }
  std::tie(state.map, state.pair_samples, state.doubts) = std::move(before);
  return false;
}

}  // namespace

bool repair_model(RunState& state, const std::string& misgiving, const Finisher& finish) {
  if (!can_be_made_again(state)) return false;
  const std::size_t half = (state.map.frames.size() + 1) / 2;
  if (state.doubts.empty()) {
    const std::size_t posed = frames_of_piece(state.map, 0).size();
    const std::string cause = posed < half ? "most frames are not in the main model" : misgiving;
    const auto helps = [&](const Remedy& remedy) {
      return try_remedy(state, remedy, cause, std::max(half, posed), finish);
    };
    return !cause.empty() && (helps(kOtherFrontEndInOrder) || helps(kOtherFrontEnd));
  }
  const std::string cause = state.doubts[0].finding;
  if (std::ranges::all_of(state.doubts, lies_in_the_input)) {
    try_remedy(state, kZoom, cause, half, finish);
    return false;
  }
  for (const Remedy& remedy : kRemedies) {
    if (try_remedy(state, remedy, cause, half, finish)) return remedy.makes_keypoints;
  }
  return false;
}

}  // namespace cairn
