#include <fmt/format.h>

#include <map>

#include "base/error.h"
#include "base/lists.h"
#include "base/statistics.h"
#include "io/robots/robot_files.h"
#include "io/text/numbers.h"
#include "io/text/table.h"
#include "io/text/text.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

/// A table whose columns go by their titles, with its rows in time order.
class TitledTable {
 public:
  TitledTable(const std::filesystem::path& path, const char* layout, std::vector<std::string>& warnings)
      : table_(path), layout_(layout) {
    if (table_.empty()) throw InputError(path, "has no rows", fmt::format("Give rows of {}", layout));
    const std::size_t time = column("time");
    const TimeUnit unit = table_.time_unit(time).unit;
    int steps_back = 0;
    for (const TableRow& row : table_) {
      const std::int64_t time_ns = row.time_ns(time, unit);
      steps_back += !rows.empty() && time_ns < rows.back().first ? 1 : 0;
      rows.emplace_back(time_ns, &row);
    }
    std::ranges::stable_sort(rows, {}, [](const auto& row) { return row.first; });
    if (steps_back > 0)
      warnings.push_back(fmt::format("Rows of {} that go back in time, and are put in order: {}",
                                     path.filename().string(), steps_back));
  }

  /// A title may go on, as in "range [m]" or "timestamp".
  std::optional<std::size_t> find(std::string_view name) const {
    const auto has_name = [&](const std::string& title) {
      return replace_all(to_lower(title), " ", "_").starts_with(name);
    };
    const auto found = std::ranges::find_if(table_.header(), has_name);
    return found == table_.header().end() ? std::nullopt : std::optional<std::size_t>(found - table_.header().begin());
  }

  std::size_t column(std::string_view name) const {
    if (const std::optional<std::size_t> found = find(name)) return *found;
    throw InputError(table_.path(), fmt::format("has no column called {}", name),
                     fmt::format("Begin it with a row of titles: {}", layout_));
  }

  std::vector<std::pair<std::int64_t, const TableRow*>> rows;

 private:
  Table table_;
  const char* layout_;
};

struct WheelSpeed {
  std::int64_t time_ns;
  Vec3 speed;  ///< Ahead, to the left, and turning; until the next.
};

std::vector<WheelSpeed> read_wheel_speeds(const std::filesystem::path& path, std::vector<std::string>& warnings) {
  constexpr double kFastestTurnRps = 10;
  const TitledTable table(path, "time, speed, turn_rate", warnings);
  const std::size_t ahead = table.column("speed");
  const std::size_t turn = table.column("turn_rate");
  const std::optional<std::size_t> side = table.find("side_speed");
  std::vector<WheelSpeed> speeds;
  std::vector<double> turn_rates;
  for (const auto& [time_ns, row] : table.rows) {
    speeds.push_back({time_ns, {row->number(ahead), side ? row->number(*side) : 0, row->number(turn)}});
    if (speeds.back().speed.norm() > kFurthestRobotM) row->fail("no robot is so fast", "Correct or remove the row");
    turn_rates.push_back(std::abs(speeds.back().speed.z()));
  }
  if (quantile(std::move(turn_rates), 0.99) > kFastestTurnRps)
    throw InputError(path, "has turn rates that must be in degrees",
                     "Give radians a second: multiply them by pi / 180");
  return speeds;
}

/// NaN for an empty field.
double sighted_number(const TableRow& row, std::size_t column) {
  const std::string_view text = row.text(column);
  return text.empty() || (row.is_number(column) && !std::isfinite(parse_number(text).value_or(NAN)))
             ? NAN
             : row.number(column);
}

using SightingsByTime = std::map<std::int64_t, std::vector<RangeBearing>>;

