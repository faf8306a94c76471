#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "inertial/inertial_estimator.h"
#include "io/calibration/calibration_file.h"
#include "io/trajectories/pose_json.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "store/binary_archive.h"

namespace cairn {
namespace {

/// That of calibration files, since imu.json is a valid --imu-calib.
constexpr int kImuFormatVersion = 1;

Json imu_sensor_json(const Map& map, int recording, const ImuSensor& sensor) {
  const Vec6 bias = sensor.bias_near(map.recordings[recording].end);
  const UncoveredFrames uncovered = uncovered_frames(map, recording, sensor);
  return {{"format_version", kImuFormatVersion},
          {"input", recording + 1},
          {"imu", to_json(sensor.calibration)},
          {"time_offset_sigma_s", sensor.time_offset_sigma_s},
          {"extrinsics_estimated", sensor.estimates_extrinsics},
          {"last_gyro_bias", xyz_json(bias.head<3>())},
          {"last_accel_bias", xyz_json(bias.tail<3>())},
          {"gaps", sensor.signal.gaps_s().size()},
          {"frames_before_record", uncovered.before},
          {"frames_after_record", uncovered.after}};
}

/// In the columns of EuRoC's ground truth.
std::string imu_states_text(std::span<const StampedBodyState> trajectory) {
  std::string text =
      "#timestamp [ns],p_x [m],p_y [m],p_z [m],q_w,q_x,q_y,q_z,v_x [m/s],v_y [m/s],v_z [m/s],"
      "b_w_x [rad/s],b_w_y [rad/s],b_w_z [rad/s],b_a_x [m/s^2],b_a_y [m/s^2],b_a_z [m/s^2]\n";
  for (const auto& [time_ns, state] : trajectory) {
    const auto& [rotation, position] = state.world_from_imu;
    Eigen::Matrix<double, 16, 1> row;
    row << position, rotation.w(), rotation.vec(), state.velocity_mps, state.bias;
    fmt::format_to(std::back_inserter(text), "{},{:.9f}\n", time_ns,
                   fmt::join(row.data(), row.data() + row.size(), ","));
  }
  return text;
}

void add_inertial_estimator(RunState& state) {
  state.inertial =
      std::make_shared<InertialEstimator>(state.recordings, state.map, state.settings.inertial, state.settings.mapping);
  state.adjust = std::bind_front(&InertialEstimator::adjust, state.inertial.get());
}

/// The main model's scale and gravity, with their uncertainties.
Json inertial_quality_json(const Map& map, const InertialEstimator& estimator) {
  const std::optional<InertialQuality> quality = estimator.quality(map, 0);
  const bool scale_is_from_imu = quality && quality->scale_sigma_share > 0;
  return {{"gravity_aligned", estimator.is_gravity_aligned(map, 0)},
          {"gravity_sigma_deg", quality ? Json(to_degrees(quality->gravity_sigma_rad)) : Json()},
          {"scale_observable", map.metric},
          {"scale_sigma_percent", scale_is_from_imu ? Json(100 * quality->scale_sigma_share) : Json()},
          {"rest_s", quality ? Json(quality->rest_s) : Json()}};
}

Json start_inertial_estimator(RunState& state, Stage::Folder /*folder*/) {
  add_inertial_estimator(state);
  InertialEstimator& estimator = *state.inertial;
  const InertialStartSummary summary = estimator.start(state.map);
  Json json = inertial_quality_json(state.map, estimator);
  json["joined_models"] = summary.joined_pieces;
  json["iterations"] = summary.main_adjustment.iterations;
  json["converged"] = summary.main_adjustment.converged;
  json["imus"] = Json::array();
  for (const auto& [recording, sensor] : estimator.sensors()) {
    json["imus"].push_back(imu_sensor_json(state.map, recording, sensor));
  }
  return json;
}

/// With several inputs, imu.json and imu_states.csv are of the first that has any, and each input's are in imu/.
void write_inertial_results(const RunState& state, Stage::Folder folder) {
  if (!state.inertial) return;
  const Map& map = state.map;
  const InertialEstimator& estimator = *state.inertial;
  const bool several = map.recordings.size() > 1;
  bool has_main_calibration = false;
  bool has_main_states = false;
  for (const auto& [recording, sensor] : estimator.sensors()) {
    const Json calibration = imu_sensor_json(map, recording, sensor);
    if (!std::exchange(has_main_calibration, true)) write_json(folder / "imu.json", calibration);
    if (several) write_json(folder / "imu" / fmt::format("{}.json", recording + 1), calibration);
    const std::vector<StampedBodyState> trajectory = estimator.body_trajectory(map, 0, recording);
    if (trajectory.empty()) continue;
    const std::string text = imu_states_text(trajectory);
    if (!std::exchange(has_main_states, true)) write_file(folder / "imu_states.csv", text);
    if (several) write_file(folder / "imu" / fmt::format("{}.csv", recording + 1), text);
  }
}

void save_inertial(BinaryWriter& file, const RunState& state) {
  file.flag(state.inertial != nullptr);
  if (state.inertial) state.inertial->save(file);
}

void restore_inertial(BinaryReader& file, RunState& state) {
  bool is_inertial = false;
  file(is_inertial);
  if (!is_inertial) return;
  if (!state.inertial) add_inertial_estimator(state);
  state.inertial->restore(file);
}

void summarise_inertial(const RunState& state, Json& summary) {
  if (state.inertial) summary["inertial"] = inertial_quality_json(state.map, *state.inertial);
}

}  // namespace

const Stage& inertial_stage() {
  static const Stage kStage{
      .name = "inertial",
      .estimators = Stage::Estimators::kAdjustment,
      .is_wanted = [](const RunState& state) { return any_has_imu(state.recordings) && state.estimates_poses(); },
      .settings = {"imu", "inertial.max_time_offset_s", "inertial.estimate_extrinsics", "inertial.estimate_noise",
                   "inertial.max_gap_s", "inertial.max_scale_sigma"},
      .results = {"imu.json", "imu_states.csv", "imu/N.json", "imu/N.csv"},
      .run = start_inertial_estimator,
      .save = save_inertial,
      .restore = restore_inertial,
      .write_results = write_inertial_results,
      .summarise = summarise_inertial,
  };
  return kStage;
}

}  // namespace cairn
