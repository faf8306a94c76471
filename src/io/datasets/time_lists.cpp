#include "io/datasets/time_lists.h"

#include <algorithm>
#include <chrono>
#include <sstream>

#include "base/error.h"
#include "io/datasets/file_search.h"
#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// A first row whose time is damaged passes for a header. One that is commented out still has its time.
void refuse_damaged_first_row(const Table& table) {
  const std::vector<std::string>& titles = table.header();
  if (titles.size() < 2 || !has_image_extension(titles[1]) || parse_number(titles[0])) return;
  throw InputError(table.path(), "the row of " + titles[1] + " has no time", "Correct or remove the row");
}

std::optional<std::int64_t> time_of_date(std::string_view text) {
  using namespace std::chrono;
  constexpr std::size_t kSecondsAt = 17;
  constexpr unsigned kLastYear = 2200;
  if (text.size() <= kSecondsAt) return std::nullopt;
  const auto field = [&](std::size_t at, std::size_t size = 2) {
    return parse_plain<unsigned>(text.substr(at, size)).value_or(99);
  };
  const year_month_day date(year(field(0, 4)), month(field(5)), day(field(8)));
  const std::int64_t within_minute_ns = parse_scaled(text.substr(kSecondsAt), 9).value_or(-1);
  if (!date.ok() || field(0, 4) < 1970 || field(0, 4) > kLastYear || field(11) > 23 || field(14) > 59 ||
      within_minute_ns < 0 || nanoseconds(within_minute_ns) > 61s)
    return std::nullopt;
  return nanoseconds(sys_days(date).time_since_epoch() + hours(field(11)) + minutes(field(14))).count() +
         within_minute_ns;
}

}  // namespace

TimeUnit list_time_unit(const Table& table, std::size_t column, double longest_step_s) {
  const auto named = column < table.header().size() ? time_unit_named(table.header()[column]) : std::nullopt;
  if (named && table[table.size() / 2].text(column).find_first_of(".,") == std::string_view::npos) return *named;
  return table.time_unit(column, longest_step_s).unit;
}

Table read_times_table(const std::filesystem::path& path) {
  std::string text = read_text(path);
  Table table(path, text);
  const auto is_split_number = [](const TableRow& row) {
    return row.size() == 1 || (row.size() == 2 && row.text(0, 1).find_first_of(". \t;") == std::string_view::npos);
  };
  if (text.find(',') == std::string::npos || !std::ranges::all_of(table, is_split_number)) return table;
  for (std::size_t i = 1; i < text.size(); ++i) {
    if (text[i - 1] == ',' && text[i] >= '0' && text[i] <= '9') text[i - 1] = '.';
  }
  return {path, std::move(text)};
}

std::optional<Table> numbers_in_names(const std::vector<std::string>& names) {
  std::string stems;
  for (const std::string& name : names) {
    const std::string stem = std::filesystem::path(name).stem();
    if (!parse_scaled(stem, 0)) return std::nullopt;
    stems += stem + "\n";
  }
  return Table("the image names", std::move(stems));
}

std::vector<std::int64_t> read_frame_times(const std::filesystem::path& path) {
  const Table table = read_times_table(path);
  if (table.empty()) throw InputError(path, "holds no times", "Give one time a row");
  const TimeUnit unit = list_time_unit(table, 0, kLongestFrameStepS);
  std::vector<std::int64_t> times_ns;
  for (const TableRow& row : table) {
    if (row.size() > 1) row.fail("the row has more than one column", "Give one time a row");
    const std::int64_t time_ns = row.time_ns(0, unit);
    if (!times_ns.empty() && time_ns <= times_ns.back()) {
      row.fail("the time is not after the one before it", "Give one rising time for each frame, with all its digits");
    }
    times_ns.push_back(time_ns);
  }
  return times_ns;
}

std::vector<std::optional<std::int64_t>> read_dates(const std::filesystem::path& path) {
  std::istringstream lines(read_text(path));
  std::vector<std::optional<std::int64_t>> times_ns;
  for (std::string line; std::getline(lines, line);) {
    times_ns.push_back(time_of_date(trim(line)));
    if (!times_ns.back() && !trim(line).empty())
      throw InputError(path, times_ns.size(), "is no date and time", "Write it as 2011-09-26 13:02:25.964");
  }
  return times_ns;
}

StampedFiles read_stamped_files(const std::filesystem::path& list, const std::filesystem::path& folder) {
  const Table table(list);
  if (table.empty()) return {};
  refuse_damaged_first_row(table);
  const bool name_comes_first = table[0].size() == 2 && !table[0].is_number(0) && table[0].is_number(1);
  const std::size_t time_column = name_comes_first ? 1 : 0;
  const TimeUnit unit = list_time_unit(table, time_column, kLongestFrameStepS);
  StampedFiles listed;
  for (const TableRow& row : table) {
    row.require(2, "time, file name");
    std::string name(name_comes_first ? row.text(0) : row.text(1, row.is_delimited() ? 1 : row.size() - 1));
    std::ranges::replace(name, '\\', '/');
    listed.files.push_back({row.time_ns(time_column, unit), folder / name});
  }
  listed.repeats = sort_dropping_repeated_times(listed.files);
  return listed;
}

}  // namespace cairn
