#include "simulate/simulation.h"

#include <gmock/gmock.h>

#include <Eigen/Eigenvalues>

#include "base/parallel.h"
#include "base/statistics.h"
#include "simulate/scenes.h"
#include "simulate/tours.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

using testing::HasSubstr;

SimulationOptions clean_options(SimulatedScene scene = SimulatedScene::kRoom) {
  SimulationOptions options;
  options.scene = scene;
  options.rig.width = 320;
  options.rig.height = 240;
  options.trouble.noise_levels = 0;
  return options;
}

double level_at(const GreyImage& image, const Vec2& pixel) {
  const int x = static_cast<int>(pixel.x());
  const int y = static_cast<int>(pixel.y());
  const auto across = [&](int row) { return std::lerp(image.at(x, row), image.at(x + 1, row), pixel.x() - x); };
  return std::lerp(across(y), across(y + 1), pixel.y() - y);
}

template <typename Function>
double mean_over_pixels(const GreyImage& image, const Function& value) {
  double sum = 0;
  for (int i = 1; i < count_of(image.pixels); ++i) sum += value(i);
  return sum / (count_of(image.pixels) - 1);
}

double mean_level(const GreyImage& image) {
  return mean_over_pixels(image, [&](int i) { return image.pixels[i]; });
}

double rms_difference(const GreyImage& a, const GreyImage& b) {
  return std::sqrt(mean_over_pixels(a, [&](int i) { return square(a.pixels[i] - b.pixels[i]); }));
}

double sharpness(const GreyImage& image) {
  return mean_over_pixels(image, [&](int i) { return square(image.pixels[i] - image.pixels[i - 1]); });
}

/// How far patches of frame 0 lie, in another view, from where the true geometry puts them: one Lucas-Kanade step each.
std::vector<double> patch_offsets_px(const Simulation& simulation, int frame, int camera) {
  const GreyImage first = simulation.grey(0);
  const GreyImage second = simulation.grey(frame, camera);
  std::vector<double> offsets;
  Random random(1);
  while (offsets.size() < 60) {
    const int left = random.below(first.width - 12);
    const int top = random.below(first.height - 12);
    Mat2 normal = Mat2::Zero();
    Vec2 pull = Vec2::Zero();
    int seen = 0;
    for (; seen < 121; ++seen) {
      const Eigen::Vector2i at(left + seen % 11, top + seen / 11);
      const auto hit = simulation.hit(0, 0, at.cast<double>());
      const auto pixel = hit ? simulation.observe(frame, camera, hit->point) : std::nullopt;
      if (!pixel || !simulation.cameras()[camera].intrinsics.contains(*pixel, 2)) break;
      const auto slope = [&](const Vec2& half) {
        return level_at(second, *pixel + half) - level_at(second, *pixel - half);
      };
      const Vec2 gradient(slope({0.5, 0}), slope({0, 0.5}));
      normal += gradient * gradient.transpose();
      pull += gradient * (first.at(at.x(), at.y()) - level_at(second, *pixel));
    }
    if (seen == 121) offsets.push_back((normal.inverse() * pull).norm());
  }
  return offsets;
}

TEST(Simulation, ViewsAgreeWithTheTruthToAFractionOfAPixel) {
  for (const SimulatedLens lens : {SimulatedLens::kPinhole, SimulatedLens::kDistorted, SimulatedLens::kFisheye}) {
    SimulationOptions options = clean_options();
    options.rig.kind = SimulatedRig::kUnrectifiedStereo;
    options.rig.lens = lens;
    EXPECT_LT(median(patch_offsets_px(Simulation(options), 10, 1)), 0.06) << static_cast<int>(lens);
  }
}

TEST(Simulation, DepthIsThatOfTheExactHitInEveryScene) {
  for (int scene = 0; scene < count_of(simulation_words<SimulatedScene>()); ++scene) {
    SimulationOptions options = clean_options(static_cast<SimulatedScene>(scene));
    options.rig.width = 203;  // Not whole tiles.
    options.rig.height = 131;
    options.trouble.cars = options.scene == SimulatedScene::kStreet ? 6 : 0;
    const Simulation simulation(options);
    Random random(scene);
    for (int frame = 0; frame < simulation.frame_count(); frame += 50) {
      const FloatImage depth = simulation.depth(frame);
      for (int i = 0; i < 100; ++i) {
        const Eigen::Vector2i pixel{random.below(depth.width), random.below(depth.height)};
        const auto hit = simulation.hit(frame, 0, pixel.cast<double>());
        const double exact = hit ? (simulation.world_from_cam(frame).inverse() * hit->point).z() : 0;
        ASSERT_NEAR(depth.at(pixel.x(), pixel.y()), exact, 1e-4 * exact) << scene << " " << frame;
      }
    }
  }
}

