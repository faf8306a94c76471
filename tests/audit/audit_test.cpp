#include "audit/audit.h"

#include <gmock/gmock.h>

#include "base/statistics.h"
#include "features/matching/view_pair.h"
#include "mapping/adjustment.h"
#include "mapping/cutting.h"
#include "mapping/mapper.h"
#include "mapping/points.h"
#include "tests/support/exact_map.h"

namespace cairn {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

/// Thirty keyframes with exact tracks, which a test may spoil before or after they are reconstructed.
class Audit : public testing::Test {
 protected:
  void record(SimulationOptions options = {}, double rate_hz = 3) {
    options.frames = 30;
    options.frame_rate_hz = rate_hz;
    map = exact_tracks_of(Simulation(options), 0.3, 10);
  }

  void solve() {
    for (int view = 1; view < count_of(map.views); ++view) {
      std::vector<std::pair<int, int>> matches;
      for (const Match& match : pair_from_tracks(map, view - 1, view).matches) matches.emplace_back(match.a, match.b);
      pairs.push_back(sample_of_pair(view - 1, view, matches));
    }
    reconstruct(map, {});
    adjust_piece(map, 0, Effort::kThorough, {});
  }

  /// Moves the frames from `first` on, with the points that are theirs, as a false merge would.
  void tear(int first, const Sim3& new_from_old) {
    for (Frame& frame : std::span(map.frames).subspan(first))
      frame.rig_from_world = new_from_old.move(frame.rig_from_world.inverse()).inverse();
    update_all_tracks(map, 0, {});
  }

  std::vector<std::string> kinds() {
    report = audit_model({map, {}, pairs});
    std::vector<std::string> found;
    for (const Doubt& doubt : report.doubts) {
      found.push_back(doubt.kind);
      EXPECT_FALSE(doubt.advice.empty()) << doubt.kind;
    }
    return found;
  }

  std::vector<int> frames_of(const std::string& kind) const {
    const auto doubt = std::ranges::find(report.doubts, kind, &Doubt::kind);
    return doubt == report.doubts.end() ? std::vector<int>() : doubt->frames;
  }

  Map map;
  std::vector<PairSample> pairs;
  AuditReport report;
};

TEST_F(Audit, ARightModelRaisesNothing) {
  record();
  map.cameras[0].source = CalibrationSource::kGuessed;
  solve();
  EXPECT_THAT(kinds(), IsEmpty());
  EXPECT_EQ(report.misgiving, "");
  EXPECT_THAT(report.warnings, IsEmpty());
  EXPECT_EQ(audit_model({.map = map, .converged = false}).doubts.at(0).kind, "unsettled");
}

TEST_F(Audit, ATearIsNamedByItsFramesAndCuttingThereClearsIt) {
  record();
  solve();
  tear(20, {1, Quat::Identity(), {0, 6, 0}});
  kinds();
  EXPECT_THAT(frames_of("jump"), ElementsAre(19, 20));
  EXPECT_THAT(frames_of("contradiction"), ElementsAre(19, 20));
  cut_piece_at(map, 0, frames_of("jump"), {});
  adjust_piece(map, 0, Effort::kThorough, {});
  EXPECT_EQ(frames_of_piece(map, 0).size(), 19U);
  EXPECT_EQ(frames_of_piece(map, 1).size(), 9U);
  EXPECT_THAT(kinds(), IsEmpty());
}

TEST_F(Audit, PhotosThatLeapAlongTheirBaselineMisplaceTheirPoints) {
  record();
  solve();
  map.recordings[0].tracked = false;
  EXPECT_THAT(kinds(), testing::Not(Contains("contradiction")));
  tear(20,
       {1, Quat::Identity(), 10 * (map.frames[20].rig_from_world.centre() - map.frames[19].rig_from_world.centre())});
  EXPECT_THAT(kinds(), testing::Not(Contains("jump")));
  EXPECT_THAT(frames_of("contradiction"), ElementsAre(19, 20));
}

TEST_F(Audit, AKinkWithoutAJumpContradictsTheTracks) {
  record();
  solve();
  const Sim3 at_kink = Sim3::from(map.frames[15].rig_from_world);
  tear(15, at_kink.inverse() * Sim3{1, so3_exp({0.1, 0, 0})} * at_kink);
  kinds();
  EXPECT_THAT(frames_of("contradiction"), ElementsAre(14, 15));
  EXPECT_THAT(frames_of("jump"), IsEmpty());
}

TEST_F(Audit, AZoomIsNotTakenForMotion) {
  record();
  const Vec2f centre(map.intrinsics(0).cx, map.intrinsics(0).cy);
  for (View& view : map.views) {
    const float factor = 1 + 0.02F * std::clamp(view.frame - 10, 0, 10);
    for (Keypoint& keypoint : view.keypoints) keypoint.pixel = centre + factor * (keypoint.pixel - centre);
  }
  solve();
  EXPECT_THAT(kinds(), Contains("zoom"));
}

TEST_F(Audit, AStraightPathLeavesAnUnknownFocalLengthInDoubt) {
  SimulationOptions options;
  options.scene = SimulatedScene::kCorridor;
  options.motion.kind = SimulatedMotion::kConstantVelocity;
  record(options);
  solve();
  EXPECT_THAT(kinds(), IsEmpty());
  map.cameras[0].source = CalibrationSource::kGuessed;
  EXPECT_THAT(kinds(), ElementsAre("focal"));
}

TEST_F(Audit, AThinlyTrackedPathMustBeHeldMoreFirmly) {
  record();
  solve();
  const auto loosen_to = [&](double share) {
    kinds();
    const auto is_path = [](const auto& figure) { return figure.first == "path_uncertainty"; };
    const auto factor = static_cast<float>(share / std::ranges::find_if(report.figures, is_path)->second);
    for (View& view : map.views) {
      for (Keypoint& keypoint : view.keypoints) keypoint.sigma_px *= factor;
    }
  };
  loosen_to(0.02);
  EXPECT_THAT(kinds(), testing::Not(Contains("firmness")));
  for (const Keypoint& keypoint : std::span(map.views[15].keypoints).subspan(35)) {
    if (keypoint.track == kNone) continue;
    for (Observation& seen : map.tracks[keypoint.track].observations) seen.inlier &= seen.view != 15;
  }
  loosen_to(0.02);
  EXPECT_THAT(kinds(), Contains("firmness"));
}

TEST_F(Audit, ALongLensThatBendsLikeAWideOneIsImplausible) {
  record();
  solve();
  map.cameras[0] = {{CameraModel::kRadial, 640, 480, 1600, 1600, 320, 240, {-1.2}}, {}, CalibrationSource::kGuessed};
  EXPECT_THAT(kinds(), Contains("lens"));
}

TEST_F(Audit, AFrameThatNoPointsHoldIsNamed) {
  record();
  solve();
  for (const int track : tracks_seen_by(map, 29)) map.tracks[track].observations.back().inlier = false;
  kinds();
  EXPECT_THAT(frames_of("support"), ElementsAre(29));
}

}  // namespace
}  // namespace cairn
