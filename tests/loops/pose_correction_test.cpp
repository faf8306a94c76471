#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "features/sift/sift.h"
#include "loops/merging.h"
#include "loops/plausibility.h"
#include "loops/rival_views.h"
#include "mapping/mapper.h"
#include "tests/support/exact_map.h"

namespace cairn {
namespace {

using testing::HasSubstr;

/// A lap of the street whose tracks are short and noisy, so that it drifts.
class DriftedLap : public testing::Test {
 protected:
  static Simulation street_lap() {
    SimulationOptions options;
    options.scene = SimulatedScene::kStreet;
    options.frame_rate_hz = 3;
    options.frames = 110;
    return Simulation(options);
  }

  void SetUp() override {
    map = exact_tracks_of(scene, 0.7, 6, 50);
    reconstruct(map, {});
    ASSERT_EQ(frames_of_piece(map, 0).size(), 110U);
  }

  /// Map units a metre, around a frame.
  double local_scale(int frame) const {
    const int next = frame == 0 ? 2 : frame - 2;
    return (map.frames[frame].rig_from_world.centre() - map.frames[next].rig_from_world.centre()).norm() /
           (scene.world_from_cam(frame).translation - scene.world_from_cam(next).translation).norm();
  }

  Loop true_loop(int a, int b) const {
    const Sim3 metric = Sim3::from(scene.world_from_cam(a).inverse() * scene.world_from_cam(b));
    return {a, b, Sim3{local_scale(a)} * metric * Sim3{1 / local_scale(b)}, 200};
  }

  const Simulation scene = street_lap();
  Map map;
};

TEST_F(DriftedLap, ATrueLoopRemovesDriftAndAFalseOneIsDropped) {
  std::vector<Loop> loops{true_loop(108, 0), true_loop(109, 2), Loop{60, 20, {}, 200}};
  EssentialGraph graph(map, 0, PoseFreedom::kSim3, {});
  EXPECT_EQ(contradiction_with_drift(map, loops[0], graph), "");
  EXPECT_THAT(contradiction_with_drift(map, loops[2], graph), HasSubstr("more than drift explains"));
  const double before_m = position_error_m(map, scene);
  graph.close(map, std::array{loops.data(), &loops[1], &loops[2]});
  EXPECT_LT(position_error_m(map, scene), 0.7 * before_m);
  EXPECT_TRUE(loops[0].accepted() && loops[1].accepted());
  EXPECT_THAT(loops[2].rejection, HasSubstr("contradicts"));
}

TEST(WeakStretch, WidensTheDriftThatALoopMayClose) {
  SimulationOptions options;
  options.frame_rate_hz = 3;
  options.frames = 40;
  const Simulation scene(options);
  for (const bool is_weak : {false, true}) {
    Map map = exact_tracks_of(scene, 0.3, 8, 60);
    for (int track = 0, count = static_cast<int>(map.tracks.size()); is_weak && track < count; ++track) {
      if (track % 8 != 0) split_track(map, track, [](const Observation& seen) { return seen.view >= 20; });
    }
    compact_tracks(map);
    reconstruct(map, {});
    const Sim3 as_mapped = Sim3::from(map.frames[35].rig_from_world * map.frames[5].rig_from_world.inverse());
    const Loop loop{35, 5, as_mapped * Sim3{1, so3_exp({0, to_radians(10), 0})}, 200};
    EXPECT_EQ(contradiction_with_drift(map, loop, EssentialGraph(map, 0, PoseFreedom::kSim3, {})).empty(), is_weak);
  }
}

/// Two pieces of one frame each, and a loop that asks for `correction`.
std::pair<Map, Loop> two_lone_frames(const Sim3& correction) {
  Map map;
  map.frames.resize(2);
  map.frames[0].piece = 0;
  map.frames[1].piece = 1;
  return {map, {0, 1, correction, 100}};
}

TEST(LoopSensors, GravityAndMeasuredScaleCannotBeOverruled) {
  const auto objection = [](const Sim3& correction, PoseFreedom freedom) {
    const auto [map, loop] = two_lone_frames(correction);
    return contradiction_with_sensors(map, loop, freedom);
  };
  const Sim3 tilted{1, so3_exp({0.2, 0, 1})};
  EXPECT_THAT(objection(tilted, PoseFreedom::kYawAndPosition), HasSubstr("gravity"));
  EXPECT_EQ(objection(tilted, PoseFreedom::kSe3), "");
  EXPECT_EQ(objection({1, so3_exp({0, 0, 2})}, PoseFreedom::kYawAndPosition), "");
  EXPECT_THAT(objection({1.5}, PoseFreedom::kSe3), HasSubstr("scale"));
  EXPECT_EQ(objection({1.5}, PoseFreedom::kSim3), "");
}

TEST(Merging, ALookAlikeCannotJoinPhotosAgainstTheirStrongestOverlap) {
  SimulationOptions options;
  options.motion.kind = SimulatedMotion::kOrbit;
  const Simulation scene(options);
  Map map = two_lone_frames({}).first;
  map.cameras = scene.cameras();
  map.recordings = {{0, 2}};
  for (int i = 0; i < 2; ++i) {
    Features features = detect_sift(scene.grey(i), {.max_features = 1000});
    map.views.push_back({std::to_string(i), i, 0, std::move(features.keypoints), std::move(features.descriptors)});
    map.frames[i].views = {i};
    map.frames[i].is_keyframe = true;
  }
  const Sim3 truth = Sim3::from(scene.world_from_cam(0).inverse() * scene.world_from_cam(1));
  std::vector<Loop> loops{
      {0, 1, truth, 40}, {1, 0, truth.inverse(), 40}, {0, 1, Sim3{1, so3_exp({0, 1.5, 0})} * truth, 40}};
  reject_outvoted_loops(map, PlaceIndex(map, 0), loops, 0);
  EXPECT_TRUE(loops[0].accepted() && loops[1].accepted());
  EXPECT_THAT(loops[2].rejection, HasSubstr("contradict"));
}

TEST(Merging, AnUprightPieceStaysPutAndAnotherTurnsOnlyAboutGravity) {
  auto [map, loop] = two_lone_frames({1.02, so3_exp({0.02, 0, 1}), {1, 2, 3}});
  std::vector<Loop> loops{loop};
  Map mixed = map;
  ASSERT_EQ(merge_pieces(map, loops, {PoseFreedom::kYawAndPosition, PoseFreedom::kYawAndPosition}).size(), 1U);
  EXPECT_EQ(map.frames[1].piece, 0);
  EXPECT_LT((map.frames[1].rig_from_world.centre() - Vec3(1, 2, 3)).norm(), 1e-12);
  EXPECT_LT((map.frames[1].rig_from_world.rotation * Vec3::UnitZ() - Vec3::UnitZ()).norm(), 1e-12);
  merge_pieces(mixed, loops, {PoseFreedom::kSim3, PoseFreedom::kYawAndPosition});
  EXPECT_EQ(mixed.frames[0].piece, 1);
  EXPECT_EQ(mixed.frames[1].rig_from_world.centre().norm(), 0);
}

}  // namespace
}  // namespace cairn
