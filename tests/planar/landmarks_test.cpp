#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <Eigen/Dense>

#include "base/error.h"
#include "base/statistics.h"
#include "planar/landmarks/joint_compatibility.h"
#include "planar/landmarks/landmark_result.h"
#include "planar/landmarks/sighting_model.h"
#include "planar/landmarks/stereo_model.h"
#include "tests/support/robot_logs.h"

namespace cairn {
namespace {

template <int N>
Eigen::MatrixXd central_differences(const auto& function) {
  constexpr double kStep = 1e-6;
  using Step = Eigen::Matrix<double, N, 1>;
  Eigen::MatrixXd jacobian(function(Step::Zero()).size(), N);
  for (int i = 0; i < N; ++i)
    jacobian.col(i) = (function(kStep * Step::Unit(i)) - function(-kStep * Step::Unit(i))) / (2 * kStep);
  return jacobian;
}

double noise_figure(const LandmarkResult& result, const std::string& name) {
  return std::ranges::find(result.noise, name, &std::pair<std::string, double>::first)->second;
}

/// The mean, for each degree of freedom.
double pose_nees(const LandmarkResult& result, const std::vector<Rigid3>& truth, const std::vector<int>& entries) {
  double sum = 0;
  for (std::size_t i = 1; i < truth.size(); ++i) {
    Vec6 whole;
    whole << truth[i].translation - result.poses[i].translation,
        so3_log(truth[i].rotation * result.poses[i].rotation.conjugate());
    const Eigen::VectorXd error = whole(entries);
    sum += error.dot(Eigen::MatrixXd(result.covariances[i](entries, entries)).ldlt().solve(error));
  }
  return sum / (count_of(truth) - 1) / count_of(entries);
}

std::vector<Rigid3> spatial_poses(const std::vector<Rigid2>& planar) {
  std::vector<Rigid3> poses(planar.size());
  std::ranges::transform(planar, poses.begin(), &Rigid2::spatial);
  return poses;
}

TEST(PlanarPose, JacobiansAreRight) {
  const Rigid2 a{{1, -2}, 0.7};
  const Rigid2 b{{0.3, 4}, -2.1};
  EXPECT_LT(
      (central_differences<3>([&](const Vec3& step) { return (a.stepped(step) * b).vector(); }) - a.product_by_self(b))
          .norm(),
      1e-7);
  EXPECT_LT(
      (central_differences<3>([&](const Vec3& step) { return (a * b.stepped(step)).vector(); }) - a.product_by_other())
          .norm(),
      1e-7);
  const Mat3 by_step = central_differences<3>([&](const Vec3& step) { return a.stepped(step).inverse().vector(); });
  const Mat3 covariance = Vec3(1, 2, 3).asDiagonal();
  EXPECT_LT((UncertainRigid2{a, covariance}.inverse().covariance - by_step * covariance * by_step.transpose()).norm(),
            1e-6);
}

TEST(Landmarks, JacobiansAreRight) {
  const Rigid2 pose{{1, -2}, 0.7};
  const Vec2 landmark(4, 3);
  const SightingError error(pose, landmark, {5, 0.2});
  const auto innovation = [](const Rigid2& from, const Vec2& to) {
    return SightingError(from, to, {5, 0.2}).innovation;
  };
  EXPECT_LT((central_differences<3>([&](const Vec3& step) { return innovation(pose.stepped(step), landmark); }) +
             error.by_pose)
                .norm(),
            1e-7);
  EXPECT_LT(
      (central_differences<2>([&](const Vec2& step) { return innovation(pose, landmark + step); }) + error.by_landmark)
          .norm(),
      1e-7);
  const Rigid3 motion{so3_exp({0.1, -0.2, 0.05}), {0.3, 0.1, -0.8}};
  const Vec3 ray(0.2, -0.1, 0.15);
  const MovedRay moved(motion, ray);
  EXPECT_LT((central_differences<6>([&](const Vec6& step) { return MovedRay(motion.stepped(step), ray).ray; }) -
             moved.by_step)
                .norm(),
            1e-7);
  EXPECT_LT((central_differences<3>([&](const Vec3& step) { return MovedRay(motion, ray + step).ray; }) - moved.by_ray)
                .norm(),
            1e-7);
}

TEST(Landmarks, JointCompatibilityOverrulesTheNearestLandmark) {
  // The robot is a metre off, so the first sighting lies nearest to the second landmark.
  const std::vector<std::vector<Pairing>> pairings{
      {{1, {-0.2, 0}}, {0, {1, 0}}}, {{1, {1, 0}}}, {}, {{2, {1.02, 0}}}, {{3, {-1, 1}}}};
  const auto covariance = [](PairingIndex a, PairingIndex b) -> Mat2 { return (a == b ? 1.01 : 1) * Mat2::Identity(); };
  EXPECT_THAT(jointly_compatible(pairings, covariance), testing::ElementsAre(1, 0, -1, 0, -1));
}

class LandmarkEstimators : public testing::TestWithParam<const char*> {};

TEST_P(LandmarkEstimators, HaveHonestCovariancesWithTheNoiseThatTheyFind) {
  constexpr int kSeeds = 12;
  double nees = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    const auto [log, truth] = simulated_sightings(seed, seed % 2 == 0);
    const LandmarkResult result = map_landmarks(log, GetParam(), {.particles = 30}, seed);
    EXPECT_TRUE(result.doubts.empty()) << seed;
    EXPECT_NEAR(count_of(result.landmarks), 60, 1) << seed;
    nees += pose_nees(result, spatial_poses(truth), {0, 1, 5}) / kSeeds;
  }
  RecordProperty("nees", std::to_string(nees));
  EXPECT_NEAR(std::log(nees), 0, std::log(1.8));
}

INSTANTIATE_TEST_SUITE_P(Planar, LandmarkEstimators, testing::Values("ba", "ekf", "fastslam"));

TEST(Landmarks, WildSightingsAreCountedAndSettingsAreHeld) {
  for (const bool has_ids : {true, false}) {
    const auto [log, truth] = simulated_sightings(3, has_ids, 0.05);
    const LandmarkResult result = map_landmarks(log, "ba", {.range_sigma_m = kTrueRangeSigmaM}, 0);
    EXPECT_NEAR(1.0 * result.unused_sightings / result.sightings, 0.05, 0.02);
    EXPECT_LT((result.poses.back().translation.head<2>() - truth.back().translation).norm(), 0.3);
    EXPECT_EQ(noise_figure(result, "range_sigma_m"), kTrueRangeSigmaM);
    EXPECT_NEAR(noise_figure(result, "bearing_sigma_deg"), kTrueBearingSigmaDeg, 0.15);
  }
}

TEST(Landmarks, MirroredBearingsAreNamed) {
  for (const bool has_ids : {true, false}) {
    SightingLog log = simulated_sightings(1, has_ids).log;
    for (SightingEpoch& epoch : log.epochs) {
      for (RangeBearing& sighting : epoch.sightings) sighting.bearing_rad *= -1;
    }
    EXPECT_THROW(map_landmarks(log, "ba", {}, 0), InputError) << has_ids;
  }
}

TEST(Landmarks, AMapThatIsMadeTwiceIsDoubted) {
  SightingLog log = simulated_sightings(2, true).log;
  for (int i = 0; i < 60; ++i) log.ids.push_back(500 + i);
  for (SightingEpoch& epoch : std::span(log.epochs).subspan(150)) {
    for (RangeBearing& sighting : epoch.sightings) sighting.landmark += 60;
  }
  EXPECT_THAT(map_landmarks(log, "ba", {}, 0).doubts, testing::Contains(testing::Field(&EpochDoubt::kind, "doubled")));
}

TEST(StereoLandmarks, BothEstimatorsHaveHonestCovariances) {
  constexpr int kSeeds = 8;
  for (const std::string estimator : {"ba", "ekf"}) {
    double nees = 0;
    for (int seed = 0; seed < kSeeds; ++seed) {
      const auto [log, truth] = simulated_velocities(seed, 60);
      const LandmarkResult result = map_landmarks(log, estimator, {});
      EXPECT_TRUE(result.doubts.empty());
      EXPECT_LT((result.poses.back().translation - truth.back().translation).norm(), 0.2);  // Of 36 m.
      EXPECT_NEAR(noise_figure(result, "disparity_sigma_px"), 0.707, 0.1);
      nees += pose_nees(result, truth, {0, 1, 2, 3, 4, 5}) / kSeeds;
    }
    RecordProperty(estimator, std::to_string(nees));
    EXPECT_NEAR(std::log(nees), 0, std::log(1.8)) << estimator;
  }
}

TEST(StereoLandmarks, FramesThatTheTrackerMissedAreNotTakenForRest) {
  auto [log, truth] = simulated_velocities(1, 60);
  for (const int missed : {15, 30, 45}) {
    for (int epoch = 59; epoch > missed; --epoch) log.epochs[epoch].pixels = log.epochs[epoch - 1].pixels;
  }
  for (const char* estimator : {"ba", "ekf"})
    EXPECT_LT((map_landmarks(log, estimator, {}).poses.back().translation - truth.back().translation).norm(), 0.5);
}

TEST(StereoLandmarks, TheStepsAroundABreakSayMoreOfItThanItsOwnVelocity) {
  constexpr int kBreak = 30;
  auto [log, truth] = simulated_velocities(2, 60);
  for (int epoch = 59; epoch > kBreak; --epoch) log.epochs[epoch].pixels = log.epochs[epoch - 1].pixels;
  log.epochs[kBreak].velocity.z() = 0.15 + 0.06;  // Two sigmas above the true rate of turn, in rad/s.
  const LandmarkResult result = map_landmarks(log, "ba", {});
  const auto turn = [&](const std::vector<Rigid3>& poses) {
    return poses[kBreak].rotation.conjugate() * poses[kBreak + 1].rotation;
  };
  EXPECT_LT(turn(result.poses).angularDistance(turn(truth)), 0.003);  // The velocity alone is 0.006 rad off.
}

}  // namespace
}  // namespace cairn
