#include "pipelines/stages/filter.h"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/parallel.h"
#include "base/statistics.h"
#include "eval/trajectory/evaluate.h"
#include "scene/empty_map.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"
#include "simulate/simulation.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

using testing::HasSubstr;

SimulationOptions filter_tour(double duration_s, SimulatedRig rig, std::uint64_t seed = 0) {
  SimulationOptions options;
  options.frame_rate_hz = 10;
  options.frames = static_cast<int>(10 * duration_s);
  options.rig.kind = rig;
  options.imu.emplace();
  options.seed = seed;
  return options;
}

/// A recording's tracks as the tracker would leave them, made from the scene itself with white noise.
class FilterTrial {
 public:
  explicit FilterTrial(const SimulationOptions& options) : scene(options), imu(scene.imu()), random_(options.seed, 99) {
    Recording recording;
    recording.cameras = scene.cameras();
    recording.depth_units_per_m = options.rig.kind == SimulatedRig::kRgbd ? 1 : 0;
    for (const StampedPose& pose : scene.trajectory().poses) {
      FrameSource& frame = recording.frames.emplace_back();
      frame.time_ns = pose.time_ns;
      for (int camera = 0; camera < count_of(scene.cameras()); ++camera) {
        frame.images.push_back({camera, std::to_string(recording.frames.size()), {}});
      }
    }
    map = empty_map_of({&recording, 1});
    map.recordings[0].tracked = true;
    for (int frame = 0; frame < scene.frame_count(); ++frame) track_into(frame);
    settings.filter.window = 10;
    settings.filter.landmarks = 30;
  }

  Evaluation run(const std::string& estimator) {
    settings.estimator = estimator;
    result = filter_map(map, imu, settings, runs);
    Trajectory estimate = trajectory_of(map, 0);
    estimate.names.clear();
    EvalOptions options;
    options.align = AlignMode::kYaw;
    options.diagnose = false;
    return evaluate(scene.trajectory(), estimate, options, result.covariances);
  }

  /// Expects a pose for every frame, no doubt, and errors that suit the covariances.
  void expect_sound(const std::string& estimator, double max_ate_m) {
    const Evaluation evaluation = run(estimator);
    EXPECT_EQ(evaluation.pairs.size(), map.frames.size()) << estimator;
    EXPECT_THAT(result.doubts, testing::IsEmpty()) << estimator;
    EXPECT_LT(evaluation.ate.translation.statistics.rmse, max_ate_m) << estimator;
    EXPECT_LT(evaluation.nees.value_or(Nees{.pose = {.mean = 99}, .position = {}, .rotation = {}}).pose.mean, 20)
        << estimator;
  }

  Simulation scene;
  Imu imu;
  Map map;
  Settings settings;
  FilteredMap result;
  Json runs = Json::array();

  static constexpr double kNoisePx = 0.3;
  static constexpr float kSigmaPx = 0.7F;

 private:
  struct Corner {
    Vec3 point;
    int track = 0;
    int keypoint = 0;
  };

  Vec2f noisy(const Vec2& pixel) {
    return (pixel + Vec2{random_.normal(kNoisePx), random_.normal(kNoisePx)}).cast<float>();
  }

  void track_into(int index) {
    constexpr int kFramesPerKeyframe = 3;
    std::erase_if(live_, [&](const Corner& corner) {
      return scene.is_blacked_out(index) || !scene.observe(index, 0, corner.point);
    });
    if (scene.is_blacked_out(index)) return;
    if (live_.empty() || index % kFramesPerKeyframe == 0) return make_keyframe(index);
    Frame& frame = map.frames[index];
    frame.followed_view = keyframe_view_;
    for (const Corner& corner : live_) {
      const Vec2f pixel = noisy(scene.observe(index, 0, corner.point).value_or(Vec2::Zero()));
      frame.followed.push_back({corner.keypoint, pixel - map.views[keyframe_view_].keypoints[corner.keypoint].pixel});
    }
  }

