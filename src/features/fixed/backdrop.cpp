#include "features/fixed/backdrop.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/lists.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"
#include "features/fixed/still_matches.h"
#include "features/front_end.h"
#include "image/pixel_grid.h"

namespace cairn {
namespace {

constexpr float kAimShare = 0.08F;  ///< Of the longer side: how well a hand keeps its aim.

using Marks = std::vector<std::uint8_t>;  ///< By keypoint.

float longer_side_px(const Map& map, int view) {
  return std::max(map.intrinsics(view).width, map.intrinsics(view).height);
}

PixelGrid grid_of_keypoints(const Map& map, int view, float cell_px, const auto& is_wanted) {
  PixelGrid grid(map.intrinsics(view).width, map.intrinsics(view).height, cell_px);
  const std::vector<Keypoint>& keypoints = map.views[view].keypoints;
  for (int i = 0; i < count_of(keypoints); ++i) {
    if (is_wanted(i)) grid.add(keypoints[i].pixel);
  }
  return grid;
}

/// A view's described keypoints, laid out so that those of one size are searched side by side.
class KeypointsBySize {
 public:
  explicit KeypointsBySize(const View& view) : order_(view.descriptors.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, {}, [&](int i) { return view.keypoints[i].size_px; });
    for (const int i : order_) {
      sizes_px_.push_back(view.keypoints[i].size_px);
      x_.push_back(view.keypoints[i].pixel.x());
      y_.push_back(view.keypoints[i].pixel.y());
    }
  }

  /// Whether `holds(index)` for one of about that size, within reach of that place.
  bool any_like(const Keypoint& keypoint, float reach_px, const auto& holds) const {
    constexpr float kMaxSizeRatio = 1.3F;
    constexpr int kAtOnce = 64;
    const auto place_of = [&](float size_px) {
      return std::ranges::lower_bound(sizes_px_, size_px) - sizes_px_.begin();
    };
    const std::ptrdiff_t end = place_of(keypoint.size_px * kMaxSizeRatio);
    for (std::ptrdiff_t first = place_of(keypoint.size_px / kMaxSizeRatio); first < end; first += kAtOnce) {
      std::uint64_t near = vectorised([&, count = std::min<std::ptrdiff_t>(kAtOnce, end - first)] {
        std::uint64_t bits = 0;
        for (std::ptrdiff_t i = 0; i < count; ++i) {
          const float apart = square(x_[first + i] - keypoint.pixel.x()) + square(y_[first + i] - keypoint.pixel.y());
          bits |= static_cast<std::uint64_t>(apart <= square(reach_px)) << i;
        }
        return bits;
      });
      for (; near != 0; near &= near - 1) {
        if (holds(order_[first + std::countr_zero(near)])) return true;
      }
    }
    return false;
  }

 private:
  std::vector<int> order_;
  std::vector<float> sizes_px_;
  std::vector<float> x_;
  std::vector<float> y_;
};

/// The keypoints with a twin near their own pixel, in two of three photos from elsewhere in the set. Only every
/// `stride`th one is asked.
Marks lasting_keypoints(const Map& map, std::span<const int> views, int place, int stride) {
  constexpr float kTwinDistance = 0.3F;  // Half the matcher's limit, as there is no ratio test.
  const View& own = map.views[views[place]];
  const float reach_px = kAimShare * longer_side_px(map, views[place]);
  Marks twins(own.descriptors.size());
  for (int asked = 0; asked < 3; ++asked) {
    const View& other = map.views[views[(place + (2 + asked) * views.size() / 6) % views.size()]];
    const KeypointsBySize candidates(other);
    for (int i = 0; i < count_of(twins); i += stride) {
      if (asked == 2 && twins[i] != 1) continue;  // It is settled.
      const auto is_twin = [&](int j) {
        return front_end(map).distance(own.descriptors[i], other.descriptors[j]) < kTwinDistance;
      };
      twins[i] += candidates.any_like(own.keypoints[i], reach_px, is_twin) ? 1 : 0;
    }
  }
  for (std::uint8_t& count : twins) count = count >= 2 ? 1 : 0;
  return twins;
}

/// Adds the keypoints that lie among marked ones, since a detector finds only about half of its features again.
void mark_surroundings(const Map& map, int view, Marks& marks) {
  constexpr float kReachShare = 0.03F;
  constexpr int kMinMarked = 2;
  const float reach_px = kReachShare * longer_side_px(map, view);
  const PixelGrid grid = grid_of_keypoints(map, view, reach_px, [&](int keypoint) { return marks[keypoint] != 0; });
  for (std::size_t i = 0; i < marks.size(); ++i) {
    int marked = 0;
    grid.visit_near(map.views[view].keypoints[i].pixel, reach_px, [&](int /*number*/) { ++marked; });
    if (marked >= kMinMarked) marks[i] = 1;
  }
}

}  // namespace

int drop_backdrop_matches(const Map& map, std::span<ViewPair> pairs, std::uint64_t seed) {
  constexpr int kMinPhotos = 6;
  constexpr int kProbeStride = 10;
  constexpr double kMinLastingShare = 0.02;  // Repeated windows give some twins by chance.
  constexpr std::size_t kPairsAsked = 40;
  constexpr int kOneInSoMany = 4;  // Close photos move too little to contradict anything.
  std::vector<int> views;
  for (const ViewPair& pair : pairs) {
    if (!map.is_tracked(map.views[pair.a].frame)) views.insert(views.end(), {pair.a, pair.b});
  }
  sort_unique(views);
  if (count_of(views) < kMinPhotos) return 0;
  const Marks probe = lasting_keypoints(map, views, count_of(views) / 2, kProbeStride);
  if (std::ranges::count(probe, 1) <= kMinLastingShare * count_of(probe) / kProbeStride) return 0;

  std::vector<Marks> marks(map.views.size());
  parallel_for(views.size(), [&](int place) {
    marks[views[place]] = lasting_keypoints(map, views, place, 1);
    mark_surroundings(map, views[place], marks[views[place]]);
  });
  const auto is_of_backdrop = [&](const ViewPair& pair, const Match& match) {
    if (marks[pair.a].empty() || marks[pair.b].empty()) return false;
    const Vec2f shift = map.views[pair.a].keypoints[match.a].pixel - map.views[pair.b].keypoints[match.b].pixel;
    return (marks[pair.a][match.a] != 0 || marks[pair.b][match.b] != 0) &&
           shift.norm() < 2 * kAimShare * longer_side_px(map, pair.a);
  };
  const std::vector<std::size_t> asked = spread_indices(pairs.size(), kPairsAsked);
  const std::vector<int> contradict = parallel_map(asked.size(), [&](std::size_t i) {
    const ViewPair& pair = pairs[asked[i]];
    return contradicts_the_rest(map, pair, std::bind_front(is_of_backdrop, std::cref(pair)), seed) ? 1 : 0;
  });
  if (std::ranges::count(contradict, 1) <= count_of(asked) / kOneInSoMany) return 0;
  for (ViewPair& pair : pairs) std::erase_if(pair.matches, std::bind_front(is_of_backdrop, std::cref(pair)));
  return count_of(views);
}

}  // namespace cairn
