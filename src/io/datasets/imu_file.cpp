#include "io/datasets/imu_file.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/error.h"
#include "base/log.h"
#include "io/datasets/time_lists.h"
#include "io/text/numbers.h"
#include "io/text/table.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// Decides the unit of times that nothing else speaks for: no usable IMU is slower.
constexpr double kLongestImuStepS = 0.15;
constexpr double kStandardGravityMps2 = 9.80665;
constexpr const char* kImuRowLayout = "time, 3 of the gyroscope, 3 of the accelerometer";

struct ImuColumns {
  std::size_t time = 0;
  std::array<std::size_t, 6> values = {1, 2, 3, 4, 5, 6};  ///< Gyroscope x y z, accelerometer x y z.
  std::array<double, 6> to_si = {1, 1, 1, 1, 1, 1};

  std::size_t count() const { return std::max(time, std::ranges::max(values)) + 1; }
};

bool title_has(std::string_view title, std::string_view word) { return title.find(word) != std::string_view::npos; }

/// The place in ImuColumns::values of a lower-case title: "w_rs_s_x [rad s^-1]", "gyro_y", "az", "acceleration x".
std::optional<std::size_t> imu_value_titled(std::string_view title) {
  const std::string_view name = trim(title.substr(0, title.find_first_of("[(")));
  if (name.size() < 2 || name.back() < 'x' || name.back() > 'z') return std::nullopt;
  const std::size_t axis = name.back() - 'x';
  const bool is_symbol = name.size() == 2 || name[1] == '_';
  if (title_has(name, "gyr") || title_has(name, "omega") || title_has(name, "angular") ||
      (is_symbol && (name[0] == 'w' || name[0] == 'g'))) {
    return axis;
  }
  if (title_has(name, "acc") || title_has(name, "alpha") || (is_symbol && name[0] == 'a')) return 3 + axis;
  return std::nullopt;
}

double imu_unit_to_si(std::string_view title) {
  if (title_has(title, "deg") || title_has(title, "°") || title_has(title, "dps")) return to_radians(1);
  return title_has(title, "[g]") || title_has(title, "(g)") ? kStandardGravityMps2 : 1;
}

/// The header decides if it names all six values. Of columns with the same meaning, the first counts.
ImuColumns find_imu_columns(const Table& table) {
  ImuColumns columns;
  std::array<bool, 6> named{};
  for (std::size_t i = table.header().size(); i-- > 0;) {
    const std::string title = to_lower(table.header()[i]);
    if (title_has(title, "time") || title_has(title, "stamp") || title == "t" || title.starts_with("t ["))
      columns.time = i;
    if (const std::optional<std::size_t> value = imu_value_titled(title)) {
      columns.values[*value] = i;
      columns.to_si[*value] = imu_unit_to_si(title);
      named[*value] = true;
    }
  }
  // A ROS topic's export starts with the time of arrival; the sample's own time comes later.
  const auto stamp =
      std::ranges::find_if(table.header(), [](const std::string& title) { return title.ends_with("header.stamp"); });
  if (stamp != table.header().end()) columns.time = stamp - table.header().begin();
  return std::ranges::count(named, true) == 6 ? columns : ImuColumns{};
}

bool has_non_finite_value(const TableRow& row, const ImuColumns& columns) {
  return std::ranges::any_of(columns.values,
                             [&](std::size_t i) { return !std::isfinite(parse_number(row.text(i)).value_or(0)); });
}

std::vector<ImuSample> read_imu_rows(const Table& table) {
  const ImuColumns columns = find_imu_columns(table);
  const TimeUnit unit = list_time_unit(table, columns.time, kLongestImuStepS);
  std::vector<ImuSample> samples;
  samples.reserve(table.size());
  for (const TableRow& row : table) {
    const bool is_cut_last_row = !samples.empty() && &row == &table[table.size() - 1] && row.size() < table[0].size();
    if (is_cut_last_row) break;
    row.require(columns.count(), kImuRowLayout);
    if (row.size() > table[0].size()) {
      row.fail(fmt::format("the row has {} columns and the first has {}", row.size(), table[0].size()),
               "Correct or remove the row");
    }
    if (has_non_finite_value(row, columns)) continue;
    Vec6 values;
    for (int i = 0; i < 6; ++i) values[i] = row.number(columns.values[i]) * columns.to_si[i];
    samples.push_back({row.time_ns(columns.time, unit), values.head<3>(), values.tail<3>()});
  }
  return samples;
}

}  // namespace

std::vector<ImuSample> read_imu_samples(const std::filesystem::path& path) {
  const Table table(path);
  std::vector<ImuSample> samples = read_imu_rows(table);
  if (samples.size() < table.size()) {
    log_warning("IMU rows dropped as cut short or not finite: {}", table.size() - samples.size());
  }
  std::size_t backward_steps = 0;
  for (std::size_t i = 1; i < samples.size(); ++i)
    backward_steps += samples[i].time_ns < samples[i - 1].time_ns ? 1 : 0;
  if (backward_steps > 0) log_warning("IMU samples out of time order, now sorted: {}", backward_steps);
  const std::size_t repeats = sort_dropping_repeated_times(samples);
  if (repeats > 0) log_warning("IMU samples dropped for repeating a time: {}", repeats);
  if (samples.size() < 2) {
    throw InputError(path, "holds fewer than two IMU samples", fmt::format("Give rows of {}", kImuRowLayout));
  }
  return samples;
}

ImuCalibration imu_calibration_with_defaults(const Calibration& calibration) {
  const ImuSettings& settings = calibration.imu;
  ImuCalibration imu;
  imu.rig_from_imu = settings.rig_from_imu.value_or(Rigid3{});
  imu.has_extrinsics = settings.rig_from_imu.has_value();
  imu.time_offset_s = settings.time_offset_s.value_or(0);
  std::vector<std::string> assumed;
  const auto take = [&](const std::optional<double>& given, double& value, const char* name, const char* unit) {
    value = given.value_or(value);
    if (!given) assumed.push_back(fmt::format("{} {} {}", name, value, unit));
  };
  take(settings.gyro_density, imu.noise.gyro_density, "gyroscope noise", "rad/s/sqrt(Hz)");
  take(settings.gyro_walk, imu.noise.gyro_walk, "gyroscope random walk", "rad/s^2/sqrt(Hz)");
  take(settings.accel_density, imu.noise.accel_density, "accelerometer noise", "m/s^2/sqrt(Hz)");
  take(settings.accel_walk, imu.noise.accel_walk, "accelerometer random walk", "m/s^3/sqrt(Hz)");
  if (!assumed.empty())
    log_warning("Assuming {}. Give the IMU's own values with --imu-calib.", fmt::join(assumed, ", "));
  return imu;
}

}  // namespace cairn
