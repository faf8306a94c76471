#pragma once

#include <span>

#include "scene/recording.h"

namespace cairn {

/// A fix in the frame that touches the WGS 84 ellipsoid under `origin`: metres east, north and up from there.
Vec3 east_north_up(const GpsFix& fix, const GpsFix& origin);

/// The median of each coordinate, which stray fixes do not move.
GpsFix central_fix(std::span<const GpsFix> fixes);

}  // namespace cairn
