#include <gtest/gtest.h>

#include "base/statistics.h"
#include "features/matching/clustered_search.h"
#include "features/matching/nearest_descriptors.h"
#include "features/matching/pair_selection.h"
#include "features/matching/rotation_cycles.h"
#include "features/retrieval/retrieval.h"
#include "features/sift/sift.h"
#include "features/tracking/corner_following.h"
#include "features/tracking/stereo_matching.h"
#include "simulate/simulation.h"

namespace cairn {
namespace {

SimulationOptions small_room(int frames) {
  SimulationOptions options;
  options.frames = frames;
  options.rig.width = 400;
  options.rig.height = 300;
  return options;
}

/// How far `found` is from where the point at `pixel` of an earlier view truly shows; nothing if that is hidden.
std::optional<double> true_error_px(const Simulation& scene, int from, const Vec2f& pixel, int to, int camera,
                                    const Vec2f& found) {
  const std::optional<SurfaceHit> hit = scene.hit(from, 0, pixel.cast<double>());
  const std::optional<Vec2> truth = hit ? scene.observe(to, camera, hit->point) : std::nullopt;
  return truth ? std::optional((*truth - found.cast<double>()).norm()) : std::nullopt;
}

std::vector<Descriptor> random_descriptors(Random& random, int count) {
  std::vector<Descriptor> descriptors(count);
  for (Descriptor& descriptor : descriptors) {
    for (std::uint8_t& entry : descriptor) entry = random.below(16) == 0 ? 127 : random.below(56);
  }
  return descriptors;
}

NearestDescriptors::Query nearest_by_plain_search(const Descriptor& query, const std::vector<Descriptor>& targets) {
  NearestDescriptors::Query best;
  for (int target = 0; target < count_of(targets); ++target) {
    int similarity = 0;
    for (int i = 0; i < 128; ++i) similarity += query[i] * targets[target][i];
    best.second_similarity = std::max(best.second_similarity, std::min(similarity, best.similarity));
    if (similarity > best.similarity) best = {target, similarity, best.second_similarity};
  }
  return best;
}

TEST(NearestDescriptors, EveryKernelAgreesWithAPlainSearch) {
  Random random(1);
  for (const int count : {1, 15, 33, 250}) {
    const std::vector<Descriptor> queries = random_descriptors(random, 77);
    std::vector<Descriptor> targets = random_descriptors(random, count);
    targets.front() = targets.back() = queries[3];  // A tie.
    const PackedDescriptors packed(targets);
    const NearestDescriptors portable = nearest_descriptors(queries, packed, MatchKernel::kPortable);
    for (int i = 0; i < count_of(queries); ++i)
      EXPECT_EQ(portable.queries[i], nearest_by_plain_search(queries[i], targets));
    for (const MatchKernel kernel : available_match_kernels()) {
      const NearestDescriptors nearest = nearest_descriptors(queries, packed, kernel);
      EXPECT_EQ(nearest.queries, portable.queries);
      EXPECT_EQ(nearest.best_similarity_of_target, portable.best_similarity_of_target);
    }
  }
}

TEST(NearestDescriptors, ListsTheQueriesNearEachTarget) {
  Random random(2);
  const std::vector<Descriptor> queries = random_descriptors(random, 50);
  const std::vector<Descriptor> targets = random_descriptors(random, 27);
  const auto queries_of = queries_near_targets(queries, PackedDescriptors(targets), 3);
  for (int query = 0; query < count_of(queries); ++query) {
    std::vector<Descriptor> left = targets;
    for (int rank = 0; rank < 3; ++rank) {
      const int target = nearest_by_plain_search(queries[query], left).target;
      EXPECT_EQ(std::ranges::count(queries_of[target], query), 1);
      left[target] = {};
    }
  }
}

TEST(NearestDescriptors, SearchingByClustersFindsNearlyAllClearMatches) {
  SimulationOptions options = small_room(2);
  options.motion.kind = SimulatedMotion::kOrbit;
  options.frame_rate_hz = 1;
  const Simulation scene(options);
  const std::vector<Descriptor> a = detect_sift(scene.grey(0), {}).descriptors;
  const std::vector<Descriptor> b = detect_sift(scene.grey(1), {}).descriptors;
  ASSERT_GT(std::min(a.size(), b.size()), 1000U);
  const NearestDescriptors exact = nearest_descriptors(a, PackedDescriptors(b));
  const NearestDescriptors quick = search_nearest_clusters(a, b);
  int clear = 0;
  int found = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const auto [target, best, second] = exact.queries[i];
    EXPECT_LE(quick.queries[i].similarity, best);
    if (square(512) - best > 0.6 * (square(512) - second)) continue;
    ++clear;
    found += quick.queries[i].target == target ? 1 : 0;
  }
  EXPECT_GT(clear, 200);
  EXPECT_GT(found, 0.95 * clear);
}

TEST(Sift, MatchesLandOnTheSameSurfacePoint) {
  SimulationOptions options = small_room(2);
  options.motion.kind = SimulatedMotion::kOrbit;
  const Simulation scene(options);
  const Features a = detect_sift(scene.grey(0), {});
  const Features b = detect_sift(scene.grey(1), {});
  std::vector<double> errors_px;
  for (const Match& match : match_descriptors(a.descriptors, b.descriptors, {})) {
    errors_px.push_back(
        true_error_px(scene, 0, a.keypoints[match.a].pixel, 1, 0, b.keypoints[match.b].pixel).value_or(99));
  }
  EXPECT_GT(errors_px.size(), 300U);
  EXPECT_LT(median(errors_px), 0.3);
  EXPECT_LT(quantile(errors_px, 0.85), 2);
}

TEST(Sift, TurningTheImageOverMovesNoKeypoint) {
  const GreyImage image = Simulation(small_room(1)).grey(0);
  GreyImage turned = image;
  std::ranges::reverse(turned.pixels);
  for (const double megapixels : {3.2, 0.2, 0.05}) {  // Doubled, as it is, and halved.
    const Features a = detect_sift(image, {.max_megapixels = megapixels});
    const Features b = detect_sift(turned, {.max_megapixels = megapixels});
    std::vector<float> offsets_px;
    for (const Match& match : match_descriptors(a.descriptors, b.descriptors, {})) {
      offsets_px.push_back(a.keypoints[match.a].pixel.x() + b.keypoints[match.b].pixel.x() - (image.width - 1));
    }
    EXPECT_GT(offsets_px.size(), a.keypoints.size() / 2);
    EXPECT_NEAR(median(offsets_px), 0, 0.08);
  }
}

TEST(Sift, BlankAndTinyImagesHaveNoFeatures) {
  EXPECT_TRUE(detect_sift(GreyImage(200, 100), {}).keypoints.empty());
  EXPECT_TRUE(detect_sift(GreyImage(1, 1), {}).keypoints.empty());
}

TEST(CornerFollowing, DoesNotDriftThroughExposureJumps) {
  constexpr int kFrames = 45;
  SimulationOptions options = small_room(kFrames);
  options.trouble.exposure_jumps = 0.5;
  const Simulation scene(options);
  TrackingImage previous(scene.grey(0));
  std::vector<LiveCorner> corners = new_corners(previous.pyramid, {}, 300);
  for (int i = 0; i < count_of(corners); ++i) corners[i].track = i;
  const std::vector<LiveCorner> first = corners;
  for (int frame = 1; frame < kFrames; ++frame) {
    TrackingImage next(scene.grey(frame));
    corners = follow_corners(corners, previous.pyramid, next.pyramid, 1);
    previous = std::move(next);
  }
  std::vector<double> errors_px;
  for (const LiveCorner& corner : corners) {
    const auto error =
        true_error_px(scene, 0, first[corner.track].placement.centre, kFrames - 1, 0, corner.placement.centre);
    errors_px.push_back(error.value_or(99));
  }
  EXPECT_GT(errors_px.size(), 50U);
  EXPECT_LT(median(errors_px), 0.15);
}

TEST(StereoMatching, WorksOnUnrectifiedFisheyes) {
  SimulationOptions options = small_room(1);
  options.rig.kind = SimulatedRig::kUnrectifiedStereo;
  options.rig.lens = SimulatedLens::kFisheye;
  const Simulation scene(options);
  const TrackingImage left(scene.grey(0, 0));
  std::vector<Keypoint> keypoints;
  for (const LiveCorner& corner : new_corners(left.pyramid, {}, 300))
    keypoints.push_back(left.keypoint_at(corner.placement.centre));
  const auto found = match_across_rig(keypoints, scene.cameras()[0].intrinsics, left, scene.cameras()[1],
                                      TrackingImage(scene.grey(0, 1)));
  std::vector<double> errors_px;
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (found[i]) errors_px.push_back(true_error_px(scene, 0, keypoints[i].pixel, 0, 1, found[i]->pixel).value_or(99));
  }
  EXPECT_GT(errors_px.size(), keypoints.size() / 2);
  EXPECT_LT(quantile(errors_px, 0.8), 0.3);
}

