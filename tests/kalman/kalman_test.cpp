#include <gtest/gtest.h>

#include "kalman/shared_errors.h"
#include "kalman/standstill.h"
#include "kalman/track_constraint.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

ImuState some_imu_state(Random& random) {
  ImuState state{random_pose(random), random_vector(random), Vec6::Zero(), 0, random_pose(random, 1, 0.1)};
  state.bias << random_vector(random, 0.01), random_vector(random, 0.1);
  return state;
}

ImuInterval some_interval(Random& random) {
  ImuInterval interval{0.2, random_pose(random, 0.1, 0.2), random_vector(random)};
  for (double& entry : interval.by_bias.reshaped()) entry = random.normal(0.1);
  interval.covariance.diagonal().setConstant(1e-6);
  return interval;
}

/// To first order.
Vec6 twist_between(const Rigid3& from, const Rigid3& to) {
  const Rigid3 change = to * from.inverse();
  return (Vec6() << so3_log(change.rotation), change.translation).finished();
}

ImuState stepped_imu(const ImuState& state, const VectorXd& step) {
  return FilterEstimate{state, {}, {}}.stepped(step).imu;
}

/// The errors that turning the world about gravity, and shifting it, would cause.
MatrixXd unobservable_directions(const FilterEstimate& estimate) {
  MatrixXd directions = MatrixXd::Zero(estimate.size(), 4);
  directions.middleRows(kTurnAt + 2, 4).setIdentity();
  directions.block<3, 1>(kVelocityAt, 0) = Vec3::UnitZ().cross(estimate.imu.velocity_mps);
  for (int i = 0; i < count_of(estimate.clones); ++i)
    directions.middleRows(FilterEstimate::clone_at(i) + 2, 4).setIdentity();
  return directions;
}

TEST(FilterPropagation, TheTransitionIsTheDerivative) {
  Random random(1);
  const ImuState start = some_imu_state(random);
  const ImuInterval interval = some_interval(random);
  const Propagation nominal = propagate(start, start.velocity_mps, interval);
  const auto end_error = [&](const VectorXd& step) {
    const Eigen::Matrix<double, 9, 1> change = interval.by_bias * step.segment<6>(kBiasAt);
    ImuInterval changed = interval;
    changed.motion = {so3_exp(change.head<3>()) * interval.motion.rotation,
                      interval.motion.translation + change.tail<3>()};
    changed.velocity_mps += change.segment<3>(3);
    const ImuState end = propagate(stepped_imu(start, step), Vec3::Zero(), changed).end;
    VectorXd error = step;
    error.head<9>() << twist_between(nominal.end.world_from_imu, end.world_from_imu),
        end.velocity_mps - nominal.end.velocity_mps;
    return error;
  };
  EXPECT_LT((numeric_jacobian<kImuErrors>(end_error) - nominal.transition).norm(), 1e-7);
}

TEST(FilterPropagation, FirstEstimatesCarryTheUnobservableDirectionsPastAnUpdate) {
  Random random(2);
  const ImuState predicted = some_imu_state(random);
  VectorXd correction(kImuErrors);
  for (double& entry : correction) entry = random.normal(0.05);
  const ImuState updated = stepped_imu(predicted, correction);
  const ImuInterval interval = some_interval(random);
  const auto leak = [&](const Vec3& linearised_velocity) {
    const Propagation step = propagate(updated, linearised_velocity, interval);
    return (step.transition.lazyProduct(unobservable_directions({predicted, {}, {}})) -
            unobservable_directions({step.end, {}, {}}))
        .norm();
  };
  EXPECT_LT(leak(predicted.velocity_mps), 1e-12);
  EXPECT_GT(leak(updated.velocity_mps), 1e-3);
}

