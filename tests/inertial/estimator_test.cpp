#include <gmock/gmock.h>

#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "scene/map_queries.h"
#include "tests/inertial/flight.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

using testing::Contains;
using testing::HasSubstr;

TEST(InertialEstimator, GivesOneCameraMetresAndGravity) {
  Flight flight(flight_options(20));
  const LogCapture log;
  const InertialEstimator estimator = flight.run();
  EXPECT_THAT(log.warnings(), testing::IsEmpty());
  EXPECT_TRUE(flight.map.metric);
  EXPECT_EQ(estimator.freedom_of(flight.map, 0), PoseFreedom::kYawAndPosition);
  EXPECT_TRUE(estimator.is_gravity_aligned(flight.map, 0));
  EXPECT_EQ(frames_of_piece(flight.map, 0).size(), 200);
  EXPECT_LT(flight.position_error_m(), 0.01);
  EXPECT_LT(flight.tilt_error_deg(), 0.2);
  const InertialQuality quality = estimator.quality(flight.map, 0).value_or(InertialQuality{});
  EXPECT_LT(quality.scale_sigma_share, 0.005);
  EXPECT_LT(std::abs(flight.scale_error()), 3 * quality.scale_sigma_share);
}

TEST(InertialEstimator, GivesVelocitiesAndBiasesAtEachSample) {
  SimulationOptions options = flight_options(15, SimulatedRig::kStereo);
  options.trouble.blackouts = {{6, 2}};
  Flight flight(options);
  const std::vector<StampedBodyState> states = flight.run().body_trajectory(flight.map, 0, 0);
  EXPECT_NEAR(count_of(states), 14.9 * 200, 2);
  for (const auto& [time_ns, state] : states) {
    const TrueImuState& truth =
        *std::ranges::lower_bound(flight.simulation.imu_states(), time_ns - 2'000'000, {}, &TrueImuState::time_ns);
    const Vec3 velocity_in_body = state.world_from_imu.rotation.conjugate() * state.velocity_mps;
    ASSERT_LT((velocity_in_body - truth.world_from_imu.rotation.conjugate() * truth.velocity_mps).norm(), 0.01);
    ASSERT_LT((state.bias.head<3>() - truth.gyro_bias).norm(), 5e-4);
    ASSERT_LT((state.bias.tail<3>() - truth.accel_bias).norm(), 0.03);
  }
  for (std::size_t i = 1; i < states.size(); ++i) {
    const Vec3 step = states[i].state.world_from_imu.translation - states[i - 1].state.world_from_imu.translation;
    ASSERT_LT((step / to_seconds(states[i].time_ns - states[i - 1].time_ns) - states[i].state.velocity_mps).norm(),
              0.02);
  }
}

TEST(InertialEstimator, JoinsPiecesAndPosesEveryFrameOfABlackout) {
  for (const SimulatedRig rig : {SimulatedRig::kMono, SimulatedRig::kStereo}) {
    SimulationOptions options = flight_options(40, rig);
    options.trouble.blackouts = {{0, 1}, {6, 5}, {26, 2}, {29.5, 2}, {39, 1}};
    Flight flight(options);
    ASSERT_EQ(piece_count(flight.map), 4);
    flight.run();
    EXPECT_EQ(frames_of_piece(flight.map, 0).size(), 400);
    EXPECT_LT(flight.position_error_m(), 0.04);
    for (int frame = 0; frame < 400; ++frame) {
      EXPECT_EQ(flight.map.frames[frame].pose_source == PoseSource::kImu, flight.simulation.is_blacked_out(frame))
          << frame;
    }
  }
}

TEST(InertialEstimator, DoesNotBridgeMoreThanItIsAllowed) {
  SimulationOptions options = flight_options(24, SimulatedRig::kStereo);
  options.trouble.blackouts = {{10, 6}};
  Flight flight(options);
  const InertialEstimator estimator = flight.run({.max_gap_s = 4});
  EXPECT_EQ(piece_count(flight.map), 2);
  EXPECT_TRUE(estimator.is_gravity_aligned(flight.map, 1));
  EXPECT_FALSE(flight.map.frames[130].posed());
}

TEST(InertialEstimator, ImprovesTheFramesBetweenKeyframes) {
  Flight flight(flight_options(10, SimulatedRig::kStereo), 5);
  InertialEstimator estimator = flight.start();
  pose_other_frames(flight.map, {});
  const double by_images_m = flight.position_error_m();
  estimator.pose_all_frames(flight.map);
  EXPECT_LT(flight.position_error_m(), 0.8 * by_images_m);
}

