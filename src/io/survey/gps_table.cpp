#include "io/survey/gps_table.h"

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "io/bags/bag.h"
#include "io/text/table.h"
#include "io/text/text.h"
#include "scene/geodesy.h"

namespace cairn {
namespace {

using GpsColumn = std::optional<std::size_t>;

/// The first column whose title has one of these starts, apart from a leading "GPS". A single letter must be all of
/// the title but its unit.
GpsColumn gps_column(const Table& table, std::initializer_list<std::string_view> starts) {
  for (std::size_t column = 0; column < table.header().size(); ++column) {
    std::string title = to_lower(table.header()[column]);
    if (title.starts_with("field.")) title.erase(0, title.rfind('.') + 1);  // As rostopic writes them.
    title.erase(0, title.starts_with("gps") ? title.find_first_not_of("_ ", 3) : 0);
    const auto begins_title = [&](std::string_view start) {
      return start.size() > 1 ? title.starts_with(start) : title.substr(0, title.find_first_of(" ([")) == start;
    };
    if (std::ranges::any_of(starts, begins_title)) return column;
  }
  return std::nullopt;
}

struct GpsColumns {
  GpsColumn latitude;   ///< Or the northing.
  GpsColumn longitude;  ///< Or the easting.
  GpsColumn altitude;
  GpsColumn label;  ///< The image's name, or the time.
  bool is_grid = false;
  bool counts_down = false;
  GpsColumn sigma{};
  GpsColumn height_sigma{};
};

/// The labels come first, unless coordinates or row numbers do. Then their title has to show them.
GpsColumns find_gps_columns(const Table& table) {
  GpsColumns columns{gps_column(table, {"lat"}), gps_column(table, {"lon", "lng"}),
                     gps_column(table, {"alt", "height", "ele", "up", "h", "u", "z"}), 0};
  if (!columns.latitude || !columns.longitude) {
    columns = {gps_column(table, {"north", "n"}), gps_column(table, {"east", "e"}), columns.altitude, 0, true};
    columns.counts_down = !columns.altitude;
    if (columns.counts_down) columns.altitude = gps_column(table, {"down", "d"});
  }
  if (!columns.latitude || !columns.longitude) return {};
  columns.height_sigma = gps_column(table, {"vacc", "v_acc", "vertical", "epv", "accuracy_v", "accuracy_z", "sigma_z"});
  columns.sigma =
      gps_column(table, {"hacc", "h_acc", "horizontal", "hpositioning", "eph", "accuracy_h", "accuracy_x", "sigma_x"});
  if (!columns.sigma) columns.sigma = gps_column(table, {"accuracy", "sigma"});
  if (columns.sigma == columns.height_sigma) columns.sigma.reset();
  const GpsColumn titled = gps_column(table, {"name", "file", "source", "image", "photo", "label", "time", "stamp"});
  const std::string first = to_lower(table.header()[0]);
  const bool starts_with_place = columns.latitude == 0U || columns.longitude == 0U || columns.altitude == 0U;
  if (starts_with_place || (titled && (first.empty() || first == "id" || first == "index"))) columns.label = titled;
  if (const GpsColumn stamp = gps_column(table, {"stamp"}); stamp && first == "time") columns.label = stamp;
  return columns;
}

/// ExifTool leaves the cells of a photo without a fix empty, or writes dashes.
bool has_gps_value(const TableRow& row, GpsColumn column) {
  return column && *column < row.size() && !row.text(*column).empty() && row.text(*column) != "-" &&
         to_lower(row.text(*column)) != "nan";
}

GpsFix checked_gps_fix(const TableRow& row, const GpsFix& fix) {
  constexpr double kHighestAltitudeM = 1e7;
  if (std::abs(fix.latitude_deg) > 90 || std::abs(fix.longitude_deg) > 360 ||
      std::abs(fix.altitude_m) > kHighestAltitudeM) {
    row.fail("this is no place on Earth", "Give latitude and longitude in decimal degrees, and altitude in metres");
  }
  return fix;
}

/// On a grid, degrees hold metres.
GpsFix read_gps_row(const TableRow& row, const GpsColumns& columns) {
  const auto value_of = [&](GpsColumn column) { return has_gps_value(row, column) ? row.number(*column) : 0; };
  GpsFix fix{row.number(*columns.latitude), row.number(*columns.longitude),
             (columns.counts_down ? -1 : 1) * value_of(columns.altitude)};
  // A receiver writes zero until it has an altitude.
  fix.has_altitude = columns.is_grid ? has_gps_value(row, columns.altitude) : fix.altitude_m != 0;
  fix.sigma_m = std::abs(value_of(columns.sigma));
  fix.altitude_sigma_m = std::abs(value_of(columns.height_sigma));
  return columns.is_grid ? fix : checked_gps_fix(row, fix);
}

std::vector<MeasuredPosition> grid_positions(std::span<const GpsFix> rows) {
  const double usual_height_m = central_fix(rows).altitude_m;
  std::vector<MeasuredPosition> positions;
  for (const GpsFix& row : rows) {
    positions.push_back({{row.longitude_deg, row.latitude_deg, row.has_altitude ? row.altitude_m : usual_height_m},
                         row.has_altitude,
                         row.sigma_m,
                         row.altitude_sigma_m});
  }
  return positions;
}

void label_gps_rows(const Table& table, const std::vector<const TableRow*>& rows, std::size_t column,
                    Trajectory& positions) {
  positions.has_rotations = false;
  // A damaged first time is no name.
  positions.has_times =
      rows[0]->is_number(column) || (rows[rows.size() / 2]->is_number(column) && rows.back()->is_number(column));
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
  if (!is_plain_file(path) || path.extension() == ".bin" || path.extension() == ".pcd" || is_named_like_a_bag(path))
    return std::nullopt;
  return read_gps_table(Table(path), std::nullopt);
}

std::optional<GpsTable> read_gps_table(const Table& table, const std::optional<GpsFix>& origin) {
  const std::filesystem::path& path = table.path();
  const GpsColumns columns = find_gps_columns(table);
  if (!columns.latitude || !columns.longitude || !columns.label) return std::nullopt;
  std::vector<const TableRow*> rows;
  std::vector<GpsFix> fixes;
  for (const TableRow& row : table) {
    if (row.size() > table.header().size())
      row.fail("the row has more columns than the header", "Put names with blanks in quotes");
    if (!has_gps_value(row, columns.latitude) && !has_gps_value(row, columns.longitude)) continue;
    fixes.push_back(read_gps_row(row, columns));
    rows.push_back(&row);
  }
  if (rows.empty()) {
    throw columns.is_grid ? InputError(path, "holds no eastings and northings", "Give them in metres")
                          : InputError(path, "holds no latitudes and longitudes", "Give them in decimal degrees");
  }
  GpsTable gps;
  if (!columns.is_grid) gps.origin = central_fix(fixes);
  for (const MeasuredPosition& measured : columns.is_grid ? grid_positions(fixes) : measured_positions(fixes)) {
    gps.positions.poses.push_back({0, {Quat::Identity(), measured.position}});
    gps.qualities.poses.push_back(
        {0, {Quat::Identity(), {measured.sigma_m, measured.height_sigma_m, measured.has_height ? 1.0 : 0.0}}});
  }
  if (origin && gps.origin) {
    gps.origin = origin;
    for (std::size_t i = 0; i < fixes.size(); ++i) {
      if (!fixes[i].has_altitude) fixes[i].altitude_m = origin->altitude_m;
      gps.positions.poses[i].world_from_cam.translation = east_north_up(fixes[i], *origin);
    }
  }
  label_gps_rows(table, rows, *columns.label, gps.positions);
  label_gps_rows(table, rows, *columns.label, gps.qualities);
  return gps;
}

}  // namespace cairn
