#include "inertial/factors.h"

#include <Eigen/Cholesky>

namespace cairn {
namespace {

/// The first column of each block of an InertialFactor. The second node's blocks follow the first's.
constexpr int kPoseColumn = 0;
constexpr int kVelocityColumn = 6;
constexpr int kBiasColumn = 12;
constexpr int kNodeColumns = 18;
constexpr int kPlacementColumn = 36;
constexpr int kScaleColumn = 42;
constexpr int kExtrinsicsColumn = 48;
constexpr int kOffsetColumn = 54;
using InertialJacobian = Eigen::Matrix<double, 15, 60>;

template <typename Matrix>
Matrix whitening_of(const Matrix& covariance) {
  return covariance.llt().matrixL().solve(Matrix::Identity());
}

Sim3 upright_from_node_world(const BundleProblem& problem, const InertialNode& node, const InertialShared& shared) {
  if (!node.placed) return {};
  const Rigid3& placement = problem.poses[shared.placement].rig_from_world;
  return {problem.states[shared.scale].value[0], placement.rotation, placement.translation};
}

/// Carries `by_body`, the Jacobian by a turn and a shift of one node's IMU in the upright world, on to the blocks.
void chain_body_pose(const BundleProblem& problem, const InertialNode& node, const InertialShared& shared,
                     const Mat96& by_body, int pose_column, InertialJacobian& jacobian) {
  const Sim3 placement = upright_from_node_world(problem, node, shared);
  const Rigid3 world_from_rig = problem.poses[node.pose].rig_from_world.inverse();
  const Rigid3 upright_from_rig = placement.move(world_from_rig);
  const Vec3 lever = problem.poses[shared.rig_from_imu].rig_from_world.translation;
  const Mat3 rotation(upright_from_rig.rotation);
  const Mat3 zero = Mat3::Zero();
  Mat6 body_by_step;
  body_by_step << rotation, zero, -rotation * skew(lever), rotation;
  jacobian.block<9, 6>(0, kExtrinsicsColumn) += by_body.lazyProduct(body_by_step);
  body_by_step.rightCols<3>() *= placement.scale;
  jacobian.block<9, 6>(0, pose_column) = -by_body.lazyProduct(body_by_step);
  if (!node.placed) return;
  body_by_step << Mat3::Identity(), zero, -skew(upright_from_rig * lever), Mat3::Identity();
  jacobian.block<9, 6>(0, kPlacementColumn) += by_body.lazyProduct(body_by_step);
  jacobian.block<9, 1>(0, kScaleColumn) += by_body.rightCols<3>() * (placement.rotation * world_from_rig.translation);
}

class InertialStatePrior : public BundleFactor {
 public:
  InertialStatePrior(int state, const Vec6& mean, const Vec6& weights)
      : state_(state), mean_(mean), weights_(weights) {}

  std::vector<BundleBlock> blocks() const override { return {{BundleBlock::Kind::kState, state_}}; }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    if (jacobian != nullptr) *jacobian = weights_.asDiagonal();
    return weights_.cwiseProduct(problem.states[state_].value - mean_);
  }

 private:
  int state_;
  Vec6 mean_;
  Vec6 weights_;
};

class InertialPosePrior : public BundleFactor {
 public:
  InertialPosePrior(int pose, const Rigid3& mean, const Mat6& covariance)
      : pose_(pose), inverse_mean_(mean.inverse()), whitening_(whitening_of(covariance)) {}

  std::vector<BundleBlock> blocks() const override { return {{BundleBlock::Kind::kPose, pose_}}; }

  Eigen::VectorXd evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const override {
    const Rigid3 change = problem.poses[pose_].rig_from_world * inverse_mean_;
    const Vec3 turn = so3_log(change.rotation);
    if (jacobian != nullptr) {
      Mat6 by_step;
      by_step << so3_right_jacobian_inverse(-turn), Mat3::Zero(), -skew(change.translation), Mat3::Identity();
      *jacobian = Mat6(whitening_ * by_step);
    }
    return Vec6(whitening_ * (Vec6() << turn, change.translation).finished());
  }

 private:
  int pose_;
  Rigid3 inverse_mean_;
  Mat6 whitening_;
};

}  // namespace

BodyState body_state(const BundleProblem& problem, const InertialNode& node, const InertialShared& shared) {
  const Rigid3 world_from_rig =
      upright_from_node_world(problem, node, shared).move(problem.poses[node.pose].rig_from_world.inverse());
  return {world_from_rig * problem.poses[shared.rig_from_imu].rig_from_world,
          problem.states[node.velocity].value.head<3>(), problem.states[node.bias].value};
}

