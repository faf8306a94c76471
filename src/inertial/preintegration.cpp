#include "inertial/preintegration.h"

#include "base/statistics.h"

namespace cairn {
namespace {

/// How the motion at `end` changes for each unit of error in the readings, and second, of the step between `before`
/// and `after`. The error of a turn swings all that is gained from then on.
Mat96 step_sensitivity(const ImuMotion& before, const ImuMotion& after, const ImuMotion& end) {
  const Mat3 rotation = (before.rotation.toRotationMatrix() + after.rotation.toRotationMatrix()) / 2;
  const Vec3 velocity = (before.velocity + after.velocity) / 2;
  const double remaining_s = end.duration_s - (before.duration_s + after.duration_s) / 2;
  const Vec3 position_gained = end.position - (before.position + after.position) / 2 - remaining_s * velocity;
  Mat96 sensitivity;
  sensitivity << rotation, Mat3::Zero(), -skew(end.velocity - velocity) * rotation, rotation,
      -skew(position_gained) * rotation, remaining_s * rotation;
  return sensitivity;
}

/// Goes backwards through the steps, because a bias that walks in one step stays changed in all later ones.
void add_sensitivities(std::span<const ImuStep> steps, std::span<const ImuMotion> path, Preintegration& result) {
  for (Mat15& covariance : result.unit_covariances) covariance.setZero();
  for (int i = count_of(steps) - 1; i >= 0; --i) {
    const double step_s = steps[i].duration_s;
    const Mat96 sensitivity = step_sensitivity(path[i], path[i + 1], path.back());
    Eigen::Matrix<double, 15, 6> by_walk;
    by_walk << result.by_bias - step_s / 2 * sensitivity, Mat6::Identity();
    result.by_bias -= step_s * sensitivity;
    for (int sensor = 0; sensor < 2; ++sensor) {
      const Eigen::Matrix<double, 9, 3> by_noise = sensitivity.middleCols<3>(3 * sensor);
      Eigen::Matrix<double, 9, 9> white = step_s * by_noise.lazyProduct(by_noise.transpose());
      // Noise within the step moves the position apart from the velocity. Without it a single step would be singular.
      if (sensor == 1) white.diagonal().tail<3>().array() += step_s * square(step_s) / 12;
      result.unit_covariances[2 * sensor].topLeftCorner<9, 9>() += white;
      result.fixed_covariance.topLeftCorner<9, 9>() += steps[i].gap_variance[sensor] * white;
      const Eigen::Matrix<double, 15, 3> walk = std::sqrt(step_s) * by_walk.middleCols<3>(3 * sensor);
      result.unit_covariances[2 * sensor + 1] += walk.lazyProduct(walk.transpose());
    }
  }
}

Vec9 change_by_delay(const ImuSignal& signal, double from_s, double to_s, const ImuMotion& motion, const Vec6& bias) {
  const Vec6 first = signal.smoothed_at(from_s) - bias;
  const Vec6 last = signal.smoothed_at(to_s) - bias;
  const Vec3 turn_rate = first.head<3>();
  Vec9 change;
  change << motion.rotation * last.head<3>() - turn_rate,
      motion.rotation * last.tail<3>() - first.tail<3>() - turn_rate.cross(motion.velocity),
      motion.velocity - motion.duration_s * first.tail<3>() - turn_rate.cross(motion.position);
  return change;
}

}  // namespace

void ImuMotion::advance(const ImuStep& step, const Vec6& bias) {
  const Vec6 first = step.first - bias;
  const Vec6 last = step.last - bias;
  const double step_s = step.duration_s;
  const Vec3 first_force = rotation * first.tail<3>();
  rotation = (rotation * so3_exp(step_s / 2 * (first + last).head<3>())).normalized();
  const Vec3 last_force = rotation * last.tail<3>();
  position += step_s * velocity + square(step_s) / 6 * (2 * first_force + last_force);
  velocity += step_s / 2 * (first_force + last_force);
  duration_s += step_s;
}

ImuMotion ImuMotion::changed(const Vec9& change) const {
  return {duration_s, so3_exp(change.head<3>()) * rotation, velocity + change.segment<3>(3),
          position + change.tail<3>()};
}

BodyState ImuMotion::applied_to(const BodyState& start) const {
  BodyState end = start;
  end.world_from_imu = start.world_from_imu * Rigid3{rotation, position};
  end.world_from_imu.translation += duration_s * (start.velocity_mps + duration_s / 2 * gravity_mps2());
  end.velocity_mps += duration_s * gravity_mps2() + start.world_from_imu.rotation * velocity;
  return end;
}

ImuMotion integrate(std::span<const ImuStep> steps, const Vec6& bias) {
  ImuMotion motion;
  for (const ImuStep& step : steps) motion.advance(step, bias);
  return motion;
}

Mat15 Preintegration::covariance(const ImuNoise& noise) const {
  Mat15 sum = fixed_covariance;
  for (std::size_t source = 0; source < kNoiseSources.size(); ++source) {
    sum += square(noise.*kNoiseSources[source]) * unit_covariances[source];
  }
  return sum;
}

Preintegration preintegrate(const ImuSignal& signal, double from_s, double to_s, const Vec6& bias) {
  const std::vector<ImuStep> steps = signal.steps(from_s, to_s);
  Preintegration result;
  result.bias = bias;
  std::vector<ImuMotion> path{result.motion};
  for (const ImuStep& step : steps) {
    result.motion.advance(step, bias);
    path.push_back(result.motion);
  }
  add_sensitivities(steps, path, result);
  result.by_delay = change_by_delay(signal, from_s, to_s, result.motion, bias);
  return result;
}

}  // namespace cairn
