#include "inertial/inertial_estimator.h"

#include <numeric>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "inertial/accel_check.h"
#include "inertial/gyro_check.h"
#include "inertial/inertial_terms.h"
#include "inertial/stretch_fit.h"
#include "mapping/map_bundle.h"
#include "mapping/points.h"
#include "scene/map_queries.h"
#include "store/imu_fields.h"

namespace cairn {
namespace {

/// While it lives, Map::metric says only whether the images alone fix the scale, which is what decides the gauge.
class VisualGauge {
 public:
  VisualGauge(Map& map, bool has_scale) : map_(map), was_metric_(std::exchange(map.metric, has_scale)) {}
  ~VisualGauge() { map_.metric = was_metric_; }
  VisualGauge(const VisualGauge&) = delete;
  VisualGauge& operator=(const VisualGauge&) = delete;

 private:
  Map& map_;
  bool was_metric_;
};

std::string input_prefix(const Map& map, int recording) {
  return map.recordings.size() > 1 ? fmt::format("input {}: ", recording + 1) : "";
}

void warn_of_missing_samples(const Map& map, int recording, const ImuSensor& sensor) {
  const std::vector<double>& gaps_s = sensor.signal.gaps_s();
  if (!gaps_s.empty()) {
    log_warning("{}gaps in the IMU's record, bridged with less weight: {} (the longest is {:.3f} s)",
                input_prefix(map, recording), gaps_s.size(), std::ranges::max(gaps_s));
  }
  if (const auto [early, late] = uncovered_frames(map, recording, sensor); early + late > 0) {
    log_warning("{}frames posed by the images alone: {} before the IMU's record starts, {} after it ends",
                input_prefix(map, recording), early, late);
  }
}

}  // namespace

InertialEstimator::InertialEstimator(std::span<const Recording> recordings, const Map& map,
                                     const InertialOptions& options, const MapperOptions& mapping)
    : options_(options),
      mapping_(mapping),
      has_scale_(map.metric),
      footings_(map.frames.size()),
      quality_(map.frames.size()) {
  for (int index = 0; index < count_of(recordings); ++index) {
    const std::optional<Imu>& imu = recordings[index].imu;
    if (imu) sensors_.try_emplace(index, *imu, map.frames[map.recordings[index].begin].time_ns, options);
    if (imu && imu->is_optional) optional_sensors_.push_back(index);
  }
}

InertialEstimator::Footing InertialEstimator::footing_of(const Map& map, int piece) const {
  Footing footing = Footing::kNone;
  for (const int frame : frames_of_piece(map, piece)) footing = std::max(footing, footings_[frame]);
  return footing;
}

void InertialEstimator::set_footing(const Map& map, int piece, Footing footing) {
  for (const int frame : frames_of_piece(map, piece)) footings_[frame] = footing;
}

std::optional<InertialQuality> InertialEstimator::quality(const Map& map, int piece) const {
  for (const int frame : frames_of_piece(map, piece)) {
    if (quality_[frame]) return quality_[frame];
  }
  return std::nullopt;
}

PoseFreedom InertialEstimator::freedom_of(const Map& map, int piece) const {
  if (is_inertial(map, piece)) return PoseFreedom::kYawAndPosition;
  return has_scale_ ? PoseFreedom::kSe3 : PoseFreedom::kSim3;
}

bool InertialEstimator::is_in_metres(const Map& map, int piece) const {
  const std::optional<InertialQuality> found = quality(map, piece);
  return has_scale_ || (found && found->scale_sigma_share <= options_.max_scale_sigma);
}

std::vector<Chain> InertialEstimator::keyframe_chains(const Map& map, int piece) const {
  return chains_of(map, sensors_, keyframes_of_piece(map, piece), options_.max_gap_s);
}

/// Returns why the sensor cannot be used, or nothing.
std::string InertialEstimator::check_sensor(const Map& map, int recording) {
  std::vector<Chain> chains;
  for (int piece = 0; piece < piece_count(map); ++piece) {
    for (const Chain& chain : keyframe_chains(map, piece)) {
      if (map.frames[chain[0]].recording == recording) chains.push_back(chain);
    }
  }
  try {
    std::string obstacle = check_gyroscope(map, chains, options_.max_time_offset_s, sensors_.at(recording));
    if (obstacle.empty()) check_accelerometer(map, sensors_, chains);
    return obstacle;
  } catch (const InputError& error) {
    if (std::ranges::count(optional_sensors_, recording) > 0) return error.what();
    throw InputError(input_prefix(map, recording) + error.what());
  }
}

void InertialEstimator::check_sensors(const Map& map) {
  for (int recording = 0; recording < count_of(map.recordings); ++recording) {
    if (!sensors_.contains(recording)) continue;
    const std::string obstacle = check_sensor(map, recording);
    if (obstacle.empty()) continue;
    log_warning("{}the IMU is not used: {}", input_prefix(map, recording), obstacle);
    sensors_.erase(recording);
  }
}

std::vector<int> InertialEstimator::pieces_by_excitation(const Map& map) const {
  std::vector<int> pieces(piece_count(map));
  std::iota(pieces.begin(), pieces.end(), 0);
  std::vector<double> excitations(pieces.size());
  for (const int piece : pieces)
    excitations[piece] = best_excited_stretch(map, sensors_, keyframe_chains(map, piece)).fit.excitation;
  std::ranges::stable_sort(pieces, std::greater(), [&](int piece) { return excitations[piece]; });
  return pieces;
}

/// Returns how many pieces were merged into others.
int InertialEstimator::place_pieces(Map& map) {
  const PlacementOptions placing{has_scale_, options_.max_gap_s};
  int joined = 0;
  for (const int piece : pieces_by_excitation(map)) {
    if (start_inertial_piece(map, piece, sensors_, placing)) {
      joined += join_pieces_by_imu(map, piece, sensors_, placing);
      set_footing(map, piece, Footing::kInertial);
    } else if (const std::vector<Chain> chains = keyframe_chains(map, piece); !chains.empty()) {
      transform_piece(map, piece, levelling_of(map, sensors_, chains));
      set_footing(map, piece, Footing::kLevelled);
    }
  }
  sort_pieces(map);
  return joined;
}

void InertialEstimator::judge_units(Map& map) const {
  map.metric = is_in_metres(map, 0);
  if (has_scale_ || sensors_.empty()) return;
  for (int piece = 0; piece < piece_count(map); ++piece) {
    if (is_in_metres(map, piece)) {
      for (const int frame : frames_of_piece(map, piece)) map.frames[frame].scale_assumed = false;
      continue;
    }
    const std::optional<InertialQuality> found = quality(map, piece);
    log_warning(
        "the motion leaves the scale of {} unobservable{}, so its units are not metres. One camera and an IMU "
        "need changes of speed or direction",
        piece == 0 ? "the main model" : fmt::format("model {}", piece),
        found ? fmt::format(" (uncertain by {:.0f} %)", 100 * found->scale_sigma_share) : "");
  }
}

InertialStartSummary InertialEstimator::start(Map& map) {
  check_sensors(map);
  InertialStartSummary summary;
  summary.joined_pieces = place_pieces(map);
  for (int piece = piece_count(map) - 1; piece >= 0; --piece) {
    if (is_inertial(map, piece)) summary.main_adjustment = adjust(map, piece, Effort::kThorough);
  }
  for (const auto& [recording, sensor] : sensors_) warn_of_missing_samples(map, recording, sensor);
  judge_units(map);
  return summary;
}

SolverSummary InertialEstimator::adjust(Map& map, int piece, Effort effort, Sensors others) {
  const VisualGauge gauge(map, has_scale_);
  const std::vector<Chain> chains = keyframe_chains(map, piece);
  if (chains.empty() || !is_inertial(map, piece)) return adjust_piece(map, piece, effort, mapping_, others);
  SolverSummary summary = adjust_jointly(map, piece, effort, chains, others);
  set_footing(map, piece, Footing::kInertial);
  measure_noise(map);
  update_all_tracks(map, piece, mapping_);
  return summary;
}

SolverSummary InertialEstimator::adjust_jointly(Map& map, int piece, Effort effort, std::span<const Chain> chains,
                                                Sensors others) {
  constexpr double kMaxTiltRad = to_radians(20);
  const bool thorough = effort == Effort::kThorough;
  InertialSetup setup{piece, {}, kTiltEntries, !has_scale_, true, false, find_rest(map, sensors_, chains)};
  // A merge may have left the piece in a world that was never upright.
  const Sim3 levelling = levelling_of(map, sensors_, chains);
  if (so3_log(levelling.rotation).norm() > kMaxTiltRad) setup.placement = levelling;

  const std::vector<int> keyframes = keyframes_of_piece(map, piece);
  MapBundle bundle = bundle_of_piece(map, piece, mapping_);
  for (const SensorTerms& add_terms : others) add_terms(bundle);
  InertialTerms terms(
      bundle.problem, map, sensors_, chains, [&](int frame) { return bundle.pose_of(frame); }, setup);
  free_cameras(bundle, std::vector<bool>(map.cameras.size(), piece == 0), effort, mapping_);
  if (thorough && options_.estimate_noise) estimate_imu_noise(bundle.problem, terms.links(), sensors_);
  SolverSummary summary = solve_bundle(bundle.problem, inertial_solver_options(solver_options_for(effort)));
  if (thorough) {
    const InertialTerms::Sigmas sigmas = terms.measure_sigmas();
    InertialQuality quality{sigmas.scale_share, sigmas.rotation_rad};
    for (const RestSpan& rest : setup.rest) quality.rest_s += seconds_between(map, rest.first, rest.last);
    for (const int frame : frames_of_piece(map, piece)) quality_[frame] = quality;
  }
  terms.store();
  bundle.store(map);
  transform_piece(map, piece, terms.placement());
  log_detail("adjusted {} keyframes with {} inertial links: cost {:.6g} to {:.6g} in {} iterations, scale times {:.5f}",
             keyframes.size(), terms.links().size(), summary.initial_cost, summary.final_cost, summary.iterations,
             terms.placement().scale);
  return summary;
}

void InertialEstimator::pose_all_frames(Map& map) {
  states_.clear();
  for (int piece = 0; piece < piece_count(map); ++piece) {
    if (is_inertial(map, piece)) states_.merge(smooth_frames(map, piece, sensors_, options_.max_gap_s, mapping_));
  }
  sort_pieces(map);
  map.metric = is_in_metres(map, 0);
}

void InertialEstimator::follow_piece(const Map& map, int piece, const Sim3& new_from_old) {
  for (auto& [frame, state] : states_) {
    if (map.frames[frame].piece != piece) continue;
    state.world_from_imu = new_from_old.move(state.world_from_imu);
    state.velocity_mps = new_from_old.scale * (new_from_old.rotation * state.velocity_mps);
  }
}

std::vector<StampedBodyState> InertialEstimator::body_trajectory(const Map& map, int piece, int recording) const {
  std::vector<StampedBodyState> trajectory;
  int last = kNone;
  for (const auto& [index, state] : states_) {
    const Frame& frame = map.frames[index];
    if (frame.piece != piece || frame.recording != recording) continue;
    if (last != kNone && seconds_between(map, last, index) <= options_.max_gap_s) {
      const auto part = states_between(sensors_.at(recording), map.frames[last], states_.at(last), frame, state);
      trajectory.insert(trajectory.end(), part.begin(), part.end());
    }
    last = index;
  }
  return trajectory;
}

void InertialEstimator::state_fields(auto& file, auto& estimator) {
  file(estimator.has_scale_, estimator.footings_);
  for (auto& [recording, sensor] : estimator.sensors_) {
    imu_calibration_fields(file, sensor.expected);
    imu_calibration_fields(file, sensor.calibration);
    file(sensor.estimates_extrinsics, sensor.estimates_offset, sensor.time_offset_sigma_s);
    file.table(sensor.biases, [&](auto& bias) { file(bias); });
  }
  file.list(estimator.quality_, [&](auto& known) {
    file.optional(known,
                  [&](auto& quality) { file(quality.scale_sigma_share, quality.gravity_sigma_rad, quality.rest_s); });
  });
  file.table(estimator.states_, [&](auto& state) { file(state.world_from_imu, state.velocity_mps, state.bias); });
}

void InertialEstimator::save(BinaryWriter& file) const {
  std::vector<int> in_use;
  for (const auto& [recording, sensor] : sensors_) in_use.push_back(recording);
  file(in_use);
  state_fields(file, *this);
}

void InertialEstimator::restore(BinaryReader& file) {
  std::vector<int> in_use;
  file(in_use);
  std::erase_if(sensors_, [&](const auto& entry) { return !std::ranges::binary_search(in_use, entry.first); });
  state_fields(file, *this);
}

}  // namespace cairn
