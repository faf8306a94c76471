#include "io/survey/control_file.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/statistics.h"
#include "io/datasets/file_search.h"
#include "io/survey/map_projection.h"
#include "io/text/table.h"
#include "io/text/text.h"

namespace cairn {
namespace {

constexpr const char* kControlLayout = "x y z column row image";

/// Blanks the first line that says something, which keeps the rows' line numbers.
std::string take_coordinate_system(std::string& text) {
  for (std::size_t begin = 0; begin < text.size();) {
    const std::size_t end = std::min(text.find('\n', begin), text.size());
    std::string line(trim(std::string_view(text).substr(begin, end - begin)));
    if (!line.empty() && line[0] != '#') {
      text.erase(begin, end - begin);
      return line;
    }
    begin = end + 1;
  }
  return {};
}

void add_control_row(const TableRow& row, ControlFile& file) {
  constexpr std::size_t kImageColumn = 5;
  row.require(kImageColumn + 1, kControlLayout);
  std::size_t last = kImageColumn;  // An image's name may hold blanks.
  while (last < row.size() && !has_image_extension(row.text(last))) ++last;
  if (last == row.size()) last = kImageColumn;
  const bool has_height = to_lower(row.text(2)) != "nan";
  const Vec3 position(row.number(0), row.number(1), has_height ? row.number(2) : 0);
  const std::string name(last + 1 < row.size() ? row.text(last + 1) : "");
  // Some programs number each row, so the place says which point it is.
  auto point =
      std::ranges::find_if(file.points, [&](const ControlPoint& known) { return known.surveyed.position == position; });
  if (point == file.points.end()) {
    if (std::ranges::count(file.points, name, &ControlPoint::name) > 0)
      row.fail(fmt::format("{} was at another place before", name), "Give each point its own name and one place");
    point = file.points.insert(point, {name.empty() ? fmt::format("line {}", row.line()) : name,
                                       {position, has_height},
                                       to_lower(name).starts_with("chk-")});
  }
  const std::string image(row.text(kImageColumn, last));
  auto listed = std::ranges::find(file.images, image);
  if (listed == file.images.end()) listed = file.images.insert(listed, image);
  point->marks.push_back({static_cast<int>(listed - file.images.begin()), {row.number(3), row.number(4)}});
}

void fill_missing_heights(std::vector<ControlPoint>& points) {
  std::vector<double> heights;
  for (const ControlPoint& point : points) {
    if (point.surveyed.has_height) heights.push_back(point.surveyed.position.z());
  }
  for (ControlPoint& point : points) {
    if (!point.surveyed.has_height) point.surveyed.position.z() = median(heights);
  }
}

void bring_into_metres(const std::filesystem::path& path, const std::string& system, ControlFile& file) {
  constexpr double kMaxGridError = 0.002;  // UTM stays within 0.001.
  constexpr double kProbeStep = 1e-2;
  std::vector<Vec3> points;
  for (const ControlPoint& point : file.points) points.push_back(point.surveyed.position);
  points.emplace_back(points[0] + kProbeStep * Vec3::UnitX());
  points.emplace_back(points[0] + kProbeStep * Vec3::UnitY());
  std::optional<std::vector<GpsFix>> places = places_on_earth(system, points);
  if (!places) {
    throw InputError(
        path, fmt::format("starts with \"{}\", which is no coordinate system that holds its points", system),
        "Start it with the like of EPSG:4326 or WGS84 UTM 32N, or with LOCAL, and give x as easting or longitude");
  }
  const Vec3 along_x = east_north_up(places->at(file.points.size()), places->front()) / kProbeStep;
  const Vec3 along_y = east_north_up(places->back(), places->front()) / kProbeStep;
  if (std::max(std::abs(along_x.norm() - 1), std::abs(along_y.norm() - 1)) < kMaxGridError &&
      along_x.cross(along_y).z() > 0)
    return;
  constexpr double kFootM = 0.3048;
  places->resize(file.points.size());
  for (GpsFix& place : *places) place.altitude_m *= std::abs(along_x.norm() / kFootM - 1) < kMaxGridError ? kFootM : 1;
  file.origin = central_fix(*places);
  for (std::size_t i = 0; i < file.points.size(); ++i)
    file.points[i].surveyed.position = east_north_up((*places)[i], *file.origin);
}

}  // namespace

ControlFile read_control_file(const std::filesystem::path& path) {
  std::string text = read_text(path);
  const std::string system = take_coordinate_system(text);
  ControlFile file;
  for (const TableRow& row : Table(path, text)) add_control_row(row, file);
  if (file.points.empty())
    throw InputError(path, "lists no control points",
                     fmt::format("Give the coordinate system, and then rows of: {}", kControlLayout));
  fill_missing_heights(file.points);
  if (to_lower(system) != "local") bring_into_metres(path, system, file);
  return file;
}

}  // namespace cairn
