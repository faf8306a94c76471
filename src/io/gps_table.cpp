#include "io/gps_table.h"

#include <algorithm>

#include "io/table.h"
#include "io/text.h"
#include "scene/geodesy.h"

namespace cairn {
namespace {

/// The first column after the names whose title has one of these starts, apart from a leading "GPS".
std::optional<std::size_t> gps_column(const Table& table, std::initializer_list<std::string_view> starts) {
  for (std::size_t column = 1; column < table.header().size(); ++column) {
    std::string title = to_lower(table.header()[column]);
    title.erase(0, title.starts_with("gps") ? title.find_first_not_of("_ ", 3) : 0);
    if (std::ranges::any_of(starts, [&](std::string_view start) { return title.starts_with(start); })) return column;
  }
  return std::nullopt;
}

void label_gps_rows(const Table& table, Trajectory& positions) {
  positions.has_rotations = false;
  positions.has_times = table[0].is_number(0);
  if (!positions.has_times) {
    for (const TableRow& row : table) positions.names.emplace_back(row.text(0));
    return;
  }
  const TimeUnit unit = table.time_unit(0).unit;
  for (std::size_t i = 0; i < table.size(); ++i) positions.poses[i].time_ns = table[i].time_ns(0, unit);
  std::ranges::stable_sort(positions.poses, {}, &StampedPose::time_ns);
}

}  // namespace

std::optional<GpsTable> read_gps_table(const std::filesystem::path& path) {
  if (std::error_code error; !std::filesystem::is_regular_file(path, error) || path.extension() == ".bin")
    return std::nullopt;
  const Table table(path);
  const std::optional<std::size_t> latitude = gps_column(table, {"lat"});
  const std::optional<std::size_t> longitude = gps_column(table, {"lon", "lng"});
  const std::optional<std::size_t> altitude = gps_column(table, {"alt", "height", "ele"});
  if (!latitude || !longitude) return std::nullopt;
  std::vector<GpsFix> fixes;
  for (const TableRow& row : table) {
    if (row.size() > table.header().size())
      row.fail("the row has more columns than the header", "Put names with blanks in quotes");
    fixes.push_back({row.number(*latitude), row.number(*longitude), altitude ? row.number(*altitude) : 0});
    if (std::abs(fixes.back().latitude_deg) > 90 || std::abs(fixes.back().longitude_deg) > 360) {
      row.fail("this is no place on Earth", "Give latitude and longitude in decimal degrees");
    }
  }
  GpsTable gps{central_fix(fixes), {}};
  for (const GpsFix& fix : fixes)
    gps.positions.poses.push_back({0, {Quat::Identity(), east_north_up(fix, gps.origin)}});
  label_gps_rows(table, gps.positions);
  return gps;
}

}  // namespace cairn