InertialFactor::InertialFactor(const Preintegration& measured, double time_offset_s, const InertialNode& from,
                               const InertialNode& to, const InertialShared& shared, const ImuNoise& noise)
    : measured_(measured), time_offset_s_(time_offset_s), nodes_{from, to}, shared_(shared) {
  set_noise(noise);
}

void InertialFactor::set_noise(const ImuNoise& noise) { whitening_ = whitening_of(measured_.covariance(noise)); }

std::vector<BundleBlock> InertialFactor::blocks() const {
  using enum BundleBlock::Kind;
  const auto& [from, to] = nodes_;
  return {{kPose, from.pose},
          {kState, from.velocity},
          {kState, from.bias},
          {kPose, to.pose},
          {kState, to.velocity},
          {kState, to.bias},
          {kPose, shared_.placement},
          {kState, shared_.scale},
          {kPose, shared_.rig_from_imu},
          {kState, shared_.time_offset}};
}

Eigen::VectorXd InertialFactor::evaluate(const BundleProblem& problem, Eigen::MatrixXd* jacobian) const {
  const BodyState from = body_state(problem, nodes_[0], shared_);
  const BodyState to = body_state(problem, nodes_[1], shared_);
  const double delay_s = problem.states[shared_.time_offset].value[0] - time_offset_s_;
  const Vec9 correction = measured_.by_bias * (from.bias - measured_.bias) + delay_s * measured_.by_delay;
  const ImuMotion motion = measured_.motion.changed(correction);
  const double duration_s = motion.duration_s;

  const Quat start_from_world = from.world_from_imu.rotation.conjugate();
  const Vec3 gained = to.velocity_mps - from.velocity_mps - duration_s * gravity_mps2();
  const Vec3 moved = to.world_from_imu.translation - from.world_from_imu.translation -
                     duration_s * (from.velocity_mps + duration_s / 2 * gravity_mps2());
  const Vec3 turn_error = so3_log(start_from_world * to.world_from_imu.rotation * motion.rotation.conjugate());
  Vec15 error;
  error << turn_error, start_from_world * gained - motion.velocity, start_from_world * moved - motion.position,
      to.bias - from.bias;
  if (jacobian == nullptr) return whitening_.lazyProduct(error);

  InertialJacobian raw = InertialJacobian::Zero();
  const Mat3 rotation(start_from_world);
  const Mat3 by_turn = so3_right_jacobian_inverse(-turn_error) * rotation;
  const Mat3 zero = Mat3::Zero();
  Mat96 by_body;
  by_body << -by_turn, zero, rotation * skew(gained), zero, rotation * skew(moved), -rotation;
  chain_body_pose(problem, nodes_[0], shared_, by_body, kPoseColumn, raw);
  by_body << by_turn, zero, zero, zero, zero, rotation;
  chain_body_pose(problem, nodes_[1], shared_, by_body, kNodeColumns + kPoseColumn, raw);
  raw.block<6, 3>(3, kVelocityColumn) << -rotation, -duration_s * rotation;
  raw.block<3, 3>(3, kNodeColumns + kVelocityColumn) = rotation;

  Eigen::Matrix<double, 9, 9> by_correction = -Eigen::Matrix<double, 9, 9>::Identity();
  by_correction.topLeftCorner<3, 3>() =
      -so3_right_jacobian_inverse(turn_error) * so3_right_jacobian(-correction.head<3>());
  raw.block<15, 6>(0, kBiasColumn) << by_correction.lazyProduct(measured_.by_bias), -Mat6::Identity();
  raw.block<6, 6>(9, kNodeColumns + kBiasColumn).setIdentity();
  raw.block<9, 1>(0, kOffsetColumn) = by_correction.lazyProduct(measured_.by_delay);
  *jacobian = whitening_.lazyProduct(raw);
  return whitening_.lazyProduct(error);
}

std::shared_ptr<BundleFactor> state_prior(int state, const Vec6& mean, const Vec6& weights) {
  return std::make_shared<InertialStatePrior>(state, mean, weights);
}

std::shared_ptr<BundleFactor> pose_prior(int pose, const Rigid3& mean, const Mat6& covariance) {
  return std::make_shared<InertialPosePrior>(pose, mean, covariance);
}

}  // namespace cairn
