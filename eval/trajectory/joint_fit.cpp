#include "eval/trajectory/joint_fit.h"

#include <Eigen/Cholesky>

#include "base/statistics.h"

namespace cairn {
namespace {

/// A step: the world's turn (0-2), shift (3-5) and scale (6), then the body transform's turn (7-9) and shift (10-12).
constexpr int kJointUnknowns = 13;
constexpr int kWorldUnknowns = 7;
using JointStep = Eigen::Matrix<double, kJointUnknowns, 1>;
using JointMatrix = Eigen::Matrix<double, kJointUnknowns, kJointUnknowns>;
using JointJacobian = Eigen::Matrix<double, 3, kJointUnknowns, Eigen::RowMajor>;

constexpr int kMostJointIterations = 15;
constexpr double kSmallestJointGain = 1e-3;
/// Errors below this, in radians or as a share of the path's spread, are all as good as zero.
constexpr double kExactFit = 1e-7;
/// The pull of the body transform towards the identity, for each metre and radian. Errors along a trajectory are
/// correlated, so it is weighed against about ten poses, however many there are.
constexpr double kBodyPriorWeight = 0.1;

/// The scale goes on the reference's side. On the estimate's, a body transform could shrink an orbit to its centre and
/// a scale of zero would then fit it perfectly.
struct JointState {
  Rigid3 world;
  double reference_scale = 1;
  Rigid3 body;
};

/// Both sides about their means, and the estimate at the reference's size.
PosePairs centred_pairs(PosePairs pairs, const PathSpread& reference) {
  const PathSpread estimate = path_spread(pairs.estimate);
  const double scale = reference.rms > 0 && estimate.rms > 0 ? reference.rms / estimate.rms : 1;
  for (Rigid3& pose : pairs.reference) pose.translation -= reference.mean;
  for (Rigid3& pose : pairs.estimate) pose.translation = scale * (pose.translation - estimate.mean);
  return pairs;
}

/// The axis of a turn times the sine of its angle, which unlike so3_log does not jump at half a turn.
Vec3 turn_vector(const Quat& turn) { return 2 * turn.w() * turn.vec(); }

/// The world's rotation carries the estimate's positions, and the axes it turns about, onto the reference's, whatever
/// the body's rotation is.
JointState first_joint_state(const PosePairs& pairs, bool with_body) {
  Mat3 positions = Mat3::Zero();
  Mat3 turns = Mat3::Zero();
  const auto count = static_cast<double>(pairs.size());
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Rigid3& reference = pairs.reference[i];
    const Rigid3& estimate = pairs.estimate[i];
    positions += reference.translation * estimate.translation.transpose();
    if (!pairs.has_rotations) continue;
    const std::size_t j = (i + pairs.size() / 7 + 1) % pairs.size();
    turns += with_body ? Mat3(turn_vector(pairs.reference[j].rotation * reference.rotation.conjugate()) *
                              turn_vector(pairs.estimate[j].rotation * estimate.rotation.conjugate()).transpose())
                       : (reference.rotation * estimate.rotation.conjugate()).toRotationMatrix();
  }
  constexpr double kSmallTurnRad = 0.1;
  JointState state;
  const Mat3 evidence = positions.normalized() + turns / std::max(turns.norm(), count * square(kSmallTurnRad));
  state.world.rotation = Quat(nearest_rotation(evidence)).normalized();
  if (!with_body || !pairs.has_rotations) return state;
  Mat3 offsets = Mat3::Zero();
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    offsets += (pairs.reference[i].rotation.conjugate() * state.world.rotation * pairs.estimate[i].rotation).matrix();
  }
  state.body.rotation = Quat(nearest_rotation(offsets)).normalized();
  return state;
}

/// The means over the pairs of J'J, J'r and r'r.
struct JointTerm {
  JointMatrix hessian = JointMatrix::Zero();
  JointStep gradient = JointStep::Zero();
  double mean_square = 0;

