#include "inertial/inertial_terms.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr FreeEntries kFirstEntry = 0b1;
constexpr FreeEntries kFirstThreeEntries = 0b111;

Vec6 first_entry(double value) { return value * Vec6::Unit(0); }

Vec6 two_triples(double first, double second) {
  return (Vec6() << Vec3::Constant(first), Vec3::Constant(second)).finished();
}

ImuNoise no_better_than_cheap(ImuNoise noise) {
  for (const auto source : kNoiseSources) noise.*source = std::max(noise.*source, ImuNoise{}.*source);
  return noise;
}

/// What the errors of two poses from images add to a link. An error of attitude leaks gravity.
Vec9 rough_pose_variances(double duration_s, double step_m) {
  constexpr double kTurnSigmaRad = 1e-3;
  constexpr double kPositionSigmaM = 2e-3;
  constexpr double kStepSigmaShare = 0.01;
  const double leaked_mps = kTurnSigmaRad * kGravityMps2 * duration_s;
  const double position_m = kPositionSigmaM + kStepSigmaShare * step_m + leaked_mps * duration_s / 2;
  return (Vec9() << two_triples(kTurnSigmaRad, leaked_mps), Vec3::Constant(position_m)).finished().cwiseAbs2();
}

}  // namespace

InertialTerms::InertialTerms(BundleProblem& problem, const Map& map, ImuSensors& sensors, std::span<const Chain> chains,
                             const std::function<int(int)>& pose_of, InertialSetup setup)
    : problem_(problem), map_(map), sensors_(sensors), setup_(std::move(setup)) {
  world_.placement = count_of(problem.poses);
  problem.poses.push_back({{setup_.placement.rotation, setup_.placement.translation}, setup_.free_placement});
  world_.scale = add_state(first_entry(setup_.placement.scale), setup_.free_scale ? kFirstEntry : kAllFixed);
  for (const Chain& chain : chains) add_chain(chain, pose_of);
}

int InertialTerms::add_state(const Vec6& value, FreeEntries free) {
  problem_.states.push_back({value, free});
  return count_of(problem_.states) - 1;
}

void InertialTerms::add_scale_prior(double sigma) {
  problem_.factors.push_back(state_prior(world_.scale, problem_.states[world_.scale].value, first_entry(1 / sigma)));
}

/// The priors are wide. They only hold what the motion leaves open.
InertialShared InertialTerms::add_sensor(const ImuSensor& sensor) {
  constexpr double kOffsetSigmaS = 0.02;
  constexpr double kMountingSigmaRad = 0.1;
  constexpr double kLeverSigmaM = 0.3;
  InertialShared shared = world_;
  shared.rig_from_imu = count_of(problem_.poses);
  problem_.poses.push_back(
      {sensor.calibration.rig_from_imu, setup_.free_calibration && sensor.estimates_extrinsics ? kAllFree : kAllFixed});
  shared.time_offset = add_state(first_entry(sensor.calibration.time_offset_s),
                                 setup_.free_calibration && sensor.estimates_offset ? kFirstEntry : kAllFixed);
  problem_.factors.push_back(pose_prior(shared.rig_from_imu, sensor.expected.rig_from_imu,
                                        two_triples(kMountingSigmaRad, kLeverSigmaM).cwiseAbs2().asDiagonal()));
  problem_.factors.push_back(
      state_prior(shared.time_offset, first_entry(sensor.expected.time_offset_s), first_entry(1 / kOffsetSigmaS)));
  return shared;
}

InertialNode InertialTerms::add_node(int frame, int pose, const ImuSensor& sensor) {
  constexpr double kRestSpeedSigmaMps = 0.003;
  const InertialNode node{pose, add_state(Vec6::Zero(), kFirstThreeEntries),
                          add_state(sensor.bias_near(frame), kAllFree), map_.frames[frame].piece == setup_.piece};
  if (std::ranges::any_of(setup_.rest,
                          [&](const RestSpan& rest) { return rest.first <= frame && frame <= rest.last; })) {
    problem_.factors.push_back(state_prior(node.velocity, Vec6::Zero(), two_triples(1 / kRestSpeedSigmaMps, 0)));
  }
  return nodes_[frame] = node;
}

/// The velocities with which the motion leads from one position to the other.
void InertialTerms::guess_velocities(const InertialNode& from, const InertialNode& to, const InertialShared& shared,
                                     const ImuMotion& motion) {
  const BodyState from_standstill = motion.applied_to({body_state(problem_, from, shared).world_from_imu});
  const Vec3 missed =
      body_state(problem_, to, shared).world_from_imu.translation - from_standstill.world_from_imu.translation;
  problem_.states[from.velocity].value.head<3>() = missed / motion.duration_s;
  problem_.states[to.velocity].value.head<3>() = missed / motion.duration_s + from_standstill.velocity_mps;
}

