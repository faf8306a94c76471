#pragma once

#include "inertial/chains.h"

namespace cairn {

/// A linear fit of the accelerations that the images show to those that the accelerometer felt.
struct StretchFit {
  double scale = 0;             ///< Metres for each unit of the piece. Not negative.
  Vec3 gravity = Vec3::Zero();  ///< In the piece's axes.
  double misfit_mps2 = 0;
  double excitation = 0;  ///< The scale over its standard deviation.
};

/// Fits scale, gravity and a constant bias to a chain of one piece, without velocities: each three frames in a row give
/// one acceleration. The accelerometer is read through `accel_correction`.
StretchFit fit_stretch(const Map& map, const Chain& stretch, const ImuSensor& sensor, const Rigid3& rig_from_imu,
                       const Mat3& accel_correction = Mat3::Identity());

struct ExcitedStretch {
  Chain frames;  ///< Empty if no chain is long enough.
  StretchFit fit;
};

/// The part of these chains that shows the scale best. It is short enough for the images not to drift within it.
ExcitedStretch best_excited_stretch(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains);

/// The accelerometer's reading at each frame, in the axes of the frame's piece. On average it points up.
std::vector<Vec3> felt_forces(const Map& map, const ImuSensors& sensors, std::span<const Chain> chains);
Vec3 mean_of(std::span<const Vec3> vectors);

}  // namespace cairn