SightingsByTime read_sightings(const std::filesystem::path& path, std::vector<std::int64_t>& ids,
                               std::vector<std::string>& warnings) {
  const TitledTable table(path, "time, range, bearing", warnings);
  const std::size_t range = table.column("range");
  const std::size_t bearing = table.column("bearing");
  const std::optional<std::size_t> id = table.find("id");
  SightingsByTime sightings;
  std::map<std::int64_t, int> landmark_of_id;
  std::vector<double> angles;
  for (const auto& [time_ns, row] : table.rows) {
    RangeBearing sighting{sighted_number(*row, range), sighted_number(*row, bearing)};
    if (!(sighting.range_m > 0 && sighting.range_m < kFurthestRobotM) || std::isnan(sighting.bearing_rad)) continue;
    if (id) {
      sighting.landmark = landmark_of_id.try_emplace(row->integer(*id), count_of(ids)).first->second;
      if (sighting.landmark == count_of(ids)) ids.push_back(row->integer(*id));
    }
    sightings[time_ns].push_back(sighting);
    angles.push_back(std::abs(sighting.bearing_rad));
  }
  if (angles.empty()) throw InputError(path, "has no sighting with a range", "Give ranges in metres");
  if (angles.size() < table.rows.size())
    warnings.push_back(
        fmt::format("Sightings left out for lack of a range or a bearing: {}", table.rows.size() - angles.size()));
  if (quantile(std::move(angles), 0.9) > 2 * std::numbers::pi)
    throw InputError(path, "has bearings that must be in degrees", "Give radians: multiply them by pi / 180");
  return sightings;
}

/// `next` is the first speed after `from_ns`, and moves on.
WheelStep integrated_speeds(std::span<const WheelSpeed> speeds, std::size_t& next, std::int64_t from_ns,
                            std::int64_t to_ns) {
  WheelStep step{.before_from_after = {}, .duration_s = to_seconds(to_ns - from_ns)};
  while (from_ns < to_ns) {
    while (next < speeds.size() && speeds[next].time_ns <= from_ns) ++next;
    const std::int64_t end_ns = next < speeds.size() ? std::min(to_ns, speeds[next].time_ns) : to_ns;
    const Vec3 way = to_seconds(end_ns - from_ns) * speeds[next == 0 ? 0 : next - 1].speed;
    const double chord = std::abs(way.z()) < 1e-9 ? 1 : 2 * std::sin(way.z() / 2) / way.z();
    step.before_from_after =
        step.before_from_after * Rigid2{Eigen::Rotation2Dd(way.z() / 2) * Vec2(chord * way.head<2>()), way.z()};
    step.distance_m += way.head<2>().norm();
    step.turn_rad += std::abs(way.z());
    from_ns = end_ns;
  }
  return step;
}

}  // namespace

SightingLog read_sighting_log(const std::filesystem::path& odometry, const std::filesystem::path& sightings,
                              std::vector<std::string>& warnings) {
  constexpr std::int64_t kLongestStepNs = kNsPerSecond / 2;  // Between poses, and outside the odometry.
  SightingLog log;
  const std::vector<WheelSpeed> speeds = read_wheel_speeds(odometry, warnings);
  SightingsByTime by_time = read_sightings(sightings, log.ids, warnings);
  const std::size_t outside = std::erase_if(by_time, [&](const auto& epoch) {
    return epoch.first < speeds.front().time_ns - kLongestStepNs ||
           epoch.first > speeds.back().time_ns + kLongestStepNs;
  });
  if (by_time.empty()) throw InputError(sightings, "shares no time with the odometry", "Stamp both by one clock");
  if (outside > 0) warnings.push_back(fmt::format("Times of sightings left out for lack of odometry: {}", outside));
  for (const WheelSpeed& speed : speeds) {
    const auto after = by_time.lower_bound(speed.time_ns);
    const bool is_end = after == by_time.begin() || (after == by_time.end() && &speed == &speeds.back());
    if (is_end || speed.time_ns - std::prev(after)->first >= kLongestStepNs) by_time[speed.time_ns];
  }
  std::size_t next = 0;
  for (auto& [time_ns, seen] : by_time) {
    const std::int64_t from_ns = log.epochs.empty() ? time_ns : log.epochs.back().time_ns;
    log.epochs.push_back({time_ns, integrated_speeds(speeds, next, from_ns, time_ns), std::move(seen)});
  }
  return log;
}

}  // namespace cairn