double InertialTerms::step_length_m(int from, int to) const {
  const Frame& first = map_.frames[from];
  const Frame& second = map_.frames[to];
  if (first.piece != second.piece) return 0;
  const double scale = first.piece == setup_.piece ? setup_.placement.scale : 1;
  return scale * (first.rig_from_world.centre() - second.rig_from_world.centre()).norm();
}

void InertialTerms::add_chain(const Chain& chain, const std::function<int(int)>& pose_of) {
  constexpr double kGyroBiasSigma = 0.2;   // rad/s
  constexpr double kAccelBiasSigma = 0.2;  // m/s^2
  const int recording = map_.frames[chain[0]].recording;
  const ImuSensor& sensor = sensors_.at(recording);
  if (!shared_.contains(recording)) shared_[recording] = add_sensor(sensor);
  const InertialShared& shared = shared_[recording];
  std::vector<InertialNode> nodes;
  for (const int frame : chain) nodes.push_back(add_node(frame, pose_of(frame), sensor));
  problem_.factors.push_back(
      state_prior(nodes[0].bias, Vec6::Zero(), two_triples(1 / kGyroBiasSigma, 1 / kAccelBiasSigma)));

  const ImuCalibration& calibration = sensor.calibration;
  const ImuNoise noise = setup_.poses_are_rough ? no_better_than_cheap(calibration.noise) : calibration.noise;
  const auto make_link = [&](std::size_t i) {
    Preintegration measured = preintegrate(sensor.signal, sensor.time_s(map_.frames[chain[i]]),
                                           sensor.time_s(map_.frames[chain[i + 1]]), sensor.bias_near(chain[i]));
    if (setup_.poses_are_rough) {
      measured.fixed_covariance.diagonal().head<9>() +=
          rough_pose_variances(measured.motion.duration_s, step_length_m(chain[i], chain[i + 1]));
    }
    return std::make_shared<InertialFactor>(measured, calibration.time_offset_s, nodes[i], nodes[i + 1], shared, noise);
  };
  const auto factors = parallel_map(chain.size() - 1, make_link, 8);
  for (int i = 0; i < count_of(factors); ++i) {
    guess_velocities(nodes[i], nodes[i + 1], shared, factors[i]->measured().motion);
    links_.push_back({factors[i].get(), count_of(problem_.factors), recording});
    problem_.factors.push_back(factors[i]);
  }
}

Sim3 InertialTerms::placement() const {
  const Rigid3& rigid = problem_.poses[world_.placement].rig_from_world;
  return {problem_.states[world_.scale].value[0], rigid.rotation, rigid.translation};
}

std::map<int, BodyState> InertialTerms::states() const {
  std::map<int, BodyState> states;
  for (const auto& [frame, node] : nodes_) {
    states[frame] = body_state(problem_, node, shared_.at(map_.frames[frame].recording));
  }
  return states;
}

InertialTerms::Sigmas InertialTerms::measure_sigmas() {
  using enum BundleBlock::Kind;
  std::vector<BundleBlock> blocks{{kPose, world_.placement}, {kState, world_.scale}};
  for (const auto& [recording, shared] : shared_) blocks.push_back({kState, shared.time_offset});
  const std::optional<Eigen::MatrixXd> covariance = bundle_covariance(problem_, blocks);
  if (!covariance) return {std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  const Eigen::VectorXd sigmas = covariance->diagonal().cwiseSqrt();
  int block = 2;
  for (const auto& [recording, shared] : shared_) {
    if (setup_.free_calibration) sensors_.at(recording).time_offset_sigma_s = sigmas[6 * block++];
  }
  return {sigmas[6] / std::abs(placement().scale), sigmas.head<3>().norm()};
}

void InertialTerms::store() {
  for (const auto& [recording, shared] : shared_) {
    ImuCalibration& calibration = sensors_.at(recording).calibration;
    calibration.rig_from_imu = problem_.poses[shared.rig_from_imu].rig_from_world;
    calibration.time_offset_s = problem_.states[shared.time_offset].value[0];
  }
  for (const auto& [frame, node] : nodes_) {
    sensors_.at(map_.frames[frame].recording).biases[frame] = problem_.states[node.bias].value;
  }
}

SolverOptions inertial_solver_options(SolverOptions options) {
  constexpr double kInitialDamping = 1e-11;
  options.initial_damping = kInitialDamping;
  options.back_end = LinearBackEnd::kDirect;
  return options;
}

}  // namespace cairn