  void add(const JointJacobian& jacobian, const Vec3& residual, double share) {
    const JointJacobian weighted = share * jacobian;
    hessian += jacobian.transpose().lazyProduct(weighted);
    gradient += weighted.transpose().lazyProduct(residual);
    mean_square += share * residual.squaredNorm();
  }
};

/// The terms of positions and of rotations. The latter's Jacobian is that of a small residual; its gradient is exact.
std::pair<JointTerm, JointTerm> joint_terms(const PosePairs& pairs, const JointState& state) {
  JointTerm positions;
  JointTerm rotations;
  const double share = 1 / static_cast<double>(pairs.size());
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Rigid3 target = pairs.reference[i] * state.body;
    const Mat3 world_from_body = pairs.reference[i].rotation.toRotationMatrix();
    const Vec3 turned = state.world.rotation * pairs.estimate[i].translation;
    JointJacobian jacobian;
    jacobian << -skew(turned), Mat3::Identity(), -target.translation, Mat3::Zero(),
        -state.reference_scale * world_from_body;
    positions.add(jacobian, turned + state.world.translation - state.reference_scale * target.translation, share);
    if (!pairs.has_rotations) continue;
    jacobian << Mat3::Identity(), Mat3::Zero(), Vec3::Zero(), -world_from_body, Mat3::Zero();
    const Quat error = state.world.rotation * pairs.estimate[i].rotation * target.rotation.conjugate();
    rotations.add(jacobian, so3_log(error), share);
  }
  return {positions, rotations};
}

JointState stepped_joint_state(JointMatrix hessian, JointStep gradient, JointState state, bool with_body) {
  constexpr int kBodyUnknowns = kJointUnknowns - kWorldUnknowns;
  hessian.diagonal().head<kWorldUnknowns>().array() += kExactFit;
  hessian.diagonal().tail<kBodyUnknowns>().array() += kBodyPriorWeight;
  gradient.segment<3>(7) += kBodyPriorWeight * so3_log(state.body.rotation);
  gradient.segment<3>(10) += kBodyPriorWeight * state.body.translation;
  if (!with_body) {
    hessian.topRightCorner<kWorldUnknowns, kBodyUnknowns>().setZero();
    hessian.bottomLeftCorner<kBodyUnknowns, kWorldUnknowns>().setZero();
    gradient.tail<kBodyUnknowns>().setZero();
  }
  const JointStep step = -hessian.ldlt().solve(gradient);
  state.world.rotation = (so3_exp(step.head<3>()) * state.world.rotation).normalized();
  state.world.translation += step.segment<3>(3);
  state.reference_scale = std::max(0.0, state.reference_scale + step[6]);  // A negative scale would mirror the path.
  state.body.rotation = (so3_exp(step.segment<3>(7)) * state.body.rotation).normalized();
  state.body.translation += step.segment<3>(10);
  return state;
}

}  // namespace

JointFit fit_jointly(const PosePairs& pairs, bool with_body) {
  const PathSpread spread = path_spread(pairs.reference);
  const PosePairs centred = centred_pairs(pairs, spread);
  JointState state = first_joint_state(centred, with_body);
  JointFit fit;
  double best_cost = INFINITY;
  for (int iteration = 0; iteration < kMostJointIterations; ++iteration) {
    const auto [positions, rotations] = joint_terms(centred, state);
    const double position_variance = positions.mean_square + square(kExactFit * (spread.rms > 0 ? spread.rms : 1));
    const double rotation_variance = rotations.mean_square + square(kExactFit);
    const double cost = position_variance * rotation_variance;
    const bool converged = std::abs(cost / best_cost - 1) < kSmallestJointGain;
    if (cost < best_cost) {
      best_cost = cost;
      fit = {state.body, std::sqrt(positions.mean_square), std::sqrt(rotations.mean_square)};
    }
    if (converged) break;
    state = stepped_joint_state(positions.hessian / position_variance + rotations.hessian / rotation_variance,
                                positions.gradient / position_variance + rotations.gradient / rotation_variance, state,
                                with_body);
  }
  return fit;
}

}  // namespace cairn
