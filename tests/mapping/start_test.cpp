#include <gmock/gmock.h>

#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/mapper.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "mapping/start/lens_trial.h"
#include "tests/support/checks.h"
#include "tests/support/exact_map.h"

namespace cairn {
namespace {

void guess_lens(Map& map, double focal_px) {
  Camera& lens = map.cameras[0].intrinsics;
  lens = {CameraModel::kRadial,   lens.width, lens.height, focal_px, focal_px, (lens.width - 1) / 2.0,
          (lens.height - 1) / 2.0};
  map.cameras[0].source = CalibrationSource::kGuessed;
}

/// Twelve views, ten degrees apart, of a ball of points that fills a long lens.
Map turntable_tracks(double focal_px, std::uint64_t seed) {
  Random random(seed);
  Map map;
  map.cameras = {{{CameraModel::kRadial, 640, 480, focal_px, focal_px, 319.5, 239.5}, {}}};
  map.recordings = {{0, 12}};
  for (int index = 0; index < 12; ++index) {
    Frame& frame = map.frames.emplace_back();
    frame.views = {index};
    frame.is_keyframe = true;
    frame.rig_from_world = {so3_exp({0.4, 0, 0}) * so3_exp({0, to_radians(10 * index), 0}), {0, 0, focal_px / 80}};
    map.views.push_back({std::to_string(index), index, 0, {}, {}});
  }
  for (int track = 0; track < 600; ++track) {
    const Vec3 point = random_vector(random);
    add_track(map);
    for (int view = std::max(0, track % 14 - 3); view < std::min(12, track % 14 + 2); ++view) {
      const Vec2 pixel = map.intrinsics(view).project(map.cam_from_world(view) * point).value_or(Vec2::Zero());
      map.views[view].keypoints.push_back({(pixel + random_vector(random, 0.2).head<2>()).cast<float>(), 0.7F});
      add_observation(map, track, view, count_of(map.views[view].keypoints) - 1);
    }
  }
  return map;
}

TEST(LensTrial, FindsALongLensAndWhichWayTheTableTurns) {
  for (int seed = 0; seed < 6; ++seed) {
    const double focal_px = 1500 + 500 * seed;
    const Map truth = turntable_tracks(focal_px, seed);
    Map map = truth;
    guess_lens(map, 576);
    ASSERT_FALSE(start_by_trial(map, {}).frames.empty());
    reconstruct(map, {});
    adjust_piece(map, 0, Effort::kThorough, {});
    EXPECT_NEAR(map.intrinsics(0).fx / focal_px, 1, 0.05) << seed;
    const auto whole_turn = [](const Map& in) {
      return (in.cam_from_world(11) * in.cam_from_world(0).inverse()).rotation;
    };
    EXPECT_LT(to_degrees(whole_turn(map).angularDistance(whole_turn(truth))), 1) << seed;
  }
}

TEST(LensTrial, FindsAFisheye) {
  SimulationOptions options;
  options.frames = 20;
  options.frame_rate_hz = 3;
  options.rig.cameras = {{{CameraModel::kKannalaBrandt, 640, 480, 270, 270, 319.5, 239.5}, {}}};
  const Simulation scene(options);
  Map map = exact_tracks_of(scene, 0.2, 10);
  guess_lens(map, 576);
  start_by_trial(map, {});
  reconstruct(map, {});
  EXPECT_EQ(map.intrinsics(0).model, CameraModel::kKannalaBrandt);
  EXPECT_LT(position_error_m(map, scene), 0.006);
}

TEST(LensTrial, ATripodPanHasNoBaselineWhateverTheGuess) {
  SimulationOptions options;
  options.frames = 12;
  options.frame_rate_hz = 2;
  options.motion.kind = SimulatedMotion::kRotation;
  options.rig.cameras = {{{CameraModel::kRadial, 640, 480, 500, 500, 325, 236, {-0.1}}, {}}};
  for (const double guess_px : {300, 576, 1200}) {
    Map map = exact_tracks_of(Simulation(options), 0.2, 10);
    guess_lens(map, guess_px);
    EXPECT_THAT(start_by_trial(map, {}).failure, testing::HasSubstr("pure rotation")) << guess_px;
  }
}

Map reconstructed_tour() {
  SimulationOptions options;
  options.frames = 30;
  options.frame_rate_hz = 3;
  Map map = exact_tracks_of(Simulation(options), 0.2, 10);
  reconstruct(map, {});
  return map;
}

TEST(SharedLens, OtherPiecesFollowItsRefinement) {
  Map map = reconstructed_tour();
  guess_lens(map, 1.05 * map.intrinsics(0).fx);
  for (int frame = 20; frame < 30; ++frame) map.frames[frame].piece = 1;
  for (int frame = 20; frame < 30; ++frame) claim_tracks(map, frame, 1);
  map.cameras[0].source = CalibrationSource::kGiven;
  for (const int piece : {1, 1, 0}) {
    update_all_tracks(map, piece, {});
    adjust_piece(map, piece, Effort::kThorough, {});
  }
  map.cameras[0].source = CalibrationSource::kGuessed;
  adjust_piece(map, 0, Effort::kThorough, {});
  std::vector<double> errors;
  for (const Track& track : map.tracks) {
    for (const Observation& seen : track.observations) {
      if (track.piece == 1 && seen.inlier) errors.push_back(error_sigmas(map, seen, track.position));
    }
  }
  EXPECT_GT(errors.size(), 1000U);
  EXPECT_LT(quantile(errors, 0.9), 1);
}

TEST(Interpolation, BridgesAGapButNeverAJump) {
  for (const bool jumps : {false, true}) {
    Map map = reconstructed_tour();
    for (const int frame : {14, 15}) {
      map.frames[frame].piece = kNone;
      map.frames[frame].is_keyframe = false;
    }
    for (int frame = 16; jumps && frame < 30; ++frame)
      map.frames[frame].rig_from_world = map.frames[frame].rig_from_world * Rigid3{Quat::Identity(), {0, 10, 0}};
    pose_other_frames(map, {});
    EXPECT_EQ(map.frames[14].posed(), !jumps);
  }
}

}  // namespace
}  // namespace cairn
