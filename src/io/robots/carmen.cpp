#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/robots/robot_files.h"
#include "io/text/byte_reader.h"
#include "io/text/deflated.h"
#include "io/text/limits.h"
#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {
namespace {

std::string carmen_text(const std::filesystem::path& file) {
  if (read_file_part(file, 0, kGzipMark.size()) != kGzipMark) return read_text(file);
  try {
    return gunzipped(read_file(file));
  } catch (const CodecError& error) {
    throw InputError(file, error.what(), "Copy it again, or unpack it");
  }
}

class CarmenRow {
 public:
  CarmenRow(const std::filesystem::path& file, std::size_t line, std::string_view text) : file_(file), line_(line) {
    for (text = trim(text); !text.empty(); text = trim(text.substr(words_.back().size()))) {
      words_.emplace_back(text.begin(), std::ranges::find_if(text, [](char c) { return c == ' ' || c == '\t'; }));
    }
  }

  /// `FLASER n ranges laser-pose robot-pose time host time`. The beams span half a turn, without its end if n is even.
  LaserScan front_laser() const {
    const std::size_t beams = count_at(1);
    return scan_of(2, beams, 2 + beams, 8 + beams, -std::numbers::pi / 2,
                   std::numbers::pi / static_cast<double>(std::max<std::size_t>(1, beams - beams % 2)));
  }

  /// `ROBOTLASER1 type start field step reach accuracy mode n ranges m remissions laser-pose robot-pose`, five figures
  /// of its motion, and the times.
  LaserScan robot_laser() const {
    const std::size_t beams = count_at(8);
    const std::size_t pose = 10 + beams + count_at(9 + beams);
    if (!(std::abs(number(4)) > 1e-6 && std::abs(number(4)) < 1)) fail("has no usable angle between its beams");
    LaserScan scan = scan_of(9, beams, pose, pose + 11, number(2), number(4));
    std::ranges::replace_if(
        scan.ranges_m, [reach_m = number(5)](float range_m) { return reach_m > 0 && range_m >= reach_m; }, 0.0F);
    return scan;
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(file_, line_, fmt::format("this {} row {}", words_[0], cause), "Correct or remove it");
  }

  std::string_view word(std::size_t column) const {
    if (column >= words_.size()) fail("is cut short");
    return words_[column];
  }

  double any_number(std::size_t column) const {
    const std::optional<double> value = parse_number(word(column));
    if (!value) fail(fmt::format("has no number in column {}", column + 1));
    return *value;
  }

  double number(std::size_t column) const {
    if (!(std::abs(any_number(column)) < kFurthestRobotM))
      fail(fmt::format("has no usable number in column {}", column + 1));
    return any_number(column);
  }

  std::size_t count_at(std::size_t column) const {
    const std::optional<std::size_t> count = parse_plain<std::size_t>(word(column));
    if (!count || *count > words_.size()) fail("has fewer values than it says");
    return *count;
  }

  LaserScan scan_of(std::size_t first, std::size_t beams, std::size_t pose, std::size_t time, double first_rad,
                    double step_rad) const {
    const std::optional<std::int64_t> time_ns = parse_scaled(word(time), 9);
    if (!time_ns || *time_ns < kEarliestTimeNs || *time_ns > kLatestTimeNs) fail("has no time in seconds");
    LaserScan scan{*time_ns, first_rad,
                   step_rad, std::vector<float>(beams),
                   0,        Rigid2{{number(pose), number(pose + 1)}, number(pose + 2)}};
    for (std::size_t beam = 0; beam < beams; ++beam) {
      const double range_m = any_number(first + beam);
      scan.ranges_m[beam] = range_m > 0 && range_m < kFurthestRobotM ? static_cast<float>(range_m) : 0;
    }
    return scan;
  }

  const std::filesystem::path& file_;
  std::size_t line_;
  std::vector<std::string_view> words_;
};

/// The format has no value for "no return". Lasers give their reach, to within a few centimetres.
void drop_ranges_at_reach(LaserLog& log) {
  constexpr double kNearlyAll = 0.999;
  constexpr float kOfReach = 0.99F;
  std::vector<float> ranges_m;
  for (const LaserScan& scan : log.scans) ranges_m.insert(ranges_m.end(), scan.ranges_m.begin(), scan.ranges_m.end());
  const float reach_m = kOfReach * quantile(std::move(ranges_m), kNearlyAll);
  for (LaserScan& scan : log.scans)
    std::ranges::replace_if(
        scan.ranges_m, [&](float range_m) { return range_m > reach_m; }, 0.0F);
}

}  // namespace

bool looks_like_carmen(const std::filesystem::path& file) {
  constexpr std::size_t kStartBytes = 8192;
  if (!is_plain_file(file)) return false;
  const std::string name = to_lower(file.filename().string());
  if (name.ends_with(".clf") || name.ends_with(".clf.gz") || name.ends_with(".log.gz")) return true;
  std::string start = "\n" + read_file_part(file, 0, kStartBytes);
  std::erase(start, '\0');  // UTF-16
  return std::ranges::any_of(std::array{"FLASER ", "ROBOTLASER1 ", "\nODOM ", "\nPARAM "},
                             [&](const char* mark) { return start.find(mark) != std::string::npos; });
}

LaserLog read_carmen(const std::filesystem::path& file, std::vector<std::string>& warnings) {
  const std::string text = carmen_text(file);
  // A log may have each scan in both forms.
  const bool has_robot_laser = text.starts_with("ROBOTLASER1") || text.find("\nROBOTLASER1") != std::string::npos;
  LaserLog log;
  std::string_view rest = text;
  for (std::size_t line = 1; !rest.empty(); ++line) {
    const std::string_view row = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), row.size() + 1));
    if (!trim(row).starts_with(has_robot_laser ? "ROBOTLASER1" : "FLASER")) continue;
    try {
      const CarmenRow words(file, line, row);
      log.scans.push_back(has_robot_laser ? words.robot_laser() : words.front_laser());
    } catch (const InputError&) {
      if (!trim(rest).empty() || log.scans.empty()) throw;
      warnings.push_back(fmt::format("The log's last scan, on line {}, is cut short and left out.", line));
    }
  }
  if (log.scans.empty()) throw InputError(file, "holds no scans", "Give a CARMEN log with FLASER or ROBOTLASER1 rows");
  drop_ranges_at_reach(log);
  settle_laser_log(file, log, warnings);
  return log;
}

}  // namespace cairn