TEST(Simulation, ToursAndOrbitsStayClearOfSurfacesAndIndoors) {
  for (int scene = 0; scene < count_of(simulation_words<SimulatedScene>()); ++scene) {
    for (const SimulatedMotion motion : {SimulatedMotion::kTour, SimulatedMotion::kOrbit}) {
      SimulationOptions options = clean_options(static_cast<SimulatedScene>(scene));
      options.motion.kind = motion;
      options.frames = 400;
      options.frame_rate_hz = 2;
      options.rig.lens = SimulatedLens::kFisheye;
      const bool indoors = options.scene != SimulatedScene::kStreet && options.scene != SimulatedScene::kPlane;
      const Simulation simulation(options);
      Random random(scene);
      for (int i = 0; i < 10 * options.frames; ++i) {
        const auto hit = simulation.hit(i / 10, 0, {random.uniform(0, 319), random.uniform(0, 239)});
        ASSERT_TRUE(hit ? hit->distance_m > 0.4 : !indoors) << scene << " " << i / 10;
      }
    }
  }
}

TEST(Simulation, TheFisheyeSeesBehindItself) {
  SimulationOptions options = clean_options();
  options.rig.lens = SimulatedLens::kFisheye;
  const Simulation simulation(options);
  EXPECT_LT(simulation.cameras()[0].intrinsics.bearing({2, 120}).z(), -0.1);
  EXPECT_GT(simulation.grey(0).at(2, 120), 10);
  EXPECT_EQ(simulation.depth(0).at(2, 120), 0);
}

TEST(Simulation, RepeatsOnAnyThreadCountAndChangesWithEachSeed) {
  SimulationOptions options = clean_options();
  options.trouble.noise_levels = 3;
  GreyImage image;
  with_threads(1, [&] { image = Simulation(options).grey(3); });
  with_threads(3, [&] { EXPECT_EQ(Simulation(options).grey(3).pixels, image.pixels); });
  options.seed = 1;
  EXPECT_NEAR(rms_difference(Simulation(options).grey(3), image), 3 * std::sqrt(2), 0.15);
  options.scene_seed = 1;
  EXPECT_GT(rms_difference(Simulation(options).grey(3), image), 20);
}

TEST(Simulation, TwinRoomsLookTheSameFromMatchingPlaces) {
  SimulationOptions options = clean_options(SimulatedScene::kTwinRooms);
  const Simulation simulation(options);
  const Rigid3 second_room = simulation.world_from_cam(static_cast<int>(kTwinRoomsLapS / 2 * 20));
  EXPECT_NEAR(second_room.translation.x(), kTwinRoomsSpacingM, 0.5);
  const World world = make_scene(options.scene, 0, 0).world;
  const Renderer renderer(simulation.cameras()[0].intrinsics);
  const auto picture = [&](const Vec3& position) {
    const std::array views{Viewpoint{camera_facing(position, {0.1, 1, -0.1})}};
    return renderer.colour(world, views, {}).pixels;
  };
  const auto first = picture({0, -1, 1.5});
  const auto second = picture({kTwinRoomsSpacingM, -1, 1.5});
  int different = 0;
  for (std::size_t i = 0; i < first.size(); ++i) different += std::abs(first[i][1] - second[i][1]) > 1;
  EXPECT_LT(different, 20);
}

TEST(Simulation, TheStreetReturnsToItsStartPastMovingCars) {
  SimulationOptions options = clean_options(SimulatedScene::kStreet);
  options.trouble.cars = 8;
  const Simulation simulation(options);
  const int lap = static_cast<int>(kStreetLapS * 20);
  EXPECT_LT((simulation.world_from_cam(lap).translation - simulation.world_from_cam(0).translation).norm(), 0.15);
  int moving = 0;
  for (int frame = 0; frame < lap; ++frame)
    moving += simulation.hit(frame, 0, {220, 140}).value_or(SurfaceHit{}).is_moving;
  EXPECT_GT(moving, 10);
}