TEST(InertialEstimator, FindsTheClockOffsetWithKalibrsSign) {
  for (const double offset_s : {0.03, -0.3, 0.48}) {
    SimulationOptions options = flight_options(12);
    options.imu = SimulatedImuOptions{.time_offset_s = offset_s};
    Flight flight(options);
    EXPECT_NEAR(flight.start().sensors().at(0).calibration.time_offset_s, offset_s, 0.002);
  }
}

TEST(InertialEstimator, FindsTheExtrinsicsFromNothing) {
  Flight flight(flight_options(25));
  const Rigid3 truth = std::exchange(flight.imu().calibration.rig_from_imu, {});
  flight.imu().calibration.has_extrinsics = false;
  const Rigid3 found = flight.start().sensors().at(0).calibration.rig_from_imu;
  EXPECT_LT(to_degrees(found.rotation.angularDistance(truth.rotation)), 0.2);
  EXPECT_LT((found.translation - truth.translation).norm(), 0.02);
  EXPECT_LT(std::abs(flight.scale_error()), 0.01);
}

TEST(InertialEstimator, SaysThatExtrinsicsNeedTurns) {
  SimulationOptions options = flight_options(8, SimulatedRig::kStereo);
  options.motion.kind = SimulatedMotion::kConstantVelocity;
  Flight flight(options);
  flight.imu().calibration.has_extrinsics = false;
  const LogCapture log;
  EXPECT_FALSE(flight.run().is_gravity_aligned(flight.map, 0));
  EXPECT_THAT(log.warnings(), Contains(HasSubstr("turns about two axes")));
}

TEST(InertialEstimator, DoesNotCallTheUnitsMetresAtConstantVelocity) {
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    SimulationOptions options = flight_options(10);
    options.motion.kind = SimulatedMotion::kConstantVelocity;
    options.seed = seed;
    Flight flight(options);
    const LogCapture log;
    const InertialEstimator estimator = flight.run();
    EXPECT_TRUE(estimator.is_gravity_aligned(flight.map, 0));
    EXPECT_EQ(estimator.freedom_of(flight.map, 0), PoseFreedom::kSim3);
    EXPECT_FALSE(flight.map.metric);
    EXPECT_THAT(log.warnings(), Contains(HasSubstr("unobservable")));
    EXPECT_LT(flight.tilt_error_deg(), 1);
  }
}

TEST(InertialEstimator, FindsRestAndHoldsStillThere) {
  SimulationOptions options = flight_options(16, SimulatedRig::kStereo);
  options.motion.standing_start_s = 5;
  Flight flight(options, 10);
  const InertialEstimator estimator = flight.run();
  EXPECT_NEAR(estimator.quality(flight.map, 0).value_or(InertialQuality{}).rest_s, 5, 1.1);
  EXPECT_LT(estimator.body_trajectory(flight.map, 0, 0)[500].state.velocity_mps.norm(), 0.002);
}

TEST(InertialEstimator, DoesNotTakeConstantVelocityForRest) {
  SimulationOptions options = flight_options(8, SimulatedRig::kStereo);
  options.motion.kind = SimulatedMotion::kConstantVelocity;
  Flight flight(options);
  EXPECT_EQ(flight.run().quality(flight.map, 0).value_or(InertialQuality{.rest_s = 1}).rest_s, 0);
  EXPECT_LT(flight.position_error_m(), 0.02);
}

TEST(InertialEstimator, RaisesOptimisticNoiseValuesAndKeepsTrueOnes) {
  for (const double noise_scale : {1.0, 10.0}) {
    SimulationOptions options = flight_options(30, SimulatedRig::kStereo);
    options.imu = SimulatedImuOptions{.noise_scale = noise_scale};
    Flight flight(options);
    const ImuNoise& stated = flight.imu().calibration.noise;
    const ImuNoise found = flight.start().sensors().at(0).calibration.noise;
    EXPECT_NEAR(found.gyro_density / stated.gyro_density / noise_scale, 1, 0.3);
    EXPECT_NEAR(found.accel_density / stated.accel_density / noise_scale, 1, 0.4);
  }
}

