#pragma once

#include <span>

#include "geometry/transform.h"

namespace cairn {

/// The least-squares target_from_source (Umeyama, 1991). The scale stays 1 unless asked for, or if the source is one
/// point.
Sim3 fit_similarity(std::span<const Vec3> source, std::span<const Vec3> target, bool with_scale);

}  // namespace cairn