TEST(Simulation, ImageTroubleHasItsEffect) {
  SimulationOptions options = clean_options();
  options.frames = 200;
  const Simulation clean(options);
  options.trouble.exposure_s = 0.05;
  options.trouble.blackouts = {{1, 0.5}};
  options.trouble.depth_noise_m = 0.002;
  const Simulation troubled(options);
  EXPECT_LT(sharpness(troubled.grey(0)), 0.6 * sharpness(clean.grey(0)));
  EXPECT_EQ(mean_level(troubled.grey(20)) + mean_level(troubled.grey(29)) + troubled.depth(25).at(9, 9), 0);
  EXPECT_NEAR(mean_level(troubled.grey(30)), mean_level(clean.grey(30)), 1);
  const FloatImage exact = clean.depth(0);
  const FloatImage noisy = troubled.depth(0);
  const auto scaled_error2 = [&](int i) {
    return square((noisy.pixels[i] - exact.pixels[i]) / square(exact.pixels[i]));
  };
  EXPECT_NEAR(std::sqrt(mean_over_pixels(clean.grey(0), scaled_error2)), 0.002, 1e-4);

  options.trouble = {.noise_levels = 0, .exposure_jumps = 1, .blackouts = {}};
  const Simulation jumping(options);
  const auto gain = [&](int frame) { return mean_level(jumping.grey(frame)) / mean_level(clean.grey(frame)); };
  EXPECT_NEAR(gain(18), gain(19), 0.02);
  EXPECT_GT(std::abs(gain(20) - gain(19)) + std::abs(gain(40) - gain(39)), 0.2);
  options.trouble.dropped_share = 0.25;
  EXPECT_NEAR(Simulation(options).frame_count(), 150, 20);
}

TEST(Simulation, StopsAndPansHoldThePositionAndAnOffsetOverlaps) {
  SimulationOptions options = clean_options();
  const Simulation plain(options);
  options.motion.start_offset_s = 5;
  options.motion.standing_start_s = 1;
  options.motion.stops = {{4, 2}, {5, 1.5}};
  options.motion.pans = {{10, 4}};
  const Simulation paused(options);
  const auto moved = [&](int a, int b) { return paused.world_from_cam(a).inverse() * paused.world_from_cam(b); };
  EXPECT_LT((paused.world_from_cam(0).translation - plain.world_from_cam(100).translation).norm(), 1e-9);
  for (const auto& [from, to] : {std::pair{0, 20}, {80, 130}, {200, 240}})
    EXPECT_LT(moved(from, to).translation.norm(), 1e-9);
  EXPECT_GT(moved(20, 80).translation.norm(), 0.5);
  EXPECT_NEAR(to_degrees(so3_log(moved(200, 240).rotation).norm()), 60, 1e-6);
}

TEST(Simulation, TheSurfaceSeenLiesOnThePlane) {
  SimulationOptions options = clean_options(SimulatedScene::kPlane);
  options.motion.kind = SimulatedMotion::kStill;
  options.frames = 2;
  const PointCloud cloud = Simulation(options).seen_surface(0.05);
  EXPECT_NEAR(cloud.positions.size(), (3 / 0.7) * (3 / 0.7 * 0.75) / square(0.05), 200);
  for (const Vec3& point : cloud.positions) ASSERT_NEAR(point.y(), 3, 1e-5);
}

TEST(Simulation, RefusesWhatMeansNothing) {
  SimulationOptions options;
  const auto error = [&] { return error_of([&] { Simulation simulation(options); }); };
  options.motion.kind = SimulatedMotion::kConstantVelocity;
  EXPECT_EQ(error(), "no error");
  options.frames = 1000;
  EXPECT_THAT(error(), HasSubstr("meets a wall"));
  options.trouble.cars = 1;
  EXPECT_THAT(error(), HasSubstr("only the street"));
  options.frame_rate_hz = std::nan("");
  EXPECT_THAT(error(), HasSubstr("frame rate"));
  EXPECT_EQ(parse_time_span("4:1.5").duration_s, 1.5);
  EXPECT_THAT(error_of([] { parse_time_span("4:1x"); }), HasSubstr("START:DURATION"));
}

