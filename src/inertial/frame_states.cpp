#include "inertial/frame_states.h"

#include "base/parallel.h"
#include "base/statistics.h"
#include "inertial/inertial_terms.h"
#include "mapping/map_bundle.h"
#include "mapping/registration.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// What the points say about a frame's pose, condensed to a prior. Nothing if they do not determine it.
std::shared_ptr<BundleFactor> prior_from_points(const Map& map, int frame, const MapperOptions& options) {
  BundleProblem problem = empty_bundle(map, options);
  problem.poses.push_back({map.frames[frame].rig_from_world});
  for (const PointMatch& match : point_matches(map, frame, map.frames[frame].piece))
    add_held_point(map, match, problem);
  if (count_of(problem.points) < options.min_inliers) return nullptr;
  const auto covariance = bundle_covariance(problem, std::array{BundleBlock{BundleBlock::Kind::kPose, 0}});
  return covariance ? pose_prior(frame, problem.poses[0].rig_from_world, *covariance) : nullptr;
}

/// Takes a frame into its neighbour's piece. Positions enter linearly, so only the rotation has to be close.
void pose_by_gyro(Map& map, const ImuSensor& sensor, int neighbour, int index) {
  Frame& frame = map.frames[index];
  const Quat rotation = sensor.rotation_by_gyro(map, neighbour, index);
  frame.rig_from_world = {rotation, -(rotation * map.frames[neighbour].rig_from_world.centre())};
  frame.piece = map.frames[neighbour].piece;
  frame.pose_source = PoseSource::kImu;
  frame.is_keyframe = false;
  frame.left_out_reason.clear();
}

/// Poses the frames that the images did not: within a chain, and up to `reach_s` beyond its ends.
void fill_chain(Map& map, const ImuSensor& sensor, const Chain& chain, double reach_s) {
  const int piece = map.frames[chain[0]].piece;
  const RecordingSpan& span = map.recordings[map.frames[chain[0]].recording];
  for (const int direction : {1, -1}) {
    int neighbour = chain[0];
    for (int index = neighbour + direction; index >= span.begin && index < span.end; index += direction) {
      const Frame& frame = map.frames[index];
      const double beyond_s =
          std::max(seconds_between(map, index, chain[0]), seconds_between(map, chain.back(), index));
      if (beyond_s > reach_s || !sensor.signal.covers(sensor.time_s(frame))) break;
      if (!frame.posed() || (frame.piece == piece && frame.pose_source == PoseSource::kInterpolated)) {
        pose_by_gyro(map, sensor, neighbour, index);
      }
      if (frame.piece == piece) neighbour = index;
    }
  }
}

}  // namespace

std::map<int, BodyState> smooth_frames(Map& map, int piece, ImuSensors& sensors, double max_gap_s,
                                       const MapperOptions& options) {
  InertialSetup setup;
  setup.piece = piece;
  setup.rest = find_rest(map, sensors, chains_of(map, sensors, keyframes_of_piece(map, piece), max_gap_s));
  for (const Chain& chain : chains_of(map, sensors, frames_of_piece(map, piece), max_gap_s)) {
    fill_chain(map, sensors.at(map.frames[chain[0]].recording), chain, max_gap_s / 2);
  }
  const std::vector<Chain> chains = chains_of(map, sensors, frames_of_piece(map, piece), max_gap_s);
  BundleProblem problem;
  for (const Frame& frame : map.frames) problem.poses.push_back({frame.rig_from_world, kAllFixed});
  for (const Chain& chain : chains) {
    const auto prior_of = [&](std::size_t i) {
      const Frame& frame = map.frames[chain[i]];
      return frame.is_keyframe || frame.pose_source == PoseSource::kImu ? nullptr
                                                                        : prior_from_points(map, chain[i], options);
    };
    const auto priors = parallel_map(chain.size(), prior_of, 16);
    for (int i = 0; i < count_of(chain); ++i) {
      if (priors[i]) problem.factors.push_back(priors[i]);
      if (!map.frames[chain[i]].is_keyframe) problem.poses[chain[i]].free = kAllFree;
    }
  }
  InertialTerms terms(problem, map, sensors, chains, std::identity(), setup);
  solve_bundle(problem, inertial_solver_options({.cost_tolerance = 1e-4}));
  terms.store();
  std::map<int, BodyState> states = terms.states();
  for (const auto& [frame, state] : states) map.frames[frame].rig_from_world = problem.poses[frame].rig_from_world;
  return states;
}

std::vector<StampedBodyState> states_between(const ImuSensor& sensor, const Frame& first, const BodyState& from,
                                             const Frame& second, const BodyState& to) {
  const double from_s = sensor.time_s(first);
  const double duration_s = sensor.time_s(second) - from_s;
  const Vec6 bias = (from.bias + to.bias) / 2;
  const BodyState reached = integrate(sensor.signal.steps(from_s, from_s + duration_s), bias).applied_to(from);
  const Vec3 missed_turn = so3_log(to.world_from_imu.rotation * reached.world_from_imu.rotation.conjugate());
  const Vec3 missed_position = to.world_from_imu.translation - reached.world_from_imu.translation;
  const Vec3 missed_velocity = to.velocity_mps - reached.velocity_mps;
  std::vector<StampedBodyState> states;
  ImuMotion motion;
  for (const double time_s : sensor.signal.times_s(from_s, sensor.time_s(second))) {
    for (const ImuStep& step : sensor.signal.steps(from_s + motion.duration_s, time_s)) motion.advance(step, bias);
    // A cubic is the likeliest way for white noise in the acceleration to have caused the miss.
    const double x = motion.duration_s / duration_s;
    BodyState state = motion.applied_to(from);
    state.world_from_imu.rotation = so3_exp(x * missed_turn) * state.world_from_imu.rotation;
    state.world_from_imu.translation +=
        square(x) * ((3 - 2 * x) * missed_position + (x - 1) * duration_s * missed_velocity);
    state.velocity_mps += x * (6 * (1 - x) / duration_s * missed_position + (3 * x - 2) * missed_velocity);
    state.bias += x * (to.bias - from.bias);
    states.push_back({first.time_ns + to_nanoseconds(time_s - from_s), state});
  }
  return states;
}

}  // namespace cairn
