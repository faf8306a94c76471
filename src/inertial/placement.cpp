#include "inertial/placement.h"

#include <set>

#include "base/log.h"
#include "base/statistics.h"
#include "inertial/inertial_terms.h"
#include "inertial/stretch_fit.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

struct SolvedPlacement {
  Sim3 upright_from_piece;
  InertialTerms::Sigmas sigmas;
  double misfit = 0;  ///< The RMS residual, in standard deviations.
};

/// `scale_sigma`, if positive, holds the scale near its starting value.
SolvedPlacement solve_placement(const Map& map, ImuSensors& sensors, std::vector<Chain> chains, InertialSetup setup,
                                double scale_sigma = 0) {
  constexpr int kIntegrations = 2;  // Biases and the clock offset enter to first order only.
  constexpr int kRedundancyPerLink = 6;
  setup.poses_are_rough = true;
  for (Chain& chain : chains) chain = thinned(map, chain);
  SolvedPlacement solved;
  for (int round = 0; round < kIntegrations; ++round) {
    BundleProblem problem;
    for (const Frame& frame : map.frames) problem.poses.push_back({frame.rig_from_world, kAllFixed});
    InertialTerms terms(problem, map, sensors, chains, std::identity(), setup);
    if (scale_sigma > 0) terms.add_scale_prior(scale_sigma);
    const SolverSummary summary = solve_bundle(problem, inertial_solver_options({.cost_tolerance = 1e-4}));
    solved = {terms.placement(), terms.measure_sigmas(),
              std::sqrt(2 * summary.final_cost / (kRedundancyPerLink * count_of(terms.links())))};
    terms.store();
    setup.placement = solved.upright_from_piece;
  }
  log_detail("placed piece {}: scale {:.5g} +- {:.2f} %, rotation +- {:.2f} deg, misfit {:.2f}", setup.piece,
             setup.placement.scale, 100 * solved.sigmas.scale_share, to_degrees(solved.sigmas.rotation_rad),
             solved.misfit);
  return solved;
}

Quat turn_upright(const Vec3& up) {
  const Vec3 axis = up.cross(Vec3::UnitZ());
  return so3_exp(angle_between(up, Vec3::UnitZ()) * (axis.isZero() ? Vec3::UnitX() : axis.normalized()));
}

/// Two keyframes of one recording with no frame of either piece between them.
struct Seam {
  int known = kNone;  ///< In the upright piece.
  int other = kNone;
};

/// The shortest one to a piece that is not in `refused`.
Seam shortest_seam(const Map& map, int piece, const ImuSensors& sensors, const std::set<int>& refused,
                   double max_gap_s) {
  std::vector<int> frames;
  for (int index = 0; index < count_of(map.frames); ++index) {
    const Frame& frame = map.frames[index];
    if (frame.is_keyframe && frame.posed() && !refused.contains(frame.piece)) frames.push_back(index);
  }
  Seam seam;
  double shortest_s = std::numeric_limits<double>::infinity();
  for (const Chain& chain : chains_of(map, sensors, frames, max_gap_s)) {
    for (int i = 0; i + 1 < count_of(chain); ++i) {
      const bool leaves = map.frames[chain[i]].piece == piece;
      const double gap_s = seconds_between(map, chain[i], chain[i + 1]);
      if (leaves == (map.frames[chain[i + 1]].piece == piece) || gap_s >= shortest_s) continue;
      shortest_s = gap_s;
      seam = leaves ? Seam{chain[i], chain[i + 1]} : Seam{chain[i + 1], chain[i]};
    }
  }
  return seam;
}

/// The rotation is the gyroscope's. Position and scale enter linearly, so a guess will do: the rig has not moved, and
/// sees things as far away as before.
Sim3 guess_placement(const Map& map, const ImuSensor& sensor, const Seam& seam, bool has_scale) {
  const Rigid3& rig_from_piece = map.frames[seam.other].rig_from_world;
  const double known_distance = typical_distance(map, seam.known);
  const double other_distance = typical_distance(map, seam.other);
  Sim3 guess;
  if (!has_scale && known_distance > 0 && other_distance > 0) guess.scale = known_distance / other_distance;
  guess.rotation = sensor.rotation_by_gyro(map, seam.known, seam.other).conjugate() * rig_from_piece.rotation;
  guess.translation = map.frames[seam.known].rig_from_world.centre() - guess * rig_from_piece.centre();
  return guess;
}

