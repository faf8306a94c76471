#pragma once

#include <span>

#include "planar/landmarks/sighting_model.h"

namespace cairn {

/// Two values that depend on a landmark, and on the pose or a second landmark.
struct StateLink {
  int slot = 0;
  Mat2 by_slot = Mat2::Zero();
  int other_slot = kNone;  ///< kNone for the pose.
  Mat23 by_other = Mat23::Zero();
  Vec2 innovation = Vec2::Zero();
  Mat2 noise = Mat2::Zero();
};

/// A pose and landmarks under one covariance, updated in the invariant form that keeps it consistent (Barrau and
/// Bonnabel, 2015).
class JointState {
 public:
  struct Slot {
    int landmark;
    Vec2 position;
    int first_seen;  ///< Epochs.
    int last_seen;
    int sightings = 1;
  };

  std::vector<Slot> slots;

  UncertainRigid2 pose() const { return {pose_, block<3, 3>(0, 0)}; }
  Mat2 covariance_of(int slot) const { return block<2, 2>(row_of(slot), row_of(slot)); }

  StateLink link_of(int slot, const RangeBearing& sighting, const SightingModel& model) const;
  /// Between what two links expect, without their noise.
  Mat2 covariance(const StateLink& a, const StateLink& b) const;

  void predict(const UncertainRigid2& motion);
  /// Returns the innovations' negative log-likelihood.
  double correct(std::span<const StateLink> links);
  void add(int landmark, int epoch, const RangeBearing& sighting, const SightingModel& model);
  /// The last one takes its slot.
  void remove(int slot);

 private:
  static int row_of(int slot) { return slot == kNone ? 0 : 3 + 2 * slot; }
  int size() const { return row_of(static_cast<int>(slots.size())); }

  template <int R, int C>
  Eigen::Matrix<double, R, C> block(int row, int column) const {
    Eigen::Matrix<double, R, C> part;
    for (int i = 0; i < R * C; ++i)
      part(i % R, i / R) = covariance_(std::max(row + i % R, column + i / R), std::min(row + i % R, column + i / R));
    return part;
  }
  Eigen::VectorXd column(int index) const;
  void take_step(const Eigen::VectorXd& step);

  Rigid2 pose_;
  Eigen::MatrixXd covariance_ =
      Eigen::MatrixXd::Zero(3, 3);  ///< Its lower triangle, with room for a row more at least.
};

}  // namespace cairn