TEST(InertialEstimator, FollowsAMapThatIsCulledTurnedAndMerged) {
  SimulationOptions second = flight_options(12);
  second.motion.start_offset_s = 9;
  second.imu = SimulatedImuOptions{.gyro_bias = {0.05, 0.02, -0.04}, .time_offset_s = -0.1};
  Flight flight(flight_options(15));
  flight.append(Flight(second));
  Map& map = flight.map;
  InertialEstimator estimator = flight.start();
  ASSERT_EQ(piece_count(map), 2);

  for (const int piece : {0, 1}) {
    const int frame = keyframes_of_piece(map, piece)[0];
    const Quat turn = flight.true_world_from_rig[frame].rotation * map.frames[frame].rig_from_world.rotation;
    Sim3 move{1, Quat(turn.w(), 0, 0, turn.z()).normalized()};
    move.translation = flight.true_world_from_rig[frame].translation - move * map.frames[frame].rig_from_world.centre();
    transform_piece(map, piece, move);
  }
  for (Frame& frame : map.frames) frame.piece = std::min(frame.piece, 0);
  for (Track& track : map.tracks) track.piece = std::min(track.piece, 0);
  for (const int frame : {30, 33, 210}) map.frames[frame].is_keyframe = false;
  update_all_tracks(map, 0, {});
  transform_piece(map, 0, {1.05, so3_exp({1, 0.5, 2})});

  estimator.adjust(map, 0, Effort::kThorough);
  EXPECT_LT(flight.tilt_error_deg(), 0.4);
  EXPECT_NEAR(estimator.sensors().at(0).calibration.time_offset_s, 0, 0.002);
  EXPECT_NEAR(estimator.sensors().at(1).calibration.time_offset_s, -0.1, 0.002);
  EXPECT_NEAR(estimator.sensors().at(1).bias_near(200)[0], 0.05, 0.001);
  for (const int first : {0, 150}) {
    const auto length = [&](const auto& place) { return (place(first + 90) - place(first)).norm(); };
    EXPECT_NEAR(length([&](int frame) { return map.frames[frame].rig_from_world.centre(); }) /
                    length([&](int frame) { return flight.true_world_from_rig[frame].translation; }),
                1, 0.02);
  }
}

TEST(InertialEstimator, RepeatsExactlyOnAnyNumberOfThreads) {
  SimulationOptions options = flight_options(12);
  options.trouble.blackouts = {{7, 1}};
  const auto centres = [&](int threads) {
    Flight flight(options);
    with_threads(threads, [&] { flight.run(); });
    std::vector<Vec3> result;
    for (const Frame& frame : flight.map.frames) result.push_back(frame.rig_from_world.centre());
    return result;
  };
  EXPECT_TRUE(centres(1) == centres(3));
}

TEST(ImuRepairs, BridgesAndCountsGaps) {
  Flight flight(flight_options(15));
  std::vector<ImuSample>& samples = flight.imu().samples;
  samples.erase(samples.begin() + 2000, samples.begin() + 2300);
  samples.erase(samples.begin() + 700, samples.begin() + 720);
  const LogCapture log;
  flight.run();
  EXPECT_THAT(log.warnings(), testing::ElementsAre(HasSubstr("less weight: 2 (the longest is 1.505 s)")));
  EXPECT_LT(flight.position_error_m(), 0.015);
}

TEST(ImuRepairs, KeepsTheFramesAfterARecordThatEndsEarly) {
  Flight flight(flight_options(18));
  flight.imu().samples.resize(20 + 2410);
  const LogCapture log;
  flight.run();
  EXPECT_THAT(log.warnings(), testing::ElementsAre(HasSubstr("0 before the IMU's record starts, 59 after it ends")));
  EXPECT_EQ(frames_of_piece(flight.map, 0).size(), 180);
  EXPECT_LT(flight.position_error_m(), 0.02);
}

/// The error that a flight gives after `spoil` has had its IMU.
std::string imu_fault(const std::function<void(Imu&)>& spoil, const InertialOptions& options = {}) {
  static const Flight kSound(flight_options(15));
  std::vector<Recording> recordings = kSound.recordings;
  Imu imu = kSound.simulation.imu();
  spoil(imu);
  recordings[0].imu = imu;
  Map map = kSound.map;
  return error_of([&] { InertialEstimator(recordings, map, options, {}).start(map); });
}

