#include <gtest/gtest.h>

#include "base/statistics.h"
#include "geometry/absolute_pose.h"
#include "geometry/coherent_pairs.h"
#include "geometry/epipolar.h"
#include "geometry/epipolar_screen.h"
#include "geometry/epipolar_solvers.h"
#include "geometry/polynomial.h"
#include "geometry/triangulation.h"
#include "geometry/two_view.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

Vec3 point_ahead(Random& random, bool planar) {
  const Vec3 ray(random.uniform(-0.6, 0.6), random.uniform(-0.5, 0.5), 1);
  return ray * (planar ? 5 / (1 + 0.3 * ray.x()) : random.uniform(3, 10));
}

/// 300 pairs with half a milliradian of noise; every third is wrong.
std::vector<BearingPair> noisy_pairs(Random& random, const Rigid3& b_from_a, bool planar) {
  std::vector<BearingPair> pairs;
  for (int i = 0; i < 300; ++i) {
    const Vec3 point = point_ahead(random, planar);
    const Vec3 in_b = b_from_a * (i % 3 == 0 ? point_ahead(random, planar) : point);
    pairs.push_back({point.normalized(), (in_b.normalized() + random_vector(random, 5e-4)).normalized()});
  }
  return pairs;
}

bool contains_motion(const std::vector<Rigid3>& motions, const Rigid3& truth) {
  return std::ranges::any_of(motions, [&](const Rigid3& motion) {
    return motion.rotation.angularDistance(truth.rotation) < to_radians(0.3) &&
           angle_between(motion.translation, truth.translation) < to_radians(2);
  });
}

TEST(EpipolarScreen, TurnsDownOnlyModelsThatCostMore) {
  Random random(5);
  for (const double cap : {1e-8, 1e-6, 1e-4}) {
    const Rigid3 b_from_a = random_pose(random, 0.2);
    const std::vector<BearingPair> pairs = noisy_pairs(random, b_from_a, false);
    const EpipolarScreen screen(pairs);
    for (const Rigid3& motion : {b_from_a, random_pose(random, 0.2)}) {
      double cost = 0;
      for (const BearingPair& pair : pairs) cost += std::min(cap, squared_epipolar_error(essential_from(motion), pair));
      EXPECT_TRUE(screen.may_cost_less(essential_from(motion), cap, cost));
      EXPECT_FALSE(screen.may_cost_less(essential_from(motion), cap, 0.98 * cost));
    }
  }
}

TEST(CoherentPairs, AreMostlyRightSoThatFewInliersSuffice) {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const Rigid3 b_from_a{so3_exp(random_vector(random, 0.1)), random_vector(random).normalized() / 2};
    std::vector<BearingPair> pairs = noisy_pairs(random, b_from_a, false);
    const auto is_right = [](int i) { return i % 3 == 1; };
    for (int i = 2; i < count_of(pairs); i += 3) pairs[i].b = (b_from_a * point_ahead(random, false)).normalized();
    const std::vector<int> coherent = coherent_pairs(pairs);
    EXPECT_GT(std::ranges::count_if(coherent, is_right), 0.6 * coherent.size());
    // Drawn from all pairs, 200 samples would hold a clean one only every other time.
    const auto found = estimate_essential(pairs, {.max_error = 2e-3, .max_iterations = 200});
    EXPECT_GT(found ? std::ranges::count_if(found->inliers, is_right) : 0, 90);
  }
}

TEST(Polynomial, FindsRootsOfVeryDifferentSizes) {
  const auto factor = [](double root) { return Polynomial<2>{{-root, 1}}; };
  const auto product = factor(-300) * factor(0.001) * factor(2) * factor(2.01) * Polynomial<3>{{1, 0, 1}};
  const RealRoots roots = real_roots(product.coefficients);
  ASSERT_EQ(roots.count, 4);
  const std::array expected{-300.0, 0.001, 2.0, 2.01};
  for (int i = 0; i < 4; ++i) EXPECT_NEAR(roots.values[i], expected[i], 1e-9);
}

template <std::size_t N, typename Solver>
int exact_epipolar_solutions(const Solver& solver) {
  Random random(N);
  int found = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const Rigid3 b_from_a = random_pose(random, 0.2);
    std::array<BearingPair, N> pairs;
    for (BearingPair& pair : pairs) {
      const Vec3 point = point_ahead(random, false);
      pair = {point.normalized(), (b_from_a * point).normalized()};
    }
    std::vector<Mat3> matrices;
    solver(pairs, matrices);
    const Mat3 truth = essential_from(b_from_a).normalized();
    found += std::ranges::any_of(matrices, [&](const Mat3& matrix) {
      return std::min((matrix - truth).norm(), (matrix + truth).norm()) < 1e-5;
    });
  }
  return found;
}

