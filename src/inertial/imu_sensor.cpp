#include "inertial/imu_sensor.h"

namespace cairn {

ImuSensor::ImuSensor(const Imu& imu, std::int64_t first_frame_ns, const InertialOptions& options)
    : origin_ns(first_frame_ns),
      signal(imu.samples, first_frame_ns),
      expected(imu.calibration),
      calibration(imu.calibration),
      estimates_extrinsics(options.estimate_extrinsics || !imu.calibration.has_extrinsics),
      estimates_offset(options.max_time_offset_s > 0) {}

Vec6 ImuSensor::bias_near(int frame) const {
  if (biases.empty()) return Vec6::Zero();
  const auto after = biases.upper_bound(frame);
  return (after == biases.begin() ? after : std::prev(after))->second;
}

ImuMotion ImuSensor::motion(const Map& map, int from, int to) const {
  return integrate(signal.steps(time_s(map.frames[from]), time_s(map.frames[to])), bias_near(from));
}

Quat ImuSensor::rotation_by_gyro(const Map& map, int known, int frame) const {
  const Quat turn = motion(map, std::min(known, frame), std::max(known, frame)).rotation;
  const Quat world_from_turned = world_from_imu(map.frames[known]).rotation * (known < frame ? turn : turn.conjugate());
  return (calibration.rig_from_imu.rotation * world_from_turned.conjugate()).normalized();
}

UncoveredFrames uncovered_frames(const Map& map, int recording, const ImuSensor& sensor) {
  UncoveredFrames counts;
  bool has_started = false;
  for (int frame = map.recordings[recording].begin; frame < map.recordings[recording].end; ++frame) {
    const bool covered = sensor.signal.covers(sensor.time_s(map.frames[frame]));
    has_started = has_started || covered;
    (has_started ? counts.after : counts.before) += covered ? 0 : 1;
  }
  return counts;
}

}  // namespace cairn