TEST(FilterPropagation, TheRigsPoseFollowsTheClockOffsetAndTheMounting) {
  Random random(3);
  const ImuState state = some_imu_state(random);
  const Vec3 gyro = random_vector(random);
  const auto rig_error = [&](const VectorXd& step) {
    ImuState moved = stepped_imu(state, step);
    moved.world_from_imu.rotation *= so3_exp(moved.time_offset_s * (gyro - state.bias.head<3>()));
    moved.world_from_imu.translation += moved.time_offset_s * state.velocity_mps;
    return twist_between(state.world_from_rig(), moved.world_from_rig());
  };
  EXPECT_LT((numeric_jacobian<kImuErrors>(rig_error) - rig_pose_by_imu(state, gyro)).norm(), 1e-7);
}

TEST(FilterState, TheFirstPoseIsUncertainInTiltAlone) {
  Random random(4);
  const Vec3 gyro = random_vector(random);
  KalmanFilter filter(some_imu_state(random), {0.02, 0.1, 0.01, 0.1, 0.01, 0.05, 0.1, 0.001}, gyro);
  filter.clone_pose(0, 0, gyro);
  const Mat6 expected = (Vec6() << 0, 0, 0, 4e-4, 4e-4, 0).finished().asDiagonal();
  EXPECT_LT((filter.pose_covariance() - expected).norm(), 1e-14);
}

/// A stereo rig with depth and distorted lenses sees one point from three poses, without noise.
class SeenPoint : public testing::Test {
 protected:
  SeenPoint() {
    Random random(5);
    const Rigid3 place = random_pose(random, 1, 3);
    const Vec3 truth = place * Vec3(0.8, -0.5, 3);
    for (int frame = 0; frame < 3; ++frame) {
      const Rigid3 pose = place * random_pose(random, 0.1, 0.2);
      estimate.clones.push_back({frame, 0.1 * frame, pose});
      for (int camera = 0; camera < 2; ++camera) {
        const Vec3 seen = cameras[camera].cam_from_rig * pose.inverse() * truth;
        const Keypoint keypoint{lens.project(seen).value_or(Vec2::Zero()).cast<float>(), 0.7F, 2,
                                camera == 0 ? static_cast<float>(seen.z()) : 0};
        sightings.push_back({frame, camera, keypoint});
      }
    }
    estimate.landmarks = {rig.fit(estimate, sightings, noise).value_or(FittedPoint{}).point};
  }

  std::vector<MeasuredRow> rows_at(const FilterEstimate& at) const { return rig.rows(at, at.landmarks[0], sightings); }

  static constexpr int kErrors = kImuErrors + 3 * 6 + 3;
  const Camera lens{CameraModel::kRadialTangential, 640, 480, 450, 455, 320, 240, {-0.2, 0.05, 1e-3, -1e-3, 0}};
  const std::vector<RigCamera> cameras{{lens, {}}, {lens, {so3_exp({0.01, 0.03, -0.02}), {-0.11, 0.01, 0}}}};
  const RigModel rig{cameras, 0.01};
  const MeasuredNoise noise{0.4};
  FilterEstimate estimate;
  std::vector<CornerSighting> sightings;
};

TEST_F(SeenPoint, TheFitLeavesNoResidualAndTheRowsAreItsDerivatives) {
  const std::vector<MeasuredRow> rows = rows_at(estimate);
  ASSERT_EQ(rows.size(), 15);
  MatrixXd jacobian = MatrixXd::Zero(15, kErrors);
  for (int i = 0; i < 15; ++i) {
    EXPECT_NEAR(rows[i].residual, 0, 1e-3);
    jacobian.block<1, 6>(i, FilterEstimate::clone_at(rows[i].clone)) += rows[i].by_pose;
    jacobian.block<1, 6>(i, FilterEstimate::clone_at(0)) -= rows[i].by_pose;
    jacobian.block<1, 3>(i, estimate.landmark_at(0)) = rows[i].by_point;
    jacobian(i, kTurnGainAt) = rows[i].by_turn_gain;
  }
  const auto predicted = [&](const VectorXd& step) {
    VectorXd values(15);
    std::ranges::transform(rows_at(estimate.stepped(step)), values.begin(),
                           [](const MeasuredRow& row) { return -row.residual; });
    return values;
  };
  EXPECT_LT((numeric_jacobian<kErrors>(predicted) - jacobian).norm(), 1e-8 * jacobian.norm());
}

