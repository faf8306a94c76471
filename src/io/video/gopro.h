#pragma once

#include <span>
#include <string>

#include "scene/sensor_streams.h"

namespace cairn {

/// One packet of a video's telemetry track. Times are those of its frames.
struct TelemetryPayload {
  double start_s = 0;
  double duration_s = 0;
  std::string bytes;
};

struct Telemetry {
  std::vector<ImuSample> imu;
  std::vector<StampedFix> fixes;
  bool is_stabilised = false;  ///< The camera says that it turned the images.
};

/// GoPro's GPMF (github.com/gopro/gpmf-parser). A damaged payload is left out.
Telemetry read_gopro_telemetry(std::span<const TelemetryPayload> payloads);

}  // namespace cairn
