#include <gmock/gmock.h>

#include "eval/trajectory/evaluate.h"
#include "tests/support/trajectories.h"

namespace cairn {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

const Rigid3 kPlantedBody{so3_exp(Vec3(0.3, -1.2, 0.8)), Vec3(0.2, -0.1, 0.05)};

Rigid3 inverted_pose(const Rigid3& pose) { return pose.inverse(); }
Rigid3 on_planted_body(const Rigid3& pose) { return pose * kPlantedBody; }

/// What a reader of x y z w makes of a file with w x y z.
Rigid3 misread_quaternion(const Rigid3& pose) {
  const Quat& q = pose.rotation;
  return {Quat(Eigen::Vector4d(q.w(), q.x(), q.y(), q.z())), pose.translation};
}

Trajectory with_late_clock(Trajectory trajectory, double behind_s) {
  for (StampedPose& pose : trajectory.poses) pose.time_ns -= to_nanoseconds(behind_s);
  return trajectory;
}

class Diagnosis : public testing::TestWithParam<int> {
 protected:
  const Trajectory reference = sample_motion(wandering_motion(GetParam()), 3000, 0.01);
  const Trajectory exact = sample_motion(wandering_motion(GetParam()), 500, 0.05, 2);
  const Trajectory clean = as_odometry(exact, GetParam());
  const double clean_ate = evaluate(reference, clean).ate.translation.statistics.rmse;
};

TEST_P(Diagnosis, StaysQuietOnCleanData) {
  for (const TestMotion& motion : {wandering_motion(GetParam()), driving_motion(GetParam())}) {
    const Trajectory truth = sample_motion(motion, 400, 0.1);
    EXPECT_THAT(evaluate(truth, truth).warnings, testing::IsEmpty());
    for (const double size : {0.01, 1.0, 10.0}) {
      EXPECT_EQ(evaluate(truth, as_odometry(truth, GetParam(), 3e-4 * size, 1e-3 * size)).suggested_flags, "") << size;
    }
  }
  EXPECT_THAT(evaluate(reference, clean).warnings, testing::IsEmpty());
}

TEST_P(Diagnosis, DoesNotShrinkAnOrbitToItsCentre) {
  const auto orbit = [](double time_s) {
    return Rigid3{so3_exp(Vec3(0, 0, 0.3 * time_s))} * Rigid3{.translation = Vec3(3, 0, 0)};
  };
  const Trajectory truth = sample_motion(orbit, 300, 0.1);
  EXPECT_EQ(evaluate(truth, as_odometry(truth, GetParam())).suggested_flags, "");
}

TEST_P(Diagnosis, DoesNotExplainAnUnrelatedPath) {
  EXPECT_EQ(evaluate(reference, sample_motion(wandering_motion(GetParam() + 100), 500, 0.05)).suggested_flags, "");
}

TEST_P(Diagnosis, FindsAClockOffset) {
  for (const double offset_s : {0.08, -1.7}) {
    const Trajectory late = with_late_clock(clean, offset_s);
    const Evaluation warned = evaluate(reference, late);
    ASSERT_THAT(warned.suggested_flags, StartsWith("--time-offset "));
    EXPECT_NEAR(std::stod(warned.suggested_flags.substr(14)), offset_s, 0.01);
    EXPECT_GT(warned.ate.translation.statistics.rmse, 1.5 * clean_ate) << "nothing is corrected silently";
    EvalOptions options;
    options.corrections.time_offset_ns = to_nanoseconds(offset_s);
    EXPECT_DOUBLE_EQ(evaluate(reference, late, options).ate.translation.statistics.rmse, clean_ate);
  }
}

TEST_P(Diagnosis, FindsTheOffsetOfAnotherClockAltogether) {
  const Trajectory late = with_late_clock(exact, -1.4e9 - 0.12345);
  EXPECT_THAT(error_of([&] { evaluate(reference, late); }), HasSubstr("--time-offset -1400000000.123"));
  EvalOptions options;
  options.estimated.time_offset = true;
  EXPECT_LT(evaluate(reference, late, options).ate.translation.statistics.rmse, 1e-6);
}

TEST_P(Diagnosis, FindsABodyTransform) {
  const Trajectory moved = as_odometry(with_each_pose(exact, on_planted_body), GetParam());
  EXPECT_THAT(evaluate(reference, moved).suggested_flags, StartsWith("--body-transform "));
  EvalOptions options;
  options.estimated.body_transform = true;
  const Evaluation fixed = evaluate(reference, moved, options);
  const Rigid3 found = fixed.options.corrections.body_from_cam.value_or(Rigid3{});
  EXPECT_LT((found.translation - kPlantedBody.translation).norm(), 0.03);
  EXPECT_LT(to_degrees(found.rotation.angularDistance(kPlantedBody.rotation)), 0.7);
  EXPECT_EQ(fixed.suggested_flags, "");
}

TEST_P(Diagnosis, FindsACarsCameraThoughItTurnsAboutOneAxis) {
  const Trajectory truth = sample_motion(driving_motion(GetParam()), 400, 0.1);
  EvalOptions options;
  options.estimated.body_transform = true;
  const Evaluation fixed = evaluate(truth, as_odometry(with_each_pose(truth, on_planted_body), 1, 1e-5, 1e-4), options);
  EXPECT_LT(fixed.ate.rotation_deg.statistics.rmse, 0.1);
  const Rigid3 found = fixed.options.corrections.body_from_cam.value_or(Rigid3{});
  EXPECT_LT((found.translation - Vec3(0.2, -0.1, 0)).norm(), 0.05);
}

TEST_P(Diagnosis, FindsTheOtherQuaternionOrder) {
  const Trajectory misread = with_each_pose(clean, misread_quaternion);
  EXPECT_EQ(evaluate(reference, misread).suggested_flags, "--swap-quaternion estimate");
  EXPECT_EQ(evaluate(with_each_pose(reference, misread_quaternion), clean).suggested_flags,
            "--swap-quaternion reference");
  EvalOptions options;
  options.estimated.swap_quaternion = true;
  EXPECT_LT(evaluate(reference, misread, options).ate.rotation_deg.statistics.rmse, 2);
}

TEST_P(Diagnosis, FindsInvertedPoses) {
  EXPECT_EQ(evaluate(reference, with_each_pose(clean, inverted_pose)).suggested_flags, "--invert estimate");
  EXPECT_EQ(evaluate(with_each_pose(reference, inverted_pose), clean).suggested_flags, "--invert reference");
  EvalOptions options;
  options.corrections.estimate.invert = true;
  EXPECT_NEAR(evaluate(reference, with_each_pose(clean, inverted_pose), options).ate.translation.statistics.rmse,
              clean_ate, 1e-9);
  EXPECT_EQ(evaluate(reference, clean, options).suggested_flags, "--invert none");
}

TEST_P(Diagnosis, FindsSeveralMistakesAtOnce) {
  const Trajectory moved = as_odometry(with_each_pose(exact, on_planted_body), GetParam());
  const Trajectory wrong = with_late_clock(with_each_pose(moved, inverted_pose), 0.9);
  EvalOptions options;
  options.estimated = {true, true, true, true};
  const Evaluation fixed = evaluate(reference, wrong, options);
  EXPECT_TRUE(fixed.options.corrections.estimate.invert);
  EXPECT_NEAR(to_seconds(fixed.options.corrections.time_offset_ns), 0.9, 0.01);
  EXPECT_LT(fixed.ate.translation.statistics.rmse, 2 * clean_ate);
}

TEST_P(Diagnosis, SuggestsAScaleAndCanBeSwitchedOff) {
  const Trajectory small = with_each_pose(clean, [](const Rigid3& pose) { return Sim3{.scale = 0.3}.move(pose); });
  EXPECT_EQ(evaluate(reference, small).suggested_flags, "--align sim3");
  EvalOptions options;
  options.diagnose = false;
  EXPECT_EQ(evaluate(reference, with_each_pose(small, inverted_pose), options).suggested_flags, "");
}

INSTANTIATE_TEST_SUITE_P(Seeds, Diagnosis, testing::Range(0, 3));

TEST(Corrections, SwappingUndoesEitherMisreading) {
  const Rigid3 pose{Quat(0.1, 0.3, 0.5, 0.8).normalized(), Vec3::Zero()};
  const PoseConvention read_xyzw{false, true, QuaternionOrder::kXyzw};
  const PoseConvention read_wxyz{false, true, QuaternionOrder::kWxyz};
  EXPECT_EQ(read_xyzw.apply(misread_quaternion(pose)).rotation, pose.rotation);
  EXPECT_EQ(read_wxyz.apply(pose).rotation, misread_quaternion(pose).rotation);
}

TEST(Corrections, FlagsSurviveBeingSpelledAndParsed) {
  const CorrectionFlags flags{"-1403636584.763555584", "-0.1,0,2,0,0,0.6,0.8", "both", "reference"};
  EXPECT_EQ(flags_between({}, parse_corrections(flags)),
            "--swap-quaternion reference --invert both --body-transform "
            "-0.10000,0.00000,2.00000,0.000000,0.000000,0.600000,0.800000 --time-offset -1403636584.763555584");
  EXPECT_THAT(error_of([] { parse_corrections({.time_offset = "soon"}); }), HasSubstr("not a time"));
  EXPECT_THAT(error_of([] { parse_corrections({.body_transform = "1,2,3"}); }), HasSubstr("not a pose"));
}

}  // namespace
}  // namespace cairn