TEST_F(SeenPoint, ItsConstraintSeesPoseErrorsButNeitherThePointNorTheWorld) {
  const auto measurement_after = [&](const VectorXd& step) {
    const FilterEstimate at = estimate.stepped(step);
    MatrixXd information = MatrixXd::Zero(19, 19);
    VectorXd pull = VectorXd::Zero(19);
    TrackConstraint(rows_at(at), at, noise, 0.7 / 450).add_to(1, information, pull);
    return compressed_measurement(information, pull, 12);
  };
  const LinearMeasurement point_off = measurement_after(1e-3 * VectorXd::Unit(kErrors, kErrors - 1));
  EXPECT_EQ(point_off.residual.size(), 7);  // Three places of the point, less its own; and the turn gain.
  EXPECT_LT(point_off.residual.norm(), 2e-3);
  const MatrixXd jacobian = point_off.jacobian;
  EXPECT_LT(jacobian.lazyProduct(unobservable_directions(estimate).topRows(kErrors - 3)).norm(),
            1e-7 * jacobian.norm());

  const VectorXd step = 1e-3 * VectorXd::Unit(kErrors, FilterEstimate::clone_at(2));
  const LinearMeasurement pose_off = measurement_after(step);
  EXPECT_GT(pose_off.residual.norm(), 1);
  EXPECT_LT((pose_off.residual + pose_off.jacobian * step.head(kErrors - 3)).norm(), 0.02);
}

TEST_F(SeenPoint, TheStandstillJacobianIsTheDerivative) {
  const Quat turn = (estimate.clones[0].world_from_rig.inverse() * estimate.clones[2].world_from_rig).rotation;
  const auto measured = [&](const VectorXd& step) {
    return standstill_measurement(estimate.stepped(step), 0, 2, turn, 0.1, 0.5);
  };
  const MatrixXd numeric =
      numeric_jacobian<kErrors>([&](const VectorXd& step) { return VectorXd(-measured(step).residual); });
  EXPECT_LT((numeric - MatrixXd(measured(VectorXd::Zero(kErrors)).jacobian)).norm(), 1e-6);
}

TEST_F(SeenPoint, RestIsRecognisedAlsoIfHardlyAnyNoiseWasMeasured) {
  const auto stands = [&](double jitter_px) {
    Random random(6);
    KalmanFilter filter(ImuState{}, {0.02, 0.1, 0.01, 0.1, 0, 0, 0, 0.001}, Vec3::Zero());
    std::array<TrackSightings, 2> seen;
    for (int frame = 0; frame < 2; ++frame) {
      filter.clone_pose(frame, 0.1 * frame, Vec3::Zero());
      for (int track = 0; track < 100; ++track) {
        const Vec2f pixel(100 + 40 * (track % 10) + random.normal(jitter_px),
                          60 + 4 * track + random.normal(jitter_px));
        seen[frame][track] = {{frame, 0, {pixel, 0.7F}}};
      }
    }
    MeasuredNoise too_little(0.02);
    return hold_if_standing({filter, too_little, rig, FilterOptions()}, seen[0], seen[1], 5);
  };
  EXPECT_TRUE(stands(0.05));
  EXPECT_FALSE(stands(0.5));
}

TEST(FilterNoise, TracksThatErrTogetherCountAsFewer) {
  Random random(6);
  SharedErrors independent;
  SharedErrors alike;
  for (int i = 0; i < 900; ++i) {
    const Vec2 place{random.uniform(), random.uniform()};
    const Vec2 score{random.normal(), random.normal()};
    independent.add(0, place, score);
    alike.add(0, place, score + Vec2(place.x() - 0.5, 0));
  }
  EXPECT_LT(independent.tracks_per_independent(), 1.8);
  EXPECT_GT(alike.tracks_per_independent(), 3);
}

TEST(FilterNoise, TheGateIsTheChiSquaredQuantile) {
  EXPECT_NEAR(chi_squared_gate(2), 9.210, 0.03);
  EXPECT_NEAR(chi_squared_gate(30), 50.892, 0.03);
}

}  // namespace
}  // namespace cairn
