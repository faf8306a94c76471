#pragma once

#include "pipelines/report/content.h"

namespace cairn {

/// What viewer.js draws: a list of models, thinned, each turned so that y is up and moved to its middle. Arrays are
/// base64 of bytes (colours) or of 32-bit floats.
Json scene_json(const ReportContent& content);

}  // namespace cairn
