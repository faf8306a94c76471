#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "base/statistics.h"
#include "inertial/factors.h"
#include "scene/trajectory.h"
#include "simulate/imu_model.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

Rigid3 tumbling_pose(double t) {
  return {so3_exp({0.8 * std::sin(1.3 * t), 0.6 * t, 0.5 * std::cos(2.1 * t)}),
          {std::sin(2 * t), t, 0.3 * std::cos(3 * t)}};
}

BodyState body_of(const TrueImuState& truth) {
  return {truth.world_from_imu, truth.velocity_mps, (Vec6() << truth.gyro_bias, truth.accel_bias).finished()};
}

SimulatedImu exact_tumble() { return simulate_imu(tumbling_pose, {.noise_scale = 0}, 0, 2, 0); }

Vec9 motion_difference(const ImuMotion& a, const ImuMotion& b) {
  return (Vec9() << so3_log(a.rotation * b.rotation.conjugate()), a.velocity - b.velocity, a.position - b.position)
      .finished();
}

/// The true state at `to` less what the samples predict, in the covariance's terms.
Vec15 prediction_error(const ImuMotion& motion, const BodyState& from, const BodyState& to) {
  const BodyState predicted = motion.applied_to(from);
  const Quat back = from.world_from_imu.rotation.conjugate();
  return (Vec15() << back * so3_log(to.world_from_imu.rotation * predicted.world_from_imu.rotation.conjugate()),
          back * (to.velocity_mps - predicted.velocity_mps),
          back * (to.world_from_imu.translation - predicted.world_from_imu.translation), to.bias - from.bias)
      .finished();
}

TEST(Preintegration, PredictsTheTrueMotionBetweenAnyTwoTimes) {
  const SimulatedImu exact = exact_tumble();
  BodyState from = body_of(imu_state_on(tumbling_pose, 0.1234));
  BodyState to = body_of(imu_state_on(tumbling_pose, 1.8765));
  from.bias = to.bias = body_of(exact.states[0]).bias;
  const Preintegration result = preintegrate(ImuSignal(exact.imu.samples, 0), 0.1234, 1.8765, from.bias);
  EXPECT_LT(prediction_error(result.motion, from, to).norm(), 2e-4);
}

TEST(Preintegration, HasTheJacobiansOfItsBiasAndDelay) {
  const ImuSignal signal(exact_tumble().imu.samples, 0);
  const Vec6 bias = Vec6::LinSpaced(-0.02, 0.05);
  const Preintegration result = preintegrate(signal, 0.3, 1.4, bias);
  const auto by_bias = [&](const Vec6& step) {
    return motion_difference(integrate(signal.steps(0.3, 1.4), bias + step), result.motion);
  };
  const auto by_delay = [&](const Eigen::Matrix<double, 1, 1>& step) {
    return motion_difference(integrate(signal.steps(0.3 + step[0], 1.4 + step[0]), bias), result.motion);
  };
  EXPECT_TRUE(numeric_jacobian<6>(by_bias).isApprox(result.by_bias, 1e-4));
  EXPECT_TRUE(numeric_jacobian<1>(by_delay, 1e-4).isApprox(result.by_delay, 2e-3));
}

/// Whitened errors must have the identity as their covariance: in each entry, and in the sum (NEES).
void expect_consistent_covariance(const ImuNoise& noise) {
  constexpr int kRuns = 1000;
  constexpr int kFirst = 20;  // The simulator starts 0.1 s early.
  constexpr int kLast = 220;
  Mat15 covariance = Mat15::Zero();
  for (int run = 0; run < kRuns; ++run) {
    const SimulatedImu noisy = simulate_imu(tumbling_pose, {.noise = noise}, 0, 1, run);
    const BodyState from = body_of(noisy.states[kFirst]);
    const Preintegration result =
        preintegrate(ImuSignal(noisy.imu.samples, 0), to_seconds(noisy.states[kFirst].time_ns),
                     to_seconds(noisy.states[kLast].time_ns), from.bias);
    const Vec15 whitened = result.covariance(noise).llt().matrixL().solve(
        prediction_error(result.motion, from, body_of(noisy.states[kLast])));
    covariance += whitened * whitened.transpose() / kRuns;
  }
  EXPECT_NEAR(covariance.trace(), 15, 3.3 * std::sqrt(2.0 * 15 / kRuns));
  EXPECT_LT((covariance - Mat15::Identity()).cwiseAbs().maxCoeff(), 4 * std::sqrt(2.0 / kRuns));
}