std::vector<int> keyframes_around(const Map& map, const Seam& seam) {
  constexpr double kReachS = 20;
  const Frame& known = map.frames[seam.known];
  const RecordingSpan& span = map.recordings[known.recording];
  std::vector<int> frames;
  for (int index = span.begin; index < span.end; ++index) {
    const Frame& frame = map.frames[index];
    if (!frame.is_keyframe || (frame.piece != known.piece && frame.piece != map.frames[seam.other].piece)) continue;
    const int end = frame.piece == known.piece ? seam.known : seam.other;
    if (std::abs(seconds_between(map, end, index)) < kReachS) frames.push_back(index);
  }
  return frames;
}

bool join_at(Map& map, const Seam& seam, ImuSensors& sensors, const PlacementOptions& options) {
  constexpr double kMaxMisfit = 8;
  constexpr double kMaxRotationSigmaRad = to_radians(5);  // Reached if the IMU has a gap there too.
  const int piece = map.frames[seam.known].piece;
  const int other = map.frames[seam.other].piece;
  ImuSensor& sensor = sensors.at(map.frames[seam.known].recording);
  const std::map<int, Vec6> biases = sensor.biases;
  InertialSetup setup;
  setup.piece = other;
  setup.placement = guess_placement(map, sensor, seam, options.has_scale);
  setup.free_placement = kAllFree;
  setup.free_scale = !options.has_scale;
  const SolvedPlacement solved =
      solve_placement(map, sensors, chains_of(map, sensors, keyframes_around(map, seam), options.max_gap_s), setup,
                      setup.placement.scale);
  if (!(solved.misfit < kMaxMisfit && solved.upright_from_piece.scale > 0 &&
        solved.sigmas.rotation_rad < kMaxRotationSigmaRad)) {
    sensor.biases = biases;
    return false;
  }
  absorb_piece(map, piece, other, solved.upright_from_piece);
  return true;
}

}  // namespace

Sim3 levelling_of(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains) {
  return {.rotation = turn_upright(mean_of(felt_forces(map, sensors, chains)))};
}

bool start_inertial_piece(Map& map, int piece, ImuSensors& sensors, const PlacementOptions& options) {
  constexpr double kMinExcitation = 4;
  constexpr double kMaxScaleSigmaShare = 0.25;
  const std::vector<Chain> chains = chains_of(map, sensors, keyframes_of_piece(map, piece), options.max_gap_s);
  if (chains.empty()) return false;
  InertialSetup setup;
  setup.piece = piece;
  setup.placement = levelling_of(map, sensors, chains);
  setup.free_placement = kTiltEntries;
  setup.free_scale = !options.has_scale;
  setup.free_calibration = true;
  ImuSensors trial = sensors;
  const ExcitedStretch stretch = best_excited_stretch(map, sensors, chains);
  if (stretch.fit.excitation >= kMinExcitation) {
    setup.placement = {options.has_scale ? 1 : stretch.fit.scale, turn_upright(-stretch.fit.gravity)};
    setup.placement = solve_placement(map, trial, {stretch.frames}, setup).upright_from_piece;
  } else if (!options.has_scale) {
    return false;
  }
  const SolvedPlacement solved = solve_placement(map, trial, chains, setup);
  if (!(solved.upright_from_piece.scale > 0 && solved.sigmas.scale_share < kMaxScaleSigmaShare)) return false;
  sensors = std::move(trial);
  transform_piece(map, piece, solved.upright_from_piece);
  return true;
}

int join_pieces_by_imu(Map& map, int piece, ImuSensors& sensors, const PlacementOptions& options) {
  std::set<int> refused;
  for (int joined = 0;;) {
    const Seam seam = shortest_seam(map, piece, sensors, refused, options.max_gap_s);
    if (seam.known == kNone) return joined;
    if (join_at(map, seam, sensors, options)) {
      ++joined;
    } else {
      refused.insert(map.frames[seam.other].piece);
    }
  }
}

}  // namespace cairn
