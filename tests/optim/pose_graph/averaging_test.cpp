#include "optim/pose_graph/averaging.h"

#include <gtest/gtest.h>

#include "tests/support/checks.h"

namespace cairn {
namespace {

constexpr int kRingNodes = 60;

/// Calls `measure(a, b, is_wrong)` for each node of a ring with its next four. Every seventh is wrong.
void for_each_ring_edge(const auto& measure) {
  for (int edge = 0; edge < 4 * kRingNodes; ++edge)
    measure(edge / 4, (edge / 4 + 1 + edge % 4) % kRingNodes, edge % 7 == 0);
}

TEST(Averaging, RotationsSurviveWrongEdgesInTheTree) {
  for (int seed = 0; seed < 5; ++seed) {
    Random random(seed);
    std::vector<Quat> truth(kRingNodes);
    for (Quat& rotation : truth) rotation = random_pose(random, 2).rotation;
    std::vector<MeasuredRotation> measured;
    for_each_ring_edge([&](int a, int b, bool is_wrong) {
      const Quat error = random_pose(random, is_wrong ? 0.3 : 0.003).rotation;
      measured.push_back({a, b, error * truth[b] * truth[a].conjugate(), random.uniform(1, 2)});
    });
    const std::vector<Quat> found = average_rotations(kRingNodes, measured, to_radians(1));
    for (int node = 0; node < kRingNodes; ++node)
      EXPECT_LT((found[node] * found[0].conjugate()).angularDistance(truth[node] * truth[0].conjugate()), 0.02);
  }
}

TEST(Averaging, DifferencesSurviveWrongEdgesAndLoneNodes) {
  for (int seed = 0; seed < 5; ++seed) {
    Random random(seed);
    std::vector<Vec3> truth(kRingNodes);
    for (Vec3& value : truth) value = random_vector(random, 10);
    std::vector<MeasuredDifference> measured;
    for_each_ring_edge([&](int a, int b, bool is_wrong) {
      measured.push_back({a, b, truth[b] - truth[a] + random_vector(random, is_wrong ? 5 : 0.01), 0.03});
    });
    const std::vector<Vec3> found = average_differences(kRingNodes + 1, measured);
    for (int node = 0; node < kRingNodes; ++node)
      EXPECT_LT((found[node] - found[0] - (truth[node] - truth[0])).norm(), 0.07);
    EXPECT_TRUE(found.back().allFinite());
  }
}

}  // namespace
}  // namespace cairn
