#include <gmock/gmock.h>

#include "mapping/map_bundle.h"
#include "mapping/points.h"
#include "survey/position_fit.h"
#include "tests/optim/bundle/schur_checks.h"
#include "tests/support/checks.h"
#include "tests/support/exact_map.h"

namespace cairn {
namespace {

TEST(SurveyTerms, TheirGradientsMatchDifferences) {
  SimulationOptions options;
  options.frames = 4;
  options.rig.lens = SimulatedLens::kDistorted;
  const Simulation scene(options);
  Map map = exact_tracks_of(scene, 0.3, 4);
  for (int frame = 0; frame < 4; ++frame) {
    map.frames[frame].piece = 0;
    map.frames[frame].rig_from_world = scene.world_from_cam(frame).inverse();
  }
  MapBundle bundle(map, keyframes_of_piece(map, 0), {});
  bundle.problem.cameras[0].free = bundle.problem.cameras[0].free_further = kAllFree;
  const Sim3 world_from_model{2, so3_exp({0.1, 0.2, 0.3}), {5, 6, 7}};
  const Vec3 point = scene.hit(0, 0, {200, 100})->point;
  position_terms(
      {{1, {world_from_model * scene.world_from_cam(1).translation + Vec3(1, 2, 3)}}, {3, {{4, 5, 6}, 2, 3}}},
      world_from_model, true)(bundle);
  control_terms({{point, {{0, {203, 98}}, {2, {190, 110}}}, {world_from_model * point + Vec3(1, 0, 1)}}},
                world_from_model, true)(bundle);
  for (BundleState& state : bundle.problem.states) state.value += Vec6::Constant(0.01);
  EXPECT_LT(gradient_error(*make_bundle_model(bundle.problem)), 1e-4);
}

TEST(PositionFit, MissingAndJumpingHeightsTiltNothing) {
  Random random(1);
  std::vector<Vec3> in_model;
  std::vector<MeasuredPosition> measured;
  for (int i = 0; i < 30; ++i) {
    const Vec3 truth(5 * i, 20 * std::sin(0.3 * i), 0.2 * i);
    in_model.emplace_back(truth / 7);
    measured.push_back({truth + random_vector(random, 0.5) + Vec3(0, 0, i < 8 ? 120 : i >= 25 ? -40 : 0), i < 25});
  }
  PlacementProblem frame;
  frame.assumed_sigma_m = 5;
  EXPECT_EQ(drop_jumping_heights(frame, in_model, measured), 8);
  const Sim3 fit = fit_positions(frame, in_model, measured).world_from_model;
  EXPECT_NEAR(fit.scale, 7, 0.05);
  EXPECT_LT(so3_log(fit.rotation).norm(), 0.02);
}

}  // namespace
}  // namespace cairn
