#include "scene/geodesy.h"

#include "base/statistics.h"

namespace cairn {
namespace {

/// In Earth-fixed axes.
Vec3 ellipsoid_normal(const GpsFix& fix) {
  const double latitude = to_radians(fix.latitude_deg);
  const double longitude = to_radians(fix.longitude_deg);
  return {std::cos(latitude) * std::cos(longitude), std::cos(latitude) * std::sin(longitude), std::sin(latitude)};
}

Vec3 earth_fixed_position(const GpsFix& fix) {
  constexpr double kEquatorRadiusM = 6378137;
  constexpr double kFlattening = 1 / 298.257223563;
  constexpr double kEccentricitySquared = kFlattening * (2 - kFlattening);
  const Vec3 up = ellipsoid_normal(fix);
  const double normal_length_m = kEquatorRadiusM / std::sqrt(1 - kEccentricitySquared * square(up.z()));
  return (normal_length_m + fix.altitude_m) * up - Vec3(0, 0, kEccentricitySquared * normal_length_m * up.z());
}

}  // namespace

Vec3 east_north_up(const GpsFix& fix, const GpsFix& origin) {
  const Vec3 offset = earth_fixed_position(fix) - earth_fixed_position(origin);
  const Vec3 up = ellipsoid_normal(origin);
  const Vec3 east(-std::sin(to_radians(origin.longitude_deg)), std::cos(to_radians(origin.longitude_deg)), 0);
  return {east.dot(offset), up.cross(east).dot(offset), up.dot(offset)};
}

GpsFix central_fix(std::span<const GpsFix> fixes) {
  GpsFix centre;
  for (const auto coordinate : {&GpsFix::latitude_deg, &GpsFix::longitude_deg, &GpsFix::altitude_m}) {
    std::vector<double> values;
    for (const GpsFix& fix : fixes) {
      if (fix.has_altitude || coordinate != &GpsFix::altitude_m) values.push_back(fix.*coordinate);
    }
    centre.*coordinate = median(std::move(values));
  }
  return centre;
}

std::vector<MeasuredPosition> measured_positions(std::span<const GpsFix> fixes) {
  constexpr double kBarometerSigmaM = 0.1;  // The step in which DJI records it, and a fifth of what it states at worst.
  const GpsFix origin = central_fix(fixes);
  std::vector<double> start_altitudes_m;
  for (const GpsFix& fix : fixes) {
    if (fix.relative_altitude_m)
      start_altitudes_m.push_back((fix.has_altitude ? fix.altitude_m : origin.altitude_m) - *fix.relative_altitude_m);
  }
  const double start_altitude_m = median(std::move(start_altitudes_m));
  std::vector<MeasuredPosition> positions;
  for (GpsFix fix : fixes) {
    if (fix.relative_altitude_m && fix.altitude_sigma_m == 0) {
      fix.altitude_m = start_altitude_m + *fix.relative_altitude_m;
      fix.altitude_sigma_m = kBarometerSigmaM;
    } else if (!fix.has_altitude) {
      fix.altitude_m = origin.altitude_m;
    }
    positions.push_back(
        {east_north_up(fix, origin), fix.has_altitude || fix.relative_altitude_m, fix.sigma_m, fix.altitude_sigma_m});
  }
  return positions;
}

}  // namespace cairn
