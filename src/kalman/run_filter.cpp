#include "kalman/run_filter.h"

#include <deque>

#include "base/progress.h"

namespace cairn {
namespace {

/// Judges a filter by its last seconds of images.
class DivergenceWatch {
 public:
  /// For each frame that has corners.
  void note(double time_s, const GateTally& tally) {
    watched_s_ += recent_.empty() ? 0 : std::min(kMaxStepS, time_s - last_s_);
    last_s_ = time_s;
    recent_.emplace_back(watched_s_, tally);
    while (recent_.front().first < watched_s_ - kSpanS) recent_.pop_front();
  }

  /// What shows that it has diverged, or nothing.
  std::string fault(const KalmanFilter& filter) const {
    constexpr double kMaxGyroBias = 0.5;  // rad/s
    constexpr double kMaxAccelBias = 2;   // m/s^2
    constexpr int kMinRejected = 20;
    const ImuState& imu = filter.estimate().imu;
    if (!filter.covariance().allFinite() || !imu.world_from_imu.translation.allFinite()) {
      return "its numbers are no longer finite";
    }
    if (imu.bias.head<3>().norm() > kMaxGyroBias || imu.bias.tail<3>().norm() > kMaxAccelBias) {
      return "its biases are beyond those of any IMU";
    }
    if (watched_s_ < kSpanS) return {};
    GateTally sum;
    for (const auto& [time_s, tally] : recent_) sum += tally;
    if (sum.contradicting > std::max(kMinRejected, sum.passed)) return "most tracks contradict it";
    if (sum.passed == 0 && speed_sigma_mps(filter) > kMaxSpeedSigmaMps) return "no track holds its speed";
    return {};
  }

 private:
  static constexpr double kSpanS = 2;
  static constexpr double kMaxStepS = 0.25;  ///< Time in the dark does not count.
  static constexpr double kMaxSpeedSigmaMps = 1;

  static double speed_sigma_mps(const KalmanFilter& filter) {
    return std::sqrt(filter.covariance().diagonal().segment<3>(kVelocityAt).sum());
  }

  std::deque<std::pair<double, GateTally>> recent_;
  double watched_s_ = 0;
  double last_s_ = 0;
};

class FilterRunner {
 public:
  FilterRunner(const Map& map, const ImuSource& imu, const FilterStart& start, const FilterSetup& setup)
      : map_(map),
        imu_(imu),
        setup_(setup),
        first_noise_(start.noise),
        reached_s_(time_s(start.frame) + start.state.time_offset_s),
        filter_(start.state, start.sigmas, imu.gyro(reached_s_)),
        noise_(start.pixel_sigmas),
        rig_(map.cameras, setup.depth_sigma_per_m),
        corrector_(
            (setup.kind == FilterKind::kEkf ? make_ekf_slam : make_msckf)({filter_, noise_, rig_, setup.options})) {
    run_.next_frame = start.frame;
  }

  FilterRun run() {
    int& frame = run_.next_frame;
    Progress progress("filtering", map_.frames.size() - frame);
    double last_seen_s = time_s(frame);
    for (; frame < count_of(map_.frames); ++frame, progress.advance()) {
      const double imu_time_s = time_s(frame) + filter_.estimate().imu.time_offset_s;
      if (!run_.poses.empty() && (!imu_.covers(imu_time_s) || time_s(frame) - last_seen_s > setup_.max_gap_s)) break;
      predict_to(imu_time_s);
      if (!take_in(frame)) break;
      if (run_.poses.back().saw_corners) last_seen_s = time_s(frame);
    }
    // No image confirms the poses after the last one, so they reach half as far as a gap may.
    std::erase_if(run_.poses,
                  [&](const FilteredPose& pose) { return time_s(pose.frame) - last_seen_s > setup_.max_gap_s / 2; });
    for (const auto& [kind, sigmas] : noise_history_) run_.noise_sigmas[kind] = median(sigmas);
    return run_;
  }

 private:
  double time_s(int frame) const { return to_seconds(map_.frames[frame].time_ns - imu_.origin_ns); }

  void predict_to(double imu_time_s) {
    if (imu_time_s <= reached_s_) return;
    const double gyro = noise_.sigma(NoiseKind::kGyro);
    const double accel = noise_.sigma(NoiseKind::kAccel);
    const ImuNoise noise{gyro * first_noise_.gyro_density, gyro * first_noise_.gyro_walk,
                         accel * first_noise_.accel_density, accel * first_noise_.accel_walk};
    filter_.predict(imu_.integrate(reached_s_, imu_time_s, filter_.estimate().imu.bias, noise));
    reached_s_ = imu_time_s;
  }

  /// Returns false if the filter has diverged.
  bool take_in(int frame) {
    const TrackSightings seen = sightings_in(map_, frame);
    filter_.clone_pose(frame, time_s(frame), imu_.gyro(reached_s_));
    const GateTally tally = corrector_->correct(seen, map_.frames[frame].is_keyframe);
    if (!seen.empty()) watch_.note(time_s(frame), tally);
    run_.tally += tally;
    run_.divergence = watch_.fault(filter_);
    if (!run_.divergence.empty()) return false;
    run_.poses.push_back(
        {frame, filter_.estimate().clones.back().world_from_rig, filter_.pose_covariance(), !seen.empty()});
    run_.last_state = filter_.estimate().imu;
    noise_.settle();
    for (const NoiseKind kind : kNoiseKinds) {
      if (noise_.is_measured(kind)) noise_history_[kind].push_back(noise_.sigma(kind));
    }
    corrector_->forget();
    return true;
  }

  const Map& map_;
  const ImuSource& imu_;
  const FilterSetup& setup_;
  ImuNoise first_noise_;
  double reached_s_;  ///< On the IMU's clock.
  KalmanFilter filter_;
  MeasuredNoise noise_;
  RigModel rig_;
  std::unique_ptr<Corrector> corrector_;
  DivergenceWatch watch_;
  FilterRun run_;
  std::map<NoiseKind, std::vector<double>> noise_history_;
};

}  // namespace

FilterRun run_filter(const Map& map, const ImuSource& imu, const FilterStart& start, const FilterSetup& setup) {
  return FilterRunner(map, imu, start, setup).run();
}

}  // namespace cairn
