#include "geometry/placement.h"

#include <gmock/gmock.h>

#include "tests/support/checks.h"

namespace cairn {
namespace {

struct PlacedWalk {
  Sim3 world_from_model;
  PlacementProblem problem;

  /// A level camera walks north for `length_m`, straying east by up to `sway_m`. Heights are twice as noisy as places.
  PlacedWalk(std::uint64_t seed, int count, double length_m, double sway_m, double noise_m) {
    Random random(seed);
    world_from_model = Sim3::from(random_pose(random, 2, 50));
    world_from_model.scale = random.uniform(0.1, 30);
    world_from_model.translation += Vec3(4e5, 6e6, 0);
    const Sim3 model_from_world = world_from_model.inverse();
    for (int i = 0; i < count; ++i) {
      const Vec3 position(4e5 + sway_m * std::sin(7.0 * i / count), 6e6 + length_m * i / (count - 1), 0);
      problem.in_model.push_back(model_from_world * position);
      problem.measured.emplace_back(position + random_vector(random, noise_m).cwiseProduct(Vec3(1, 1, 2)));
    }
    problem.assumed_sigma_m = std::max(noise_m, 0.01);
    problem.level = {{model_from_world.rotation * Vec3::UnitX(), to_radians(3)}};
    problem.roughly_up = model_from_world.rotation * Vec3::UnitZ();
  }

  double turn_error_deg(const Placement& placement) const {
    return to_degrees(placement.world_from_model.rotation.angularDistance(world_from_model.rotation));
  }
};

TEST(Placement, TheHorizonFixesTheRollOfAStraightStreet) {
  for (int seed = 0; seed < 30; ++seed) {
    const PlacedWalk walk(seed, 30, 300, seed % 2 * 0.5, 4);
    const Placement placement = fit_placement(walk.problem);
    EXPECT_LT(walk.turn_error_deg(placement), 3) << seed;
    EXPECT_NEAR(placement.world_from_model.scale / walk.world_from_model.scale, 1, 0.03) << seed;
    EXPECT_NEAR(placement.rmse_m, 4 * std::sqrt(6), 3.5) << seed;
    EXPECT_LT(placement.uncertainty, 0.03) << seed;
  }
}

TEST(Placement, TwoExactPositionsAreEnough) {
  for (int seed = 0; seed < 10; ++seed) {
    const PlacedWalk walk(seed, 2, 3, 0, 0);
    const Placement placement = fit_placement(walk.problem);
    EXPECT_LT(walk.turn_error_deg(placement), 0.01) << seed;
    EXPECT_LT(placement.uncertainty, 0.01) << seed;
  }
}

TEST(Placement, GoodPositionsOverruleAWrongHorizon) {
  for (int seed = 0; seed < 10; ++seed) {
    PlacedWalk walk(seed, 30, 100, 30, 0.3);
    std::swap(walk.problem.level[0].direction, walk.problem.roughly_up);  // Held sideways, with no tag that says so.
    EXPECT_LT(walk.turn_error_deg(fit_placement(walk.problem)), 1) << seed;
  }
}

TEST(Placement, WildPositionsAreNamedAndIgnored) {
  for (int seed = 0; seed < 10; ++seed) {
    PlacedWalk walk(seed, 24, 200, 20, 1);
    for (const int wild : {0, 1, 2, 15}) walk.problem.measured[wild] = {0, 3e5, 0};
    const Placement placement = fit_placement(walk.problem);
    EXPECT_THAT(placement.outliers, testing::ElementsAre(0, 1, 2, 15)) << seed;
    EXPECT_NEAR(placement.world_from_model.scale / walk.world_from_model.scale, 1, 0.02) << seed;
  }
}

TEST(Placement, PositionsWithinTheirNoiseAreUncertain) {
  for (int seed = 0; seed < 20; ++seed) {
    PlacedWalk walk(seed, 40, 2, 1, 4);
    if (seed == 0) std::ranges::fill(walk.problem.measured, Vec3(1, 2, 3));
    EXPECT_GT(fit_placement(walk.problem).uncertainty, 0.2) << seed;
  }
}

TEST(Placement, AKnownScaleStays) {
  PlacedWalk walk(1, 20, 100, 20, 1);
  for (Vec3& position : walk.problem.in_model) position *= walk.world_from_model.scale;
  walk.problem.with_scale = false;
  const Placement placement = fit_placement(walk.problem);
  EXPECT_EQ(placement.world_from_model.scale, 1);
  EXPECT_LT(walk.turn_error_deg(placement), 3);
}

}  // namespace
}  // namespace cairn
