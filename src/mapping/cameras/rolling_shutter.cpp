#include "mapping/cameras/rolling_shutter.h"

#include "base/log.h"
#include "base/statistics.h"
#include "mapping/adjustment.h"
#include "mapping/cameras/trial_bundle.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// Holds a readout time where the motion is too even to show it.
class ReadoutPrior : public BundleFactor {
 public:
  ReadoutPrior(int camera, const Vec2& expected_s) : camera_(camera), expected_s_(expected_s) {}

  std::vector<BundleBlock> blocks() const override { return {{BundleBlock::Kind::kReadout, camera_}}; }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    constexpr double kSigmaShare = 0.05;
    const double weight = 1 / (kSigmaShare * expected_s_.norm());
    if (jacobian != nullptr) *jacobian = weight * Mat26::Identity();
    return weight * (problem.cameras[camera_].camera.readout_s - expected_s_);
  }

 private:
  int camera_;
  Vec2 expected_s_;
};

double mean_speed_px_per_s(const Map& map, int frame) {
  const std::vector<Vec2f>& velocities = map.views[map.frames[frame].views[0]].velocities;
  double sum = 0;
  for (const Vec2f& velocity : velocities) sum += velocity.norm();
  return sum / std::max(1, count_of(velocities));
}

/// The usual time between a camera's frames; zero unless its corners were tracked in this run.
double frame_period_s(const Map& map, int camera) {
  std::vector<double> periods_s;
  for (const View& view : map.views) {
    const RecordingSpan& span = map.recordings[map.frames[view.frame].recording];
    if (view.camera != camera || view.velocities.empty() || span.restored || view.frame == span.begin) continue;
    periods_s.push_back(to_seconds(map.frames[view.frame].time_ns - map.frames[view.frame - 1].time_ns));
  }
  return median(std::move(periods_s));
}

}  // namespace

bool find_rolling_shutters(Map& map, const MapperOptions& options) {
  constexpr int kTrialKeyframes = 20;
  constexpr double kClearGain = 0.05;  // EuRoC's global shutter gives 0.001, and TUM's rolling one 0.18.
  constexpr double kMaxPeriods = 1.3;  // A readout ends before the next begins. The rest is the estimate's error.
  constexpr double kMinPeriods = 0.1;  // Shorter ones only mimic the faults of a calibration.
  constexpr int kMinObservations = 200;
  std::vector<double> periods_s(map.cameras.size());
  for (int camera = 0; camera < count_of(periods_s); ++camera) {
    if (!map.cameras[camera].has_rolling_shutter()) periods_s[camera] = frame_period_s(map, camera);
  }
  if (!options.finds_rolling_shutter || piece_count(map) == 0 || std::ranges::max(periods_s) == 0) return false;
  const TrialBundle trial(
      map, kTrialKeyframes, [&](int frame) { return mean_speed_px_per_s(map, frame); }, options);
  const auto [tried, gain] = trial.attempt([&](BundleProblem& problem) {
    for (int camera = 0; camera < count_of(periods_s); ++camera) {
      if (periods_s[camera] > 0 && trial.observations()[camera] >= kMinObservations)
        problem.cameras[camera].free_readout = 0b11;
    }
  });
  std::vector<RigCamera> cameras = map.cameras;
  bool is_found = false;
  for (int camera = 0; camera < count_of(cameras); ++camera) {
    if (tried.cameras[camera].free_readout == kAllFixed) continue;
    const Vec2& readout_s = tried.cameras[camera].camera.readout_s;
    log_detail("camera {}: a readout of {:.2f} frames across and {:.2f} down would lower the cost by {:.1f} %", camera,
               readout_s.x() / periods_s[camera], readout_s.y() / periods_s[camera], 100 * gain);
    const double periods = readout_s.norm() / periods_s[camera];
    if (!(gain > kClearGain && periods > kMinPeriods && periods < kMaxPeriods)) continue;
    int axis = 0;  // A sensor is read along one of them: across, if the frames were turned upright.
    readout_s.cwiseAbs().maxCoeff(&axis);
    cameras[camera].readout_s[axis] = readout_s[axis];
    is_found = true;
  }
  if (!is_found) return false;
  set_readouts(map, cameras);
  for (int piece = piece_count(map) - 1; piece >= 0; --piece) {
    adjust_piece(map, piece, Effort::kQuick, options);
    adjust_piece(map, piece, Effort::kThorough, options);
  }
  return true;
}

void free_readouts(BundleProblem& problem, const std::vector<bool>& chosen) {
  for (int index = 0; index < count_of(problem.cameras); ++index) {
    BundleCamera& camera = problem.cameras[index];
    const Vec2& readout_s = camera.camera.readout_s;
    if (!chosen[index] || !camera.camera.has_rolling_shutter() || camera.camera.zoom_of != kNone) continue;
    camera.free_readout = (readout_s.x() != 0 ? 0b01 : 0) | (readout_s.y() != 0 ? 0b10 : 0);
    problem.factors.push_back(std::make_shared<ReadoutPrior>(index, readout_s));
  }
}

}  // namespace cairn
