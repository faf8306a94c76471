// Whether two places that look alike were laid over each other. Cameras that the model puts side by side then see
// different things.
#include <fmt/format.h>

#include "audit/checks.h"
#include "audit/view_agreement.h"
#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

struct Comparison {
  int other = 0;
  ViewAgreement agreement;
};

/// With the keyframes that look from most nearly the same place at the same spot.
std::vector<Comparison> compare_with_nearest(const Map& map, int frame, std::span<const int> keyframes,
                                             const MapperOptions& options) {
  constexpr std::size_t kCompared = 4;
  const Rigid3 world_from_own = map.frames[frame].rig_from_world.inverse();
  const double distance = typical_distance(map, frame);
  std::vector<std::pair<double, int>> nearest;
  for (const int other : keyframes) {
    if (other == frame || map.frames[other].recording != map.frames[frame].recording)
      continue;  // The light may differ.
    const Rigid3 other_from_own = map.frames[other].rig_from_world * world_from_own;
    nearest.emplace_back(other_from_own.translation.norm() / distance +
                             angle_between(other_from_own * Vec3(0, 0, distance), Vec3::UnitZ()),
                         other);
  }
  std::ranges::sort(nearest);
  std::vector<Comparison> comparisons;
  for (const auto& [gap, other] : std::span(nearest).first(std::min(kCompared, nearest.size()))) {
    const int view = map.frames[other].views[0];
    comparisons.push_back({other, agreement_with(map, frame, view, map.cam_from_world(view), options)});
  }
  return comparisons;
}

}  // namespace

void check_folds(const AuditCase& examined, AuditReport& report) {
  constexpr std::size_t kAsked = 50;
  constexpr int kMinExpected = 40;
  constexpr double kMinAgreement = 0.65;
  // Occlusion makes a few views disagree.
  constexpr int kMinConflicts = 3;
  constexpr double kMaxConflictShare = 0.08;
  const Map& map = examined.map;
  std::vector<int> keyframes = keyframes_of_piece(map, 0);
  // A tracked camera cannot fold its path without a jump or a loop, and its corners match too seldom to judge by.
  std::erase_if(keyframes, [&](int frame) {
    return map.is_tracked(frame) || map.views[map.frames[frame].views[0]].descriptors.empty();
  });
  const std::vector<std::size_t> asked = spread_indices(keyframes.size(), kAsked);
  const auto comparisons = parallel_map(asked.size(), [&](std::size_t i) {
    return compare_with_nearest(map, keyframes[asked[i]], keyframes, examined.options);
  });
  int compared = 0;
  int conflicts = 0;
  std::vector<int> frames;
  for (std::size_t i = 0; i < asked.size(); ++i) {
    for (const auto& [other, agreement] : comparisons[i]) {
      if (agreement.expected < kMinExpected) continue;
      ++compared;
      if (agreement.share() >= kMinAgreement) continue;
      ++conflicts;
      frames.insert(frames.end(), {keyframes[asked[i]], other});
    }
  }
  if (compared == 0) return;
  report.figures.emplace_back("conflicting_views", 1.0 * conflicts / compared);
  if (conflicts < kMinConflicts || conflicts <= kMaxConflictShare * compared) return;
  sort_unique(frames);
  report.doubts.push_back(
      {"fold",
       fmt::format("{} stand side by side in the model but show different things, so two look-alikes may have been "
                   "taken for one",
                   describe_frames(map, frames)),
       "Name the photos in the order of a walk round the scene, and include what tells its sides apart", frames});
}

}  // namespace cairn
