#include "planar/landmarks/joint_state.h"

#include <Eigen/Dense>

#include "base/statistics.h"

namespace cairn {

Eigen::VectorXd JointState::column(int index) const {
  Eigen::VectorXd whole(size());
  whole << covariance_.row(index).head(index).transpose(), covariance_.col(index).segment(index, size() - index);
  return whole;
}

StateLink JointState::link_of(int slot, const RangeBearing& sighting, const SightingModel& model) const {
  const SightingError error(pose_, slots[slot].position, sighting);
  return {slot, error.by_landmark, kNone, error.by_pose, error.innovation, model.covariance(sighting.range_m)};
}

Mat2 JointState::covariance(const StateLink& a, const StateLink& b) const {
  const int own_a = row_of(a.slot);
  const int own_b = row_of(b.slot);
  const int other_a = row_of(a.other_slot);
  const int other_b = row_of(b.other_slot);
  return (a.by_other * block<3, 3>(other_a, other_b) + a.by_slot * block<2, 3>(own_a, other_b)) *
             b.by_other.transpose() +
         (a.by_other * block<3, 2>(other_a, own_b) + a.by_slot * block<2, 2>(own_a, own_b)) * b.by_slot.transpose();
}

void JointState::predict(const UncertainRigid2& motion) {
  const Mat3 by_pose = pose_.product_by_self(motion.mean);
  const UncertainRigid2 moved = pose() * motion;
  pose_ = moved.mean;
  covariance_.topLeftCorner<3, 3>() = moved.covariance;
  for (int axis = 0; axis < 2; ++axis)
    covariance_.col(axis).segment(3, size() - 3) += by_pose(axis, 2) * covariance_.col(2).segment(3, size() - 3);
}

double JointState::correct(std::span<const StateLink> links) {
  const int rows = 2 * count_of(links);
  Eigen::MatrixXd shared = Eigen::MatrixXd::Zero(size(), rows);
  Eigen::VectorXd innovation(rows);
  for (int i = 0; i < count_of(links); ++i) {
    const StateLink& link = links[i];
    for (int axis = 0; axis < 2; ++axis)
      shared.middleCols<2>(2 * i).noalias() += column(row_of(link.slot) + axis) * link.by_slot.col(axis).transpose();
    for (int axis = 0; axis < (link.other_slot == kNone ? 3 : 2); ++axis)
      shared.middleCols<2>(2 * i).noalias() +=
          column(row_of(link.other_slot) + axis) * link.by_other.col(axis).transpose();
    innovation.segment<2>(2 * i) = link.innovation;
  }
  Eigen::MatrixXd spread(rows, rows);
  for (int i = 0; i < count_of(links); ++i) {
    for (int j = 0; j <= i; ++j) spread.block<2, 2>(2 * i, 2 * j) = covariance(links[i], links[j]);
    spread.block<2, 2>(2 * i, 2 * i) += links[i].noise;
  }
  const Eigen::LLT<Eigen::MatrixXd> factor(spread.selfadjointView<Eigen::Lower>());
  if (factor.info() != Eigen::Success) return 0;
  factor.matrixU().solveInPlace<Eigen::OnTheRight>(shared);
  innovation = factor.matrixL().solve(innovation);
  covariance_.topLeftCorner(size(), size()).selfadjointView<Eigen::Lower>().rankUpdate(shared, -1);
  take_step(shared * innovation);
  return innovation.squaredNorm() / 2 + factor.matrixLLT().diagonal().array().log().sum();
}

/// Places move along arcs, and the heading's share in their uncertainty moves with them.
void JointState::take_step(const Eigen::VectorXd& step) {
  const Mat2 along_arc = so3_right_jacobian(-step[2] * Vec3::UnitZ()).topLeftCorner<2, 2>();
  Eigen::VectorXd carried = Eigen::VectorXd::Zero(size());
  for (int slot = kNone; slot < count_of(slots); ++slot) {
    const Vec2 shift = along_arc * step.segment<2>(row_of(slot));
    (slot == kNone ? pose_.translation : slots[slot].position) += shift;
    carried.segment<2>(row_of(slot)) = perpendicular(shift);
  }
  pose_.angle_rad = wrapped_angle(pose_.angle_rad + step[2]);
  const Eigen::VectorXd of_heading = column(2) + covariance_(2, 2) / 2 * carried;
  covariance_.topLeftCorner(size(), size()).selfadjointView<Eigen::Lower>().rankUpdate(carried, of_heading);
}

void JointState::add(int landmark, int epoch, const RangeBearing& sighting, const SightingModel& model) {
  const int row = size();
  if (row + 3 > covariance_.rows()) covariance_.conservativeResizeLike(Eigen::MatrixXd::Zero(2 * row, 2 * row));
  slots.push_back({landmark, sighted_place(pose_, sighting), epoch, epoch});
  const StateLink link = link_of(count_of(slots) - 1, sighting, model);
  const Mat2 by_sighting = link.by_slot.inverse();
  const Mat23 by_pose = -by_sighting * link.by_other;
  for (int i = 0; i < row; ++i) covariance_.block<2, 1>(row, i) = by_pose * block<3, 1>(0, i);
  covariance_.block<2, 2>(row, row) =
      by_pose * block<3, 3>(0, 0) * by_pose.transpose() + by_sighting * link.noise * by_sighting.transpose();
}

void JointState::remove(int slot) {
  const int last = count_of(slots) - 1;
  for (int axis = 0; axis < 2 && slot != last; ++axis) {
    const int to = row_of(slot) + axis;
    const Eigen::VectorXd moved = column(row_of(last) + axis);
    covariance_.row(to).head(to) = moved.head(to).transpose();
    covariance_.col(to).segment(to, size() - to) = moved.tail(size() - to);
  }
  covariance_.block<2, 2>(row_of(slot), row_of(slot)) = covariance_of(last);
  slots[slot] = slots[last];
  slots.pop_back();
}

}  // namespace cairn