/// Views in a scrambled order, of which those one apart along a ring share half of their descriptors.
Map ring_of_views(int count, int stride) {
  Random random(2);
  constexpr int kHalf = 100;
  std::vector<Descriptor> pool = random_descriptors(random, (count + 1) * kHalf);
  for (Descriptor& descriptor : pool) {
    const double length = Eigen::Map<Eigen::Matrix<std::uint8_t, 128, 1>>(descriptor.data()).cast<double>().norm();
    for (std::uint8_t& entry : descriptor) entry = std::min(127L, std::lround(entry * 512 / length));
  }
  Map map;
  map.recordings = {{0, count}};
  map.frames.resize(count);
  for (int view = 0; view < count; ++view) {
    const auto first = pool.begin() + view * stride % count * kHalf;
    map.views.push_back(
        {"", view, 0, std::vector<Keypoint>(2 * kHalf, {Vec2f(10 * view, 0)}), {first, first + 2 * kHalf}});
  }
  return map;
}

TEST(PairSelection, FindsOverlapsWithoutTryingAllPairs) {
  constexpr int kViews = 101;
  constexpr int kStride = 37;
  const Map map = ring_of_views(kViews, kStride);
  std::vector<int> views(kViews);
  for (int i = 0; i < kViews; ++i) views[i] = i;
  const auto pairs = select_pairs(map, views, std::vector<std::optional<GpsFix>>(kViews), {}, 0);
  const auto overlaps = [](const auto& pair) {
    return std::abs(pair.first * kStride % kViews - pair.second * kStride % kViews) == 1;
  };
  EXPECT_EQ(std::ranges::count_if(pairs, overlaps), kViews - 1);
  EXPECT_LT(count_of(pairs), 10 * kViews);
}

