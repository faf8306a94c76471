#pragma once

#include <optional>
#include <span>
#include <string>

#include "scene/recording.h"

namespace cairn {

/// The places on Earth of points in a coordinate system, whose x is the easting or longitude. Their z becomes the
/// altitude as it is. `system` is an EPSG code, a PROJ string, WKT, or the like of "WGS84 UTM 32N". Nothing if PROJ
/// does not know it, or a point lies outside it. Throws InputError if PROJ is not installed.
std::optional<std::vector<GpsFix>> places_on_earth(const std::string& system, std::span<const Vec3> points);

}  // namespace cairn