TEST(SimulatedImu, NoiselessSamplesIntegrateToTheTruth) {
  for (const SimulatedScene scene : {SimulatedScene::kRoom, SimulatedScene::kStreet, SimulatedScene::kTwinRooms}) {
    SimulationOptions options = clean_options(scene);
    options.frames = 200;
    options.motion.standing_start_s = 0.5;
    options.motion.pans = {{4, 2}};
    const SimulatedImuOptions imu{.rate_hz = 1000, .noise_scale = 0};
    options.imu = imu;
    const Simulation simulation(options);
    const std::vector<ImuSample>& samples = simulation.imu().samples;
    TrueImuState state = simulation.imu_states().front();
    Rigid3& pose = state.world_from_imu;
    const auto acceleration = [&](const ImuSample& sample) -> Vec3 {
      return pose.rotation * (sample.accel - imu.accel_bias) - kGravityMps2 * Vec3::UnitZ();
    };
    for (std::size_t i = 1; i < samples.size(); ++i) {
      const Vec3 before = acceleration(samples[i - 1]);
      pose.rotation *= so3_exp(((samples[i - 1].gyro + samples[i].gyro) / 2 - imu.gyro_bias) / imu.rate_hz);
      const Vec3 gained = (before + acceleration(samples[i])) / 2 / imu.rate_hz;
      pose.translation += (state.velocity_mps + gained / 2) / imu.rate_hz;
      state.velocity_mps += gained;
    }
    EXPECT_LT((pose.translation - simulation.imu_states().back().world_from_imu.translation).norm(), 1e-4);
    EXPECT_LT((state.velocity_mps - simulation.imu_states().back().velocity_mps).norm(), 1e-4);
    const Rigid3 camera = simulation.state(150).world_from_imu * imu.rig_from_imu.inverse();
    EXPECT_LT((camera.translation - simulation.world_from_cam(150).translation).norm(), 1e-12);
  }
}

TEST(SimulatedImu, NoiseWalkAndClockFollowTheOptions) {
  SimulationOptions options = clean_options();
  options.motion.kind = SimulatedMotion::kStill;
  const SimulatedImuOptions imu{.time_offset_s = -0.3};
  options.imu = imu;
  const Simulation simulation(options);
  const std::vector<ImuSample>& samples = simulation.imu().samples;
  const std::vector<TrueImuState>& states = simulation.imu_states();
  Vec3 variances = Vec3::Zero();
  for (std::size_t i = 1; i < samples.size(); ++i) {
    const Vec3 force = states[i].world_from_imu.rotation * (samples[i].accel - states[i].accel_bias);
    variances += Vec3((samples[i].gyro - states[i].gyro_bias).squaredNorm(),
                      (force - kGravityMps2 * Vec3::UnitZ()).squaredNorm(),
                      (states[i].accel_bias - states[i - 1].accel_bias).squaredNorm()) /
                 (3.0 * samples.size());
  }
  EXPECT_NEAR(std::sqrt(variances[0] / imu.rate_hz) / imu.noise.gyro_density, 1, 0.04);
  EXPECT_NEAR(std::sqrt(variances[1] / imu.rate_hz) / imu.noise.accel_density, 1, 0.04);
  EXPECT_NEAR(std::sqrt(variances[2] * imu.rate_hz) / imu.noise.accel_walk, 1, 0.04);
  EXPECT_EQ(samples[0].time_ns - states[0].time_ns, -300'000'000);
  EXPECT_GT(samples.back().time_ns, simulation.trajectory().poses.back().time_ns);
  EXPECT_EQ(simulation.imu().calibration.time_offset_s, 0);
}

TEST(SimulatedImu, TheRoomTourTurnsAndAcceleratesAboutEveryAxis) {
  SimulationOptions options = clean_options();
  options.imu = SimulatedImuOptions{.noise_scale = 0};
  const Simulation simulation(options);
  const auto& states = simulation.imu_states();
  Mat3 turning = Mat3::Zero();
  Mat3 accelerating = Mat3::Zero();
  for (std::size_t i = 1; i < states.size(); ++i) {
    const Vec3& gyro = simulation.imu().samples[i].gyro;
    const Vec3 acceleration = (states[i].velocity_mps - states[i - 1].velocity_mps) * 200;
    turning += gyro * gyro.transpose() / states.size();
    accelerating += acceleration * acceleration.transpose() / states.size();
  }
  EXPECT_GT(Eigen::SelfAdjointEigenSolver<Mat3>().computeDirect(turning).eigenvalues()[0], square(0.08));
  EXPECT_GT(Eigen::SelfAdjointEigenSolver<Mat3>().computeDirect(accelerating).eigenvalues()[0], square(0.4));
}

}  // namespace
}  // namespace cairn
