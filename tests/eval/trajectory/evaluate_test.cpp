#include "eval/trajectory/evaluate.h"

#include <gmock/gmock.h>

#include "eval/trajectory/image_names.h"
#include "eval/trajectory/rpe_steps.h"
#include "tests/support/trajectories.h"

namespace cairn {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;

Rigid3 along_x(double x) { return {Quat::Identity(), Vec3(x, 0, 0)}; }

/// Each pose's x is its index, which shows what was paired.
Trajectory poses_at_times(const std::vector<double>& times_s) {
  Trajectory trajectory;
  for (const double time_s : times_s)
    trajectory.poses.push_back({to_nanoseconds(time_s), along_x(trajectory.poses.size())});
  return trajectory;
}

EvalOptions aligned_by(AlignMode mode) {
  EvalOptions options;
  options.align = mode;
  options.diagnose = false;
  return options;
}

std::vector<std::pair<double, double>> paired_xs(const Trajectory& reference, const Trajectory& estimate,
                                                 const PairingOptions& pairing = {}) {
  EvalOptions options = aligned_by(AlignMode::kNone);
  options.pairing = pairing;
  const PosePairs pairs = evaluate(reference, estimate, options).pairs;
  std::vector<std::pair<double, double>> xs(pairs.size());
  for (std::size_t i = 0; i < xs.size(); ++i)
    xs[i] = {pairs.reference[i].translation.x(), pairs.estimate[i].translation.x()};
  return xs;
}

Trajectory moved_by(const Trajectory& trajectory, const Sim3& transform) {
  return with_each_pose(trajectory, [&](const Rigid3& pose) { return transform.move(pose); });
}

double largest_ate(const Evaluation& evaluation) {
  return std::max(evaluation.ate.translation.statistics.max, evaluation.ate.rotation_deg.statistics.max);
}

TEST(Pairing, TheShorterFileTakesTheNearestStamp) {
  const Trajectory dense = poses_at_times({0, 0.01, 0.02, 0.03, 0.1, 0.2});
  const Trajectory sparse = poses_at_times({0.005, 0.018, 0.06, 0.21});
  EXPECT_THAT(paired_xs(dense, sparse), ElementsAre(Pair(0, 0), Pair(2, 1), Pair(5, 3)));
  EXPECT_THAT(paired_xs(sparse, dense), ElementsAre(Pair(0, 0), Pair(1, 2), Pair(3, 5)));
  EXPECT_THAT(evaluate(dense, sparse).warnings, Contains(HasSubstr("no partner within 0.01 s")));
}

TEST(Pairing, RepeatedStampsAreKeptAndMatchThemselves) {
  const Trajectory repeating = poses_at_times({0, 1, 1, 2});
  EXPECT_THAT(paired_xs(repeating, repeating), ElementsAre(Pair(0, 0), Pair(1, 1), Pair(2, 2), Pair(3, 3)));
  EXPECT_THAT(evaluate(poses_at_times({0, 1, 2, 3}), repeating).warnings,
              Contains(HasSubstr("estimate repeats a time")));
}

TEST(Pairing, InterpolationStopsAtGapsAndEnds) {
  const Trajectory reference = poses_at_times({0, 1, 2, 3, 13});
  const Trajectory estimate = poses_at_times({-1, 0.25, 2, 8, 14});
  EXPECT_THAT(paired_xs(reference, estimate, {0.01, true, {}}), ElementsAre(Pair(0.25, 1), Pair(2, 2)));
  EXPECT_THAT(paired_xs(reference, estimate, {0.01, true, 10}), Contains(Pair(3.5, 3)));
}

TEST(Pairing, NoCommonTimesPrintsBothRanges) {
  EXPECT_THAT(error_of([] {
                evaluate(poses_at_times({0, 1}), poses_at_times({5, 7}));
              }),
              HasSubstr("reference runs from 0.000 to 1.000 s, the estimate from 5.000 to 7.000 s"));
}

TEST(Pairing, FilesWithoutTimesPairByRow) {
  Trajectory rows = poses_at_times({0, 1, 2});
  rows.has_times = false;
  EXPECT_THAT(paired_xs(rows, poses_at_times({7.1, 7.2, 7.3})), ElementsAre(Pair(0, 0), Pair(1, 1), Pair(2, 2)));
  EXPECT_THAT(paired_xs(rows, poses_at_times({0, 2})), ElementsAre(Pair(0, 0), Pair(2, 1)));
  EXPECT_THAT(error_of([&] { evaluate(rows, poses_at_times({7.1, 7.2})); }), HasSubstr("--ref-times"));
}

TEST(Pairing, NamesIgnoreFoldersExtensionsAndCase) {
  EXPECT_THAT(match_image_names({"a.jpg", "b.jpg", "1.25"}, {"images\\B.PNG", "1.5.png", "x/1.25.png"}),
              ElementsAre(Pair(1, 0), Pair(2, 2)));
  EXPECT_THAT(match_image_names({"left/1.png", "right/1.png", "left/2.png"}, {"d/right/1.png", "right/2.png"}),
              ElementsAre(Pair(1, 0)));
  Trajectory reference = poses_at_times({0, 1, 2});
  Trajectory estimate = poses_at_times({0, 1});
  reference.names = {"a", "b", "c"};
  estimate.names = {"b.jpg", "c.jpg"};
  EXPECT_THAT(paired_xs(reference, estimate), ElementsAre(Pair(1, 0), Pair(2, 1)));
  EXPECT_NEAR(evaluate(reference, estimate).auc[0].percent, 100.0 / 3, 1e-6) << "one of three image pairs is there";
}

TEST(Coverage, CountsTheStretchesThatWereTracked) {
  const Trajectory reference = sample_motion(wandering_motion(1), 2000, 0.01);
  Trajectory estimate = sample_motion(wandering_motion(1), 200, 0.1);
  EXPECT_NEAR(evaluate(reference, estimate, aligned_by(AlignMode::kSe3)).coverage, 1, 0.01);
  estimate.poses.erase(estimate.poses.begin() + 50, estimate.poses.begin() + 170);
  const Evaluation lost = evaluate(reference, estimate, aligned_by(AlignMode::kSe3));
  EXPECT_NEAR(lost.coverage, 0.4, 0.02);
  EXPECT_THAT(lost.warnings, Contains(HasSubstr("covers only")));
  EXPECT_DOUBLE_EQ(evaluate(poses_at_times({0, 1, 2, 3, 4}), poses_at_times({0, 1, 3, 4})).coverage, 0.8);
}

TEST(TrajectoryAlignments, EachRemovesItsOwnFreedomAndNoMore) {
  const Trajectory truth = sample_motion(wandering_motion(2), 100, 0.1);
  const Sim3 yaw{1, so3_exp(Vec3(0, 0, 2.5)), Vec3(4e5, 5e6, 3)};
  const Sim3 rigid{1, so3_exp(Vec3(1, -2, 0.5)), Vec3(1, 2, 3)};
  const Sim3 similar{2, rigid.rotation, rigid.translation};
  const auto removes = [&](AlignMode mode) {
    std::vector<bool> removed;
    for (const Sim3& transform : {Sim3{}, yaw, rigid, similar}) {
      removed.push_back(largest_ate(evaluate(truth, moved_by(truth, transform), aligned_by(mode))) < 1e-6);
    }
    return removed;
  };
  EXPECT_THAT(removes(AlignMode::kNone), ElementsAre(true, false, false, false));
  EXPECT_THAT(removes(AlignMode::kYaw), ElementsAre(true, true, false, false));
  EXPECT_THAT(removes(AlignMode::kOrigin), ElementsAre(true, true, true, false));
  EXPECT_THAT(removes(AlignMode::kSe3), ElementsAre(true, true, true, false));
  EXPECT_THAT(removes(AlignMode::kSim3), ElementsAre(true, true, true, true));
  const Evaluation scaled = evaluate(truth, moved_by(truth, similar), aligned_by(AlignMode::kSim3));
  EXPECT_NEAR(scaled.scale_error_percent().value_or(0), 100, 1e-9);
  EXPECT_LT(scaled.rpe.translation.statistics.max, 1e-9) << "scale applies before RPE";
}

TEST(TrajectoryAlignments, FirstPosesOnly) {
  const Trajectory truth = sample_motion(wandering_motion(2), 100, 0.1);
  Trajectory jumping = truth;
  for (int i = 50; i < 100; ++i) jumping.poses[i].world_from_cam.translation.x() += 1;
  EvalOptions options = aligned_by(AlignMode::kSe3);
  options.align_first = 50;
  const std::vector<double> errors = evaluate(truth, jumping, options).ate.translation.values;
  EXPECT_NEAR(errors[49], 0, 1e-9);
  EXPECT_NEAR(errors[50], 1, 1e-9);
}

TEST(TrajectoryAlignments, AStraightPathIsScoredAndFlagged) {
  const Trajectory line = sample_motion(along_x, 50, 1);
  const Evaluation exact =
      evaluate(line, moved_by(line, {3, so3_exp(Vec3(1, 2, 0)), Vec3::Ones()}), aligned_by(AlignMode::kSim3));
  EXPECT_LT(largest_ate(exact), 1e-6);
  EXPECT_THAT(exact.warnings, ElementsAre(HasSubstr("roll")));
  EXPECT_TRUE(evaluate(as_odometry(line, 1), as_odometry(line, 2)).alignment.free_roll);
  const Trajectory winding = sample_motion(driving_motion(1), 300, 0.1);
  EXPECT_FALSE(evaluate(winding, winding).alignment.free_roll);
}

TEST(TrajectoryAlignments, NoScaleIsFittedWithoutMotion) {
  Random random(3);
  const Trajectory moving = sample_motion(wandering_motion(2), 100, 0.1);
  for (const double jitter_m : {0.0, 1e-4}) {
    const Trajectory still = with_each_pose(moving, [&](const Rigid3& pose) {
      return Rigid3{pose.rotation, Vec3(0.1, 0.2, 0.3) + random_vector(random, jitter_m)};
    });
    const EvalOptions options = aligned_by(AlignMode::kSim3);
    for (const Evaluation& result : {evaluate(still, moving, options), evaluate(moving, still, options)}) {
      EXPECT_EQ(result.alignment.reference_from_estimate.scale, 1);
      EXPECT_GT(result.ate.translation.statistics.rmse, 0.5);
      EXPECT_THAT(result.warnings, Contains(HasSubstr("does not move")));
    }
    EXPECT_LT(largest_ate(evaluate(still, still, options)), 1e-6);
  }
}

TEST(ErrorSeries, HasThePopulationsStatistics) {
  const ErrorStatistics s = ErrorSeries({4, 9, 4, 2, 5, 7, 4, 5}).statistics;
  EXPECT_THAT((std::vector{s.mean, s.median, s.std, s.min, s.max, s.sse, s.rmse}),
              testing::Pointwise(testing::DoubleEq(), {5.0, 4.5, 2.0, 2.0, 9.0, 232.0, std::sqrt(29.0)}));
}

TEST(RpeSteps, FollowTheEstimate) {
  PosePairs pairs;
  for (int i = 0; i < 7; ++i) {
    pairs.add(i * kNsPerSecond / 2, {}, {so3_exp(Vec3(0, 0, to_radians(10.1 * i))), Vec3(0.52 * i, 0, 0)});
  }
  const auto every_second = ElementsAre(Pair(0, 2), Pair(2, 4), Pair(4, 6));
  const auto from_each = ElementsAre(Pair(0, 2), Pair(1, 3), Pair(2, 4), Pair(3, 5), Pair(4, 6));
  for (RpeStep step : {RpeStep{2, DeltaUnit::kFrames}, {20, DeltaUnit::kDegrees}, {1, DeltaUnit::kSeconds}}) {
    EXPECT_THAT(choose_rpe_steps(pairs, step), every_second);
    step.all_pairs = true;
    EXPECT_THAT(choose_rpe_steps(pairs, step), from_each);
  }
  EXPECT_THAT(choose_rpe_steps(pairs, {1, DeltaUnit::kMeters}), ElementsAre(Pair(2, 4), Pair(4, 6)));
  EXPECT_THAT(choose_rpe_steps(pairs, {1, DeltaUnit::kMeters, true}), from_each);
  EXPECT_THAT(choose_rpe_steps(pairs, {0.8, DeltaUnit::kMeters, true}), ElementsAre());
}

TEST(Drift, IsTheErrorPerLength) {
  const Trajectory road = sample_motion(along_x, 1000, 1);
  const Trajectory turning = with_each_pose(road, [](const Rigid3& pose) {
    return Rigid3{so3_exp(Vec3::UnitX() * to_radians(0.005 * pose.translation.x())), 1.02 * pose.translation};
  });
  const std::vector<Drift> drift = evaluate(road, turning, aligned_by(AlignMode::kNone)).drift;
  ASSERT_EQ(drift.size(), 9);
  // A segment ends at the first pose beyond its length, here 1 m beyond.
  EXPECT_NEAR(drift[1].translation_percent, 2 * 1.01, 1e-9);
  EXPECT_NEAR(drift[1].rotation_deg_per_100m, 0.5 * 1.01, 1e-9);
  EXPECT_EQ(drift[0].segments, 90 + 80 + 70 + 60 + 50 + 40 + 30 + 20);
  EXPECT_NEAR(drift[0].translation_percent, 2, 0.01);
}

TEST(PairwiseAuc, IsTheAreaUnderTheRecall) {
  const Trajectory truth = poses_at_times({0, 1, 2});
  Trajectory estimate = truth;
  estimate.poses[2].world_from_cam.rotation = so3_exp(Vec3(0, to_radians(2), 0));
  const std::vector<PoseAuc> auc = evaluate(truth, estimate).auc;
  EXPECT_NEAR(auc[0].percent, 100 * (1 + 2 * 0.0) / 3, 1e-6);
  EXPECT_NEAR(auc[1].percent, 100 * (1 + 2 / 3.0) / 3, 1e-6);
  EXPECT_NEAR(auc[2].percent, 100 * (1 + 2 * 0.6) / 3, 1e-6);
}

TEST(Evaluate, PositionsAloneGiveNoRotationErrors) {
  const Trajectory truth = sample_motion(wandering_motion(4), 100, 0.1);
  Trajectory positions =
      with_each_pose(moved_by(truth, {1, so3_exp(Vec3::Ones()), Vec3::Ones()}), [](const Rigid3& pose) {
        return Rigid3{Quat::Identity(), pose.translation};
      });
  positions.has_rotations = false;
  const Evaluation result = evaluate(truth, positions);
  EXPECT_LT(result.ate.translation.statistics.max + result.rpe.translation.statistics.max, 1e-9);
  EXPECT_TRUE(result.ate.rotation_deg.empty() && result.auc.empty() && result.warnings.empty());
}

TEST(Evaluate, OnePoseHasNoRpe) {
  const Evaluation result = evaluate(poses_at_times({1}), poses_at_times({1}));
  EXPECT_EQ(largest_ate(result), 0);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("no RPE")));
}

}  // namespace
}  // namespace cairn
