#include "io/datasets/gps_table.h"

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "io/text/table.h"
#include "io/text/text.h"
#include "scene/geodesy.h"

namespace cairn {
namespace {

using GpsColumn = std::optional<std::size_t>;

/// The first column whose title has one of these starts, apart from a leading "GPS".
GpsColumn gps_column(const Table& table, std::initializer_list<std::string_view> starts) {
  for (std::size_t column = 0; column < table.header().size(); ++column) {
    std::string title = to_lower(table.header()[column]);
    title.erase(0, title.starts_with("gps") ? title.find_first_not_of("_ ", 3) : 0);
    if (std::ranges::any_of(starts, [&](std::string_view start) { return title.starts_with(start); })) return column;
  }
  return std::nullopt;
}

struct GpsColumns {
  GpsColumn latitude;
  GpsColumn longitude;
  GpsColumn altitude;
  GpsColumn label;  ///< The image's name, or the time.
};

/// The labels come first, unless coordinates or row numbers do. Then their title has to show them.
GpsColumns find_gps_columns(const Table& table) {
  GpsColumns columns{gps_column(table, {"lat"}), gps_column(table, {"lon", "lng"}),
                     gps_column(table, {"alt", "height", "ele"}), 0};
  if (!columns.latitude || !columns.longitude) return {};
  const GpsColumn titled = gps_column(table, {"name", "file", "source", "image", "photo", "label", "time", "stamp"});
  const std::string first = to_lower(table.header()[0]);
  const bool starts_with_place = columns.latitude == 0U || columns.longitude == 0U || columns.altitude == 0U;
  if (starts_with_place || (titled && (first.empty() || first == "id" || first == "index"))) columns.label = titled;
  return columns;
}

/// ExifTool leaves the cells of a photo without a fix empty, or writes dashes.
bool has_gps_value(const TableRow& row, GpsColumn column) {
  return column && *column < row.size() && !row.text(*column).empty() && row.text(*column) != "-";
}

GpsFix checked_gps_fix(const TableRow& row, const GpsFix& fix) {
  constexpr double kHighestAltitudeM = 1e7;
  if (std::abs(fix.latitude_deg) > 90 || std::abs(fix.longitude_deg) > 360 ||
      std::abs(fix.altitude_m) > kHighestAltitudeM) {
    row.fail("this is no place on Earth", "Give latitude and longitude in decimal degrees, and altitude in metres");
  }
  return fix;
}

void label_gps_rows(const Table& table, const std::vector<const TableRow*>& rows, std::size_t column,
                    Trajectory& positions) {
  positions.has_rotations = false;
  positions.has_times = rows[0]->is_number(column);
  if (!positions.has_times) {
    for (const TableRow* row : rows) positions.names.emplace_back(row->text(column));
    return;
  }
  const TimeUnit unit = table.time_unit(column).unit;
  for (std::size_t i = 0; i < rows.size(); ++i) positions.poses[i].time_ns = rows[i]->time_ns(column, unit);
  std::ranges::stable_sort(positions.poses, {}, &StampedPose::time_ns);
}

}  // namespace

std::optional<GpsTable> read_gps_table(const std::filesystem::path& path) {
  if (!is_plain_file(path) || path.extension() == ".bin") return std::nullopt;
  const Table table(path);
  const GpsColumns columns = find_gps_columns(table);
  if (!columns.latitude || !columns.longitude || !columns.label) return std::nullopt;
  const bool has_altitudes =
      std::ranges::any_of(table, [&](const TableRow& row) { return has_gps_value(row, columns.altitude); });
  std::vector<const TableRow*> rows;
  std::vector<GpsFix> fixes;
  for (const TableRow& row : table) {
    if (row.size() > table.header().size())
      row.fail("the row has more columns than the header", "Put names with blanks in quotes");
    if (!has_gps_value(row, columns.latitude) && !has_gps_value(row, columns.longitude)) continue;
    const double altitude_m = columns.altitude && has_altitudes ? row.number(*columns.altitude) : 0;
    fixes.push_back(checked_gps_fix(row, {row.number(*columns.latitude), row.number(*columns.longitude), altitude_m}));
    rows.push_back(&row);
  }
  if (rows.empty()) throw InputError(path, "holds no latitudes and longitudes", "Give them in decimal degrees");
  GpsTable gps{central_fix(fixes), {}};
  for (const GpsFix& fix : fixes)
    gps.positions.poses.push_back({0, {Quat::Identity(), east_north_up(fix, gps.origin)}});
  label_gps_rows(table, rows, *columns.label, gps.positions);
  return gps;
}

}  // namespace cairn
