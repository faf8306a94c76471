#include "geometry/coherent_pairs.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/lists.h"
#include "base/statistics.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

constexpr int kMostAsked = 256;
using AskedValues = std::array<float, kMostAsked>;
using AskedBearings = std::array<AskedValues, 3>;

/// Squared distances to all, and the one within which about `neighbours` lie. Twins of a keypoint are no neighbours.
CAIRN_KERNEL float reach_of(const AskedBearings& bearings, int own, int count, int neighbours, AskedValues& distances) {
  constexpr float kFar = 8;
  constexpr int kHalvings = 8;
  for (int i = 0; i < count; ++i) {
    const float distance = square(bearings[0][i] - bearings[0][own]) + square(bearings[1][i] - bearings[1][own]) +
                           square(bearings[2][i] - bearings[2][own]);
    distances[i] = distance > 0 ? distance : kFar;
  }
  float reach = 0x1p-10F;
  float factor = 0x1p6F;
  for (int halving = 0; halving < kHalvings; ++halving, factor = std::sqrt(factor)) {
    int within = 0;
    for (int i = 0; i < count; ++i) within += distances[i] < reach ? 1 : 0;
    reach = within > neighbours ? reach / factor : reach * factor;
  }
  return reach;
}

}  // namespace

std::vector<int> coherent_pairs(BearingPairs pairs) {
  // By chance, two such neighbourhoods share 0.4 pairs on average, and two or more one time in sixteen.
  constexpr double kChanceOverlap = 0.4;
  constexpr int kMinShared = 2;
  const std::vector<std::size_t> asked = spread_indices(pairs.size(), kMostAsked);
  const int count = count_of(asked);
  const int neighbours = static_cast<int>(std::sqrt(kChanceOverlap * count));
  AskedBearings a{};
  AskedBearings b{};
  for (int i = 0; i < count; ++i) {
    for (int axis = 0; axis < 3; ++axis) {
      a[axis][i] = static_cast<float>(pairs[asked[i]].a[axis]);
      b[axis][i] = static_cast<float>(pairs[asked[i]].b[axis]);
    }
  }
  std::vector<int> coherent;
  for (int own = 0; own < count; ++own) {
    const int shared = vectorised([&] {
      AskedValues in_a;
      AskedValues in_b;
      const float reach_a = reach_of(a, own, count, neighbours, in_a);
      const float reach_b = reach_of(b, own, count, neighbours, in_b);
      int both = 0;
      for (int i = 0; i < count; ++i) both += static_cast<int>(in_a[i] < reach_a) & static_cast<int>(in_b[i] < reach_b);
      return both;
    });
    if (shared >= kMinShared) coherent.push_back(static_cast<int>(asked[own]));
  }
  return coherent;
}

}  // namespace cairn