TEST(MinimalSolvers, FiveAndSevenPointsGiveTheTrueMatrix) {
  EXPECT_GE(exact_epipolar_solutions<5>(essentials_from_five), 195);
  EXPECT_GE(exact_epipolar_solutions<7>(fundamentals_from_seven), 199);
}

TEST(TwoView, RecoversSidewaysAndForwardMotion) {
  Random random(5);
  for (const Vec3& translation : {Vec3(1, 0, 0), Vec3(0, 0, -1), Vec3(0.5, 0.5, 0.5)}) {
    const Rigid3 truth{so3_exp(random_vector(random, 0.1)), translation};
    const TwoViewGeometry geometry = estimate_two_view(noisy_pairs(random, truth, false), {});
    EXPECT_EQ(geometry.kind, TwoViewKind::kGeneral);
    EXPECT_TRUE(contains_motion(geometry.motions, truth));
    EXPECT_NEAR(count_of(geometry.inliers), 200, 8);
  }
}

TEST(TwoView, OffersTheTrueMotionForAPlane) {
  Random random(6);
  for (int trial = 0; trial < 20; ++trial) {
    const Rigid3 truth{so3_exp(random_vector(random, 0.1)), Vec3(1, random.normal(0.5), random.normal(0.5))};
    const TwoViewGeometry geometry = estimate_two_view(noisy_pairs(random, truth, true), {});
    EXPECT_EQ(geometry.kind, TwoViewKind::kPlanar);
    EXPECT_TRUE(contains_motion(geometry.motions, truth));
  }
}

TEST(TwoView, RecognisesPureRotationAndNoise) {
  Random random(7);
  std::vector<BearingPair> pairs = noisy_pairs(random, {so3_exp({0.05, 0.2, 0}), Vec3::Zero()}, false);
  EXPECT_EQ(estimate_two_view(pairs, {}).kind, TwoViewKind::kRotation);
  for (BearingPair& pair : pairs) pair.b = point_ahead(random, false).normalized();
  EXPECT_EQ(estimate_two_view(pairs, {}).kind, TwoViewKind::kUnrelated);
}

TEST(Fundamental, IsEssentialAtTheTrueFocalLength) {
  Random random(8);
  std::vector<BearingPair> pairs = noisy_pairs(random, {so3_exp({0.2, 0.3, 0.1}), {-1, 0.1, 0.3}}, false);
  for (BearingPair& pair : pairs) {
    for (Vec3* bearing : {&pair.a, &pair.b}) *bearing = bearing->cwiseProduct(Vec3(0.7, 0.7, 1)).normalized();
  }
  const auto fundamental = estimate_fundamental(pairs, {.max_error = 0.002});
  ASSERT_TRUE(fundamental);
  EXPECT_LT(5 * essential_defect(fundamental->model, 0.7, 0.7), essential_defect(fundamental->model, 1, 1));
}

TEST(AbsolutePose, SurvivesHalfTheSightingsBeingWrong) {
  Random random(9);
  for (int trial = 0; trial < 20; ++trial) {
    const Rigid3 truth = random_pose(random);
    std::vector<Sighting> sightings;
    for (int i = 0; i < 100; ++i) {
      const Vec3 point = point_ahead(random, trial % 2 == 0);
      const Vec3 seen = i % 2 == 0 ? point : point_ahead(random, false);
      sightings.push_back({truth.inverse() * point, (seen.normalized() + random_vector(random, 2e-4)).normalized()});
    }
    const auto pose = estimate_absolute_pose(sightings, {.max_error = 0.002});
    ASSERT_TRUE(pose);
    EXPECT_LT((pose->model.centre() - truth.centre()).norm(), 0.01);
  }
}

TEST(Triangulation, MeetsRaysInFrontOnly) {
  const Vec3 point(1, 2, 30);
  const std::vector<Vec3> origins{{0, 0, 0}, {0.5, 0, 0}, {-1, 0, 5}};
  std::vector<Ray> rays(origins.size());
  for (std::size_t i = 0; i < rays.size(); ++i) rays[i] = {origins[i], (point - origins[i]).normalized()};
  EXPECT_LT((triangulate(rays).value() - point).norm(), 1e-8);
  EXPECT_NEAR(parallax_at(point, origins), angle_between(rays[1].direction, rays[2].direction), 1e-12);
  rays[1].direction *= -1;
  EXPECT_FALSE(triangulate(rays));
  for (Ray& ray : rays) ray.direction = Vec3::UnitZ();
  EXPECT_FALSE(triangulate(rays));
}

}  // namespace
}  // namespace cairn
