#include "inertial/stretch_fit.h"

#include <Eigen/Cholesky>

#include "base/statistics.h"

namespace cairn {
namespace {

/// Columns: the scale, gravity, the accelerometer's bias, and a constant. Applied to the unknowns and 1, they give
/// zero.
using StretchRows = Eigen::Matrix<double, 3, 8>;

/// The IMU's velocities at the two ends of a link, as linear functions of the unknowns.
std::array<StretchRows, 2> link_velocities(const Map& map, int from, int to, const ImuSensor& sensor,
                                           const Rigid3& rig_from_imu, const Mat3& accel_correction) {
  const Rigid3 first = map.frames[from].rig_from_world.inverse();
  const Rigid3 second = map.frames[to].rig_from_world.inverse();
  const Mat3 piece_from_imu(first.rotation * rig_from_imu.rotation);
  Vec6 bias = sensor.bias_near(from);
  bias.tail<3>().setZero();
  ImuMotion motion;
  Mat3 velocity_by_bias = Mat3::Zero();
  Mat3 position_by_bias = Mat3::Zero();
  for (ImuStep step : sensor.signal.steps(sensor.time_s(map.frames[from]), sensor.time_s(map.frames[to]))) {
    step.first.tail<3>() = accel_correction * step.first.tail<3>();
    step.last.tail<3>() = accel_correction * step.last.tail<3>();
    motion.advance(step, bias);
    const Mat3 gained = step.duration_s * motion.rotation.toRotationMatrix();
    position_by_bias += step.duration_s * (velocity_by_bias - gained / 2);
    velocity_by_bias -= gained;
  }
  const double duration_s = motion.duration_s;
  const Vec3 swing = second.rotation * rig_from_imu.translation - first.rotation * rig_from_imu.translation;
  StretchRows moved;
  moved << second.translation - first.translation, -square(duration_s) / 2 * Mat3::Identity(),
      -piece_from_imu * position_by_bias, swing - piece_from_imu * motion.position;
  StretchRows gained;
  gained << Vec3::Zero(), duration_s * Mat3::Identity(), piece_from_imu * velocity_by_bias,
      piece_from_imu * motion.velocity;
  return {moved / duration_s, moved / duration_s + gained};
}

}  // namespace

StretchFit fit_stretch(const Map& map, const Chain& stretch, const ImuSensor& sensor, const Rigid3& rig_from_imu,
                       const Mat3& accel_correction) {
  constexpr double kNoiseMps2 = 0.02;
  constexpr double kBiasSigmaMps2 = 0.2;
  using Normal = Eigen::Matrix<double, 8, 8>;
  Normal normal = Normal::Zero();
  StretchRows arriving = StretchRows::Zero();
  for (int i = 0; i + 1 < count_of(stretch); ++i) {
    const auto [leaving, next] =
        link_velocities(map, stretch[i], stretch[i + 1], sensor, rig_from_imu, accel_correction);
    if (i > 0) {
      const StretchRows rows = (leaving - arriving) * (2 / seconds_between(map, stretch[i - 1], stretch[i + 1]));
      normal += rows.transpose().lazyProduct(rows);
    }
    arriving = next;
  }
  normal.diagonal().segment<3>(4).array() += square(kNoiseMps2 / kBiasSigmaMps2);

  // Gravity and the bias are eliminated, which leaves a parabola in the scale.
  const Eigen::Matrix<double, 6, 2> coupling = normal(Eigen::seqN(1, Eigen::fix<6>), {0, 7});
  const Eigen::Matrix<double, 6, 2> response = Mat6(normal.block<6, 6>(1, 1)).llt().solve(coupling);
  const Mat2 parabola = Mat2(normal({0, 7}, {0, 7})) - coupling.transpose() * response;
  StretchFit fit;
  fit.scale = parabola(0, 0) > 0 ? std::max(0.0, -parabola(0, 1) / parabola(0, 0)) : 0;
  const Vec2 solution(fit.scale, 1);
  fit.gravity = -response.topRows<3>() * solution;
  const int redundancy = 3 * (count_of(stretch) - 2) - 4;
  fit.misfit_mps2 = std::sqrt(std::max(0.0, solution.dot(parabola * solution)) / redundancy);
  fit.excitation = fit.scale * std::sqrt(std::max(0.0, parabola(0, 0))) / std::max(kNoiseMps2, fit.misfit_mps2);
  return fit;
}

ExcitedStretch best_excited_stretch(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains) {
  constexpr int kMinFrames = 4;
  constexpr int kMaxFrames = 30;
  ExcitedStretch best;
  for (const Chain& whole : chains) {
    const Chain chain = thinned(map, whole);
    const ImuSensor& sensor = sensors.at(map.frames[chain[0]].recording);
    for (int begin = 0; begin + kMinFrames <= count_of(chain); begin += kMaxFrames / 2) {
      const Chain stretch(chain.begin() + begin, chain.begin() + std::min(begin + kMaxFrames, count_of(chain)));
      const StretchFit fit = fit_stretch(map, stretch, sensor, sensor.calibration.rig_from_imu);
      if (best.frames.empty() || fit.excitation > best.fit.excitation) best = {stretch, fit};
    }
  }
  return best;
}

std::vector<Vec3> felt_forces(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains) {
  constexpr double kHalfWindowS = 0.1;
  std::vector<Vec3> forces;
  for (const Chain& chain : chains) {
    for (const int index : chain) {
      const Frame& frame = map.frames[index];
      const ImuSensor& sensor = sensors.at(frame.recording);
      const Vec6 reading = sensor.signal.mean(sensor.time_s(frame) - kHalfWindowS, sensor.time_s(frame) + kHalfWindowS);
      forces.push_back(sensor.world_from_imu(frame).rotation * reading.tail<3>());
    }
  }
  return forces;
}

Vec3 mean_of(std::span<const Vec3> vectors) {
  Vec3 mean = Vec3::Zero();
  for (const Vec3& vector : vectors) mean += vector / count_of(vectors);
  return mean;
}

}  // namespace cairn