std::string sample_fault(const std::function<void(ImuSample&)>& spoil) {
  return imu_fault([&](Imu& imu) { std::ranges::for_each(imu.samples, spoil); });
}

TEST(ImuFaults, NamesInvertedExtrinsics) {
  const auto invert = [](Imu& imu) { imu.calibration.rig_from_imu = imu.calibration.rig_from_imu.inverse(); };
  EXPECT_THAT(imu_fault(invert), HasSubstr("extrinsics are inverted"));
  EXPECT_EQ(imu_fault(invert, {.estimate_extrinsics = true}), "no error");
}

TEST(ImuFaults, NamesAWrongRotation) {
  EXPECT_THAT(imu_fault([](Imu& imu) {
                imu.calibration.rig_from_imu.rotation *= so3_exp({0, to_radians(30), 0});
              }),
              testing::ContainsRegex("extrinsics is (29|30)\\.. degrees"));
}

TEST(ImuFaults, NamesDegreesASecond) {
  EXPECT_THAT(sample_fault([](ImuSample& sample) { sample.gyro *= to_degrees(1); }),
              HasSubstr("is in degrees a second"));
}

TEST(ImuFaults, NamesOtherUnitsOfAcceleration) {
  EXPECT_THAT(sample_fault([](ImuSample& sample) { sample.accel /= kGravityMps2; }), HasSubstr("is in g."));
  EXPECT_THAT(sample_fault([](ImuSample& sample) { sample.accel *= 100; }), HasSubstr("not in m/s^2"));
}

TEST(ImuFaults, NamesRemovedGravity) {
  const Simulation truth(flight_options(15));
  const auto remove_gravity = [&](Imu& imu) {
    for (std::size_t i = 0; i < imu.samples.size(); ++i) {
      imu.samples[i].accel += truth.imu_states()[i].world_from_imu.rotation.conjugate() * gravity_mps2();
    }
  };
  EXPECT_THAT(imu_fault(remove_gravity), HasSubstr("gravity was removed"));
}

TEST(ImuFaults, NamesSwappedColumns) {
  EXPECT_THAT(sample_fault([](ImuSample& sample) { std::swap(sample.gyro, sample.accel); }),
              HasSubstr("the accelerometer comes before the gyroscope"));
  EXPECT_THAT(sample_fault([](ImuSample& sample) { std::swap(sample.gyro.x(), sample.gyro.y()); }),
              HasSubstr("gyroscope's columns are swapped or negated: it fits the images if read as y, x, z"));
  EXPECT_THAT(sample_fault([](ImuSample& sample) { std::swap(sample.accel.y(), sample.accel.z()); }),
              HasSubstr("accelerometer's columns are swapped or negated: it fits the images if read as x, z, y"));
  EXPECT_THAT(sample_fault([](ImuSample& sample) { sample.accel *= -1; }), HasSubstr("read as -x, -y, -z"));
}

TEST(ImuFaults, StabilisedImagesGoOnWithoutIt) {
  for (const double shake_rad_per_s : {0.6, 3.0}) {
    const LogCapture log;
    const auto shake = [&](ImuSample& sample) {
      const double time_s = to_seconds(sample.time_ns);
      sample.gyro += shake_rad_per_s * Vec3(std::sin(5 * time_s), std::cos(7 * time_s), std::sin(3.7 * time_s));
    };
    EXPECT_EQ(sample_fault(shake), "no error");
    EXPECT_THAT(log.warnings(), testing::Contains(HasSubstr("if the video was stabilised")));
  }
}

TEST(ImuFaults, OneThatCameUnaskedEndsNoRun) {
  const LogCapture log;
  const auto spoil = [](Imu& imu) {
    imu.is_optional = true;
    for (ImuSample& sample : imu.samples) sample.accel *= 100;
  };
  EXPECT_EQ(imu_fault(spoil), "no error");
  EXPECT_THAT(log.warnings(), testing::Contains(HasSubstr("the IMU is not used")));
}

TEST(ImuFaults, NamesAClockBeyondTheSearch) {
  const auto delay = [](Imu& imu) {
    for (ImuSample& sample : imu.samples) sample.time_ns += 2 * kNsPerSecond;
  };
  EXPECT_THAT(imu_fault(delay), HasSubstr("at any clock offset within 0.5 s"));
  EXPECT_EQ(imu_fault(delay, {.max_time_offset_s = 3}), "no error");
}

}  // namespace
}  // namespace cairn