  void make_keyframe(int index) {
    constexpr int kCorners = 80;
    const Camera& lens = scene.cameras()[0].intrinsics;
    for (int missing = kCorners - count_of(live_); missing > 0; --missing) {
      const auto hit = scene.hit(index, 0, {random_.uniform(0, lens.width - 1), random_.uniform(0, lens.height - 1)});
      if (hit) live_.push_back({hit->point, add_track(map)});
    }
    map.frames[index].is_keyframe = true;
    keyframe_view_ = map.frames[index].views[0];
    for (const int view : map.frames[index].views) {
      for (Corner& corner : live_) add_keypoint(view, corner);
    }
  }

  void add_keypoint(int view, Corner& corner) {
    constexpr double kInverseDepthNoise = 0.003;
    View& seeing = map.views[view];
    const std::optional<Vec2> pixel = scene.observe(seeing.frame, seeing.camera, corner.point);
    if (!pixel) return;
    if (seeing.camera == 0) corner.keypoint = count_of(seeing.keypoints);
    seeing.keypoints.push_back({noisy(*pixel), kSigmaPx});
    if (scene.options().rig.kind == SimulatedRig::kRgbd) {
      const double depth_m = (scene.world_from_cam(seeing.frame).inverse() * corner.point).z();
      seeing.keypoints.back().depth_m = static_cast<float>(1 / (1 / depth_m + random_.normal(kInverseDepthNoise)));
    }
    add_observation(map, corner.track, view, count_of(seeing.keypoints) - 1);
  }

  Random random_;
  std::vector<Corner> live_;
  int keyframe_view_ = kNone;
};

double mean_nees_over_seeds(const std::string& estimator, SimulatedRig rig, int seeds) {
  const auto nees_of = [&](std::size_t seed) {
    const std::optional<Nees> nees = FilterTrial(filter_tour(8, rig, seed)).run(estimator).nees;
    return nees ? nees->pose.mean : 0;
  };
  const double mean = parallel_sum(seeds, nees_of, 1) / seeds;
  testing::Test::RecordProperty("mean_nees", std::to_string(mean));
  return mean;
}

const auto kConsistentNees = testing::AllOf(testing::Gt(3), testing::Lt(12));

TEST(Filters, TheStereoMsckfIsConsistentOverTwentySeeds) {
  EXPECT_THAT(mean_nees_over_seeds("msckf", SimulatedRig::kStereo, 20), kConsistentNees);
}

TEST(Filters, TheMonoMsckfIsConsistent) {
  EXPECT_THAT(mean_nees_over_seeds("msckf", SimulatedRig::kMono, 8), kConsistentNees);
}

TEST(Filters, TheEkfIsConsistent) {
  EXPECT_THAT(mean_nees_over_seeds("ekf", SimulatedRig::kStereo, 8), kConsistentNees);
}

TEST(Filters, StartAtRestAndSurviveAStopAndADarkGap) {
  for (const auto& [estimator, rig, max_ate_m] : {std::tuple{"msckf", SimulatedRig::kMono, 0.1},
                                                  {"msckf", SimulatedRig::kUnrectifiedStereo, 0.06},
                                                  {"ekf", SimulatedRig::kStereo, 0.06},
                                                  {"ekf", SimulatedRig::kRgbd, 0.06}}) {
    SimulationOptions options = filter_tour(22, rig);
    options.motion.standing_start_s = 4;
    options.motion.stops = {{10, 4}};
    options.trouble.blackouts = {{17, 2}};
    FilterTrial trial(options);
    trial.expect_sound(estimator, max_ate_m);
    EXPECT_EQ(trial.runs[0]["starts_at_rest"], true);
    EXPECT_EQ(std::ranges::count(trial.map.frames, PoseSource::kImu, &Frame::pose_source), 20);
  }
}