TEST(Preintegration, CovarianceAgreesWithMonteCarloWhereWhiteNoiseDominates) { expect_consistent_covariance({}); }

TEST(Preintegration, CovarianceAgreesWithMonteCarloWhereTheWalkDominates) {
  expect_consistent_covariance({.gyro_density = 2e-4, .gyro_walk = 2e-3, .accel_density = 2e-3, .accel_walk = 2e-2});
}

TEST(Preintegration, CovarianceCoversTheErrorOfAGap) {
  SimulatedImu exact = exact_tumble();
  exact.imu.samples.erase(exact.imu.samples.begin() + 100, exact.imu.samples.begin() + 220);
  const ImuSignal signal(exact.imu.samples, 0);
  ASSERT_EQ(signal.gaps_s().size(), 1);
  EXPECT_NEAR(signal.gaps_s()[0], 0.605, 1e-9);
  const BodyState from = body_of(exact.states[20]);
  Preintegration result = preintegrate(signal, 0, 1.5, from.bias);
  const Vec15 error = prediction_error(result.motion, from, body_of(exact.states[320]));
  EXPECT_LT(error.dot(result.covariance({}).llt().solve(error)), 15);
  result.fixed_covariance.setZero();
  EXPECT_GT(error.dot(result.covariance({}).llt().solve(error)), 1000);
}

TEST(Preintegration, IsRegularWithinOneSample) {
  const Preintegration result = preintegrate(ImuSignal(exact_tumble().imu.samples, 0), 0.501, 0.503, Vec6::Zero());
  EXPECT_EQ(result.covariance({}).llt().info(), Eigen::Success);
}

void expect_factor_jacobian(const BundleFactor& factor, const BundleProblem& problem) {
  Eigen::MatrixXd jacobian;
  factor.evaluate(problem, &jacobian);
  const std::vector<BundleBlock> blocks = factor.blocks();
  for (int i = 0; i < count_of(blocks); ++i) {
    const auto residual = [&](const Vec6& step) {
      BundleProblem moved = problem;
      if (blocks[i].kind == BundleBlock::Kind::kState) {
        moved.states[blocks[i].index].value += step;
      } else {
        moved.poses[blocks[i].index].rig_from_world = problem.poses[blocks[i].index].rig_from_world.stepped(step);
      }
      return factor.evaluate(moved, nullptr);
    };
    EXPECT_TRUE(numeric_jacobian<6>(residual).isApprox(jacobian.middleCols<6>(6 * i), 1e-6)) << "block " << i;
  }
}

TEST(InertialFactors, HaveTheirJacobians) {
  const Preintegration measured = preintegrate(ImuSignal(exact_tumble().imu.samples, 0), 0.3, 1.1, Vec6::Zero());
  Random random(1);
  for (int trial = 0; trial < 9; ++trial) {
    BundleProblem problem;
    for (int pose = 0; pose < 4; ++pose) problem.poses.push_back({random_pose(random, 0.4)});
    for (int state = 0; state < 6; ++state) {
      problem.states.push_back({(Vec6() << random_vector(random, 0.2), random_vector(random, 0.2)).finished()});
    }
    problem.states[4].value[0] = random.uniform(0.5, 3);
    const InertialFactor factor(measured, 0.01, {0, 0, 1, trial % 3 != 1}, {1, 2, 3, trial % 3 != 2}, {2, 4, 3, 5}, {});
    expect_factor_jacobian(factor, problem);
    expect_factor_jacobian(*state_prior(1, Vec6::Ones(), Vec6::LinSpaced(0, 5)), problem);
    expect_factor_jacobian(*pose_prior(1, random_pose(random, 0.4), Mat6::Identity() + Mat6::Constant(0.3)), problem);
  }
}

}  // namespace
}  // namespace cairn
