#include <fmt/format.h>

#include "base/error.h"
#include "io/robots/robot_files.h"

namespace cairn {

void settle_laser_log(const std::filesystem::path& file, LaserLog& log, std::vector<std::string>& warnings) {
  std::vector<LaserScan>& scans = log.scans;
  const auto is_blank = [](const LaserScan& scan) {
    return std::ranges::count(scan.ranges_m, 0.0F) == std::ssize(scan.ranges_m);
  };
  const auto blank = std::ranges::count_if(scans, is_blank);
  if (blank == std::ssize(scans)) throw InputError(file, "has no scan in which any beam returns", "Check the laser");
  if (blank > 0) warnings.push_back(fmt::format("Scans without any return: {}", blank));
  const auto first = std::ranges::find_if(scans, [](const LaserScan& scan) { return scan.odometry.has_value(); });
  const Vec3 start = first == scans.end() ? Vec3::Zero() : first->odometry.value_or(Rigid2{}).vector();
  if (std::ranges::any_of(scans,
                          [&](const LaserScan& scan) { return scan.odometry && scan.odometry->vector() != start; }))
    return;
  for (LaserScan& scan : scans) scan.odometry.reset();
}

}  // namespace cairn
