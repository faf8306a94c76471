#pragma once

#include "inertial/inertial_estimator.h"
#include "simulate/simulation.h"

namespace cairn {

/// Ten frames a second of the room's tour, with an IMU.
SimulationOptions flight_options(double duration_s, SimulatedRig rig = SimulatedRig::kMono);

/// A simulated recording and the map that the images alone would give, made without rendering any. Each blackout starts
/// a new piece, and each piece has a world, and for one camera a scale, of its own.
class Flight {
 public:
  explicit Flight(const SimulationOptions& options, int frames_per_keyframe = 3);

  /// Adds the pieces of another flight, as a second recording.
  void append(const Flight& other);

  Imu& imu() { return *recordings[0].imu; }

  /// The inertial stage.
  InertialEstimator start(const InertialOptions& options = {});
  /// That stage, and the final poses.
  InertialEstimator run(const InertialOptions& options = {});

  /// The RMS error of the main piece's positions, after a turn about z and a shift.
  double position_error_m() const;
  /// The angle between the main piece's z axis and the true one, at the worst frame.
  double tilt_error_deg() const;
  /// The main piece's scale over the true one, less one.
  double scale_error() const;

  Simulation simulation;
  std::vector<Recording> recordings;
  Map map;
  std::vector<Rigid3> true_world_from_rig;

 private:
  void add_keyframe(int index, int previous, Random& random);
  void follow(int index, int keyframe, Random& random);

  std::vector<Vec3> true_points_;
};

}  // namespace cairn
