#pragma once

#include "io/calibration/calibration_file.h"
#include "scene/recording.h"

// Gives a listed recording its cameras: calibrated ones that fit the images, or first guesses.
namespace cairn {

/// Reads every header. Unusable images move to Recording::skipped. Images that the calibration does not cover share a
/// camera where their size and EXIF agree.
void assign_photo_cameras(Calibration calibration, Recording& recording);

/// One camera for each of the rig's, sized by its first readable image.
void assign_rig_cameras(Calibration calibration, Recording& recording);

}  // namespace cairn
