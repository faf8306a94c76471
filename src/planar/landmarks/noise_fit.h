#pragma once

#include "planar/landmarks/sighting_model.h"

namespace cairn {

/// The model under which a filter of short memory finds the log likeliest. Sigmas that the options give are held.
/// Throws InputError if the bearings fit far better mirrored.
SightingModel fit_sighting_model(const SightingLog& log, const LandmarkOptions& options);

}  // namespace cairn