TEST(Filters, StartInTheDarkThroughAFisheyeAndFindTheClockOffset) {
  for (const char* estimator : {"msckf", "ekf"}) {
    SimulationOptions options = filter_tour(8, SimulatedRig::kStereo);
    options.rig.lens = SimulatedLens::kFisheye;
    options.trouble.blackouts = {{0, 1}};
    options.imu = SimulatedImuOptions{.time_offset_s = 0.04};
    FilterTrial trial(options);
    trial.expect_sound(estimator, 0.05);
    EXPECT_NEAR(trial.runs[0]["imu"]["time_offset_s"].get<double>(), 0.04, 0.002);
  }
}

TEST(Filters, MeasureTheNoiseAndShrugOffOutliers) {
  for (const char* estimator : {"msckf", "ekf"}) {
    FilterTrial trial(filter_tour(8, SimulatedRig::kStereo));
    Random random(1);
    for (Frame& frame : trial.map.frames) {
      for (FollowedKeypoint& followed : frame.followed) followed.offset_px.x() += random.below(50) == 0 ? 15 : 0;
    }
    trial.expect_sound(estimator, 0.02);
    EXPECT_GT(trial.runs[0]["tracks_rejected"], 40);
    EXPECT_NEAR(trial.runs[0]["noise"]["pixel"].get<double>() * FilterTrial::kSigmaPx, FilterTrial::kNoisePx, 0.05);
  }
}

TEST(Filters, LaterFramesDoNotChangeEarlierPoses) {
  for (const char* estimator : {"msckf", "ekf"}) {
    FilterTrial whole(filter_tour(7, SimulatedRig::kStereo));
    FilterTrial changed(filter_tour(7, SimulatedRig::kStereo));
    for (FollowedKeypoint& followed : changed.map.frames[50].followed) followed.offset_px.x() += 0.2F;
    whole.run(estimator);
    changed.run(estimator);
    EXPECT_EQ(whole.map.frames[49].rig_from_world.translation, changed.map.frames[49].rig_from_world.translation);
    EXPECT_NE(whole.map.frames[69].rig_from_world.translation, changed.map.frames[69].rig_from_world.translation);
  }
}

TEST(Filters, SayThatTheyDivergedWhenTheImuBreaks) {
  for (const auto& [estimator, rig] :
       {std::pair{"msckf", SimulatedRig::kMono}, {"msckf", SimulatedRig::kStereo}, {"ekf", SimulatedRig::kStereo}}) {
    FilterTrial trial(filter_tour(10, rig));
    for (ImuSample& sample : std::span(trial.imu.samples).subspan(1000)) sample.gyro.x() += 0.6;
    trial.run(estimator);
    EXPECT_THAT(trial.result.doubts, testing::Contains(HasSubstr("diverged"))) << estimator;
  }
}

TEST(Filters, StartAgainAfterALongGapAndNameFramesBeyondTheRecord) {
  SimulationOptions options = filter_tour(14, SimulatedRig::kStereo);
  options.trouble.blackouts = {{6, 3}};
  FilterTrial trial(options);
  trial.settings.inertial.max_gap_s = 2;
  trial.imu.samples.resize(trial.imu.samples.size() - 120);
  const Evaluation evaluation = trial.run("msckf");
  EXPECT_EQ(evaluation.pairs.size(), trial.result.covariances.size());
  EXPECT_EQ(piece_count(trial.map), 2);
  EXPECT_THAT(trial.map.frames.back().left_out_reason, HasSubstr("outside the IMU's record"));
}

TEST(Filters, OneCameraAtConstantVelocityCannotStart) {
  SimulationOptions options = filter_tour(4, SimulatedRig::kMono);
  options.motion.kind = SimulatedMotion::kConstantVelocity;
  EXPECT_THAT(error_of<ReconstructionError>([&] { FilterTrial(options).run("msckf"); }), HasSubstr("cannot start"));
}

}  // namespace
}  // namespace cairn
