// Whether two places that look alike were laid over each other. Cameras that the model puts side by side then see
// different things.
#include <fmt/core.h>

#include "audit/checks.h"
#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "mapping/view_agreement.h"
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
  constexpr int kTrackedNeighbours = 10;  // Keyframes. Tracking ties those together anyway.
  const Rigid3 world_from_own = map.frames[frame].rig_from_world.inverse();
  const double distance = typical_distance(map, frame);
  const auto place = std::ranges::lower_bound(keyframes, frame) - keyframes.begin();
  std::vector<std::pair<double, int>> nearest;
  for (int i = 0; i < count_of(keyframes); ++i) {
    const int other = keyframes[i];
    if (map.is_tracked(other) != map.is_tracked(frame) ||
        std::abs(i - place) <= (map.is_tracked(frame) ? kTrackedNeighbours : 0))
      continue;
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
  const Map& map = examined.map;
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  const std::vector<std::size_t> asked = spread_indices(keyframes.size(), kAsked);
  const auto comparisons = parallel_map(asked.size(), [&](std::size_t i) {
    return compare_with_nearest(map, keyframes[asked[i]], keyframes, examined.options);
  });
  std::vector<double> shares;
  for (const auto& own : comparisons) {
    for (const Comparison& comparison : own) {
      if (comparison.agreement.expected >= kMinExpected) shares.push_back(comparison.agreement.share());
    }
  }
  report.figures = {{"fold_n", shares.size()},
                    {"fold_min", quantile(shares, 0)},
                    {"fold_10", quantile(shares, 0.1)},
                    {"fold_50", median(shares)}};
}

}  // namespace cairn