TEST(RotationCycles, AWeakPairThatContradictsStrongOnesGoes) {
  const auto pair_turning = [](int a, int b, double degrees, int matches) {
    return ViewPair{a, b, std::vector<Match>(matches), TwoViewKind::kGeneral, {{so3_exp({0, to_radians(degrees), 0})}}};
  };
  std::vector<ViewPair> pairs{pair_turning(0, 2, 90, 40), pair_turning(0, 1, 10, 500), pair_turning(1, 2, 10, 400),
                              pair_turning(2, 3, 10, 300), pair_turning(1, 3, 21, 30)};
  EXPECT_EQ(remove_cycle_breakers(pairs, to_radians(5)), 1);
  for (const ViewPair& pair : pairs) EXPECT_NE(pair.matches.size(), 40U);
}

TEST(RotationCycles, LikeSidesTurnAgainstTheOrderButARevisitDoesNot) {
  const auto pair_turning = [](int a, int b, double degrees) {
    return ViewPair{a, b, {}, TwoViewKind::kGeneral, {{so3_exp({0, to_radians(degrees), 0})}}};
  };
  std::vector<ViewPair> pairs{pair_turning(0, 6, 0), pair_turning(1, 7, 0), pair_turning(0, 11, -30)};
  for (int view = 0; view < 11; ++view) pairs.push_back(pair_turning(view, view + 1, 31));
  EXPECT_EQ(remove_turned_against_order(pairs, 12, to_radians(45)), 2);
  EXPECT_EQ(pairs[0].b, 11);
}

}  // namespace
}  // namespace cairn
