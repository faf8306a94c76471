#pragma once

#include <functional>

#include "inertial/chains.h"
#include "inertial/factors.h"
#include "inertial/noise_estimation.h"

namespace cairn {

struct InertialSetup {
  int piece = 0;   ///< The one that is placed. Frames of other pieces are taken to be upright and metric.
  Sim3 placement;  ///< The starting value of upright_from_piece.
  FreeEntries free_placement = kAllFixed;
  bool free_scale = false;
  bool free_calibration = false;  ///< Each sensor's clock offset and extrinsics, as far as it estimates them.
  /// The poses are held at what the images gave. The factors then allow for their errors, and for an IMU no better than
  /// a cheap one.
  bool poses_are_rough = false;
  std::vector<RestSpan> rest;
};

/// A placement's turns about x and y: the direction of gravity.
constexpr FreeEntries kTiltEntries = 0b11;

/// Adds the IMU's unknowns and factors to a bundle problem. Velocities start from the poses, so they never go stale
/// when the map changes. The map must stay as it is until store().
class InertialTerms {
 public:
  /// `pose_of` gives a frame's index in problem.poses, and must not add any.
  InertialTerms(BundleProblem& problem, const Map& map, ImuSensors& sensors, std::span<const Chain> chains,
                const std::function<int(int)>& pose_of, InertialSetup setup);

  std::span<const NoisyLink> links() const { return links_; }
  void add_scale_prior(double sigma);

  Sim3 placement() const;
  /// By frame.
  std::map<int, BodyState> states() const;

  struct Sigmas {
    double scale_share = 0;
    double rotation_rad = 0;  ///< Of the placement.
  };
  /// Also notes each sensor's time_offset_sigma_s. Infinite if the problem is singular.
  Sigmas measure_sigmas();

  /// Gives the sensors their biases and calibrations.
  void store();

 private:
  int add_state(const Vec6& value, FreeEntries free);
  InertialShared add_sensor(const ImuSensor& sensor);
  void add_chain(const Chain& chain, const std::function<int(int)>& pose_of);
  InertialNode add_node(int frame, int pose, const ImuSensor& sensor);
  void guess_velocities(const InertialNode& from, const InertialNode& to, const InertialShared& shared,
                        const ImuMotion& motion);
  double step_length_m(int from, int to) const;

  BundleProblem& problem_;
  const Map& map_;
  ImuSensors& sensors_;
  InertialSetup setup_;
  InertialShared world_;                  ///< Its placement and scale only.
  std::map<int, InertialShared> shared_;  ///< By recording.
  std::map<int, InertialNode> nodes_;     ///< By frame.
  std::vector<NoisyLink> links_;
};

/// Damping starts very low, because stiff inertial links make everything else a weak mode, which it would freeze. For
/// the same reason the solver is direct.
SolverOptions inertial_solver_options(SolverOptions options = {});

}  // namespace cairn
