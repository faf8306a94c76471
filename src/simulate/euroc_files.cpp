#include "simulate/euroc_files.h"

#include <fmt/ranges.h>

#include <map>

namespace cairn {
namespace {

std::string body_from_sensor_yaml(const Rigid3& body_from_sensor) {
  Eigen::Matrix<double, 3, 4> matrix;
  matrix << body_from_sensor.rotation.toRotationMatrix(), body_from_sensor.translation;
  std::string text = "T_BS:\n  cols: 4\n  rows: 4\n  data: [";
  for (int row = 0; row < 3; ++row) text += fmt::format("{:.12f},\n         ", fmt::join(matrix.row(row), ", "));
  return text + "0.0, 0.0, 0.0, 1.0]\n";
}

std::string kalibr_lens_yaml(const Camera& lens) {
  const std::string matrix = fmt::format("{}, {}, {}, {}", lens.fx, lens.fy, lens.cx, lens.cy);
  const LensCoefficients& k = lens.distortion;
  if (lens.model == CameraModel::kExtendedUnified || lens.model == CameraModel::kDoubleSphere) {
    return fmt::format("camera_model: {}\nintrinsics: [{}, {}, {}]\ndistortion_model: none\n",
                       lens.model == CameraModel::kDoubleSphere ? "ds" : "eucm", k[0], k[1], matrix);
  }
  const int coefficients = lens.model == CameraModel::kRational ? kMaxLensCoefficients : k[4] == 0 ? 4 : 5;
  return fmt::format("camera_model: pinhole\nintrinsics: [{}]\ndistortion_model: {}\ndistortion_coefficients: [{}]\n",
                     matrix, lens.model == CameraModel::kKannalaBrandt ? "equidistant" : "radial-tangential",
                     fmt::join(std::span(k).first(coefficients), ", "));
}

}  // namespace

std::string euroc_camera_yaml(const Simulation& simulation, int camera) {
  const RigCamera& rig_camera = simulation.cameras()[camera];
  const Camera& lens = rig_camera.intrinsics;
  const Rigid3 cam_from_body = rig_camera.cam_from_rig * simulation.imu().calibration.rig_from_imu;
  return fmt::format("sensor_type: camera\ncomment: simulated\n{}rate_hz: {}\nresolution: [{}, {}]\n{}",
                     body_from_sensor_yaml(cam_from_body.inverse()), simulation.frame_rate_hz(), lens.width,
                     lens.height, kalibr_lens_yaml(lens));
}

std::string euroc_imu_yaml(const SimulatedImuOptions& imu) {
  return fmt::format(
      "sensor_type: imu\ncomment: simulated\n{}rate_hz: {}\ngyroscope_noise_density: {:.9e}\n"
      "gyroscope_random_walk: {:.9e}\naccelerometer_noise_density: {:.9e}\naccelerometer_random_walk: {:.9e}\n",
      body_from_sensor_yaml({}), imu.rate_hz, imu.noise.gyro_density, imu.noise.gyro_walk, imu.noise.accel_density,
      imu.noise.accel_walk);
}

std::string euroc_imu_csv(const Imu& imu) {
  std::string text =
      "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
      "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n";
  for (const ImuSample& sample : imu.samples) {
    text +=
        fmt::format("{},{:.10f},{:.10f}\n", sample.time_ns, fmt::join(sample.gyro, ","), fmt::join(sample.accel, ","));
  }
  return text;
}

std::string euroc_truth_csv(const Simulation& simulation) {
  std::map<std::int64_t, TrueImuState> states;
  for (const TrueImuState& state : simulation.imu_states()) states.emplace(state.time_ns, state);
  for (int frame = 0; frame < simulation.frame_count(); ++frame) {
    states.emplace(simulation.trajectory().poses[frame].time_ns, simulation.state(frame));
  }
  std::string text =
      "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [], "
      "v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1], "
      "b_w_RS_S_x [rad s^-1], b_w_RS_S_y [rad s^-1], b_w_RS_S_z [rad s^-1], "
      "b_a_RS_S_x [m s^-2], b_a_RS_S_y [m s^-2], b_a_RS_S_z [m s^-2]\n";
  for (const auto& [time_ns, state] : states) {
    const Rigid3& pose = state.world_from_imu;
    Eigen::Matrix<double, 16, 1> values;
    values << pose.translation, pose.rotation.w(), pose.rotation.vec(), state.velocity_mps, state.gyro_bias,
        state.accel_bias;
    text += fmt::format("{},{:.9f}\n", time_ns, fmt::join(values, ","));
  }
  return text;
}

}  // namespace cairn
