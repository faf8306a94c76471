#include "io/datasets/time_lists.h"

#include <algorithm>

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

const StampedFile* StampedFiles::nearest(std::int64_t time_ns, std::int64_t tolerance_ns) const {
  const auto distance_ns = [&](const StampedFile& file) { return std::abs(file.time_ns - time_ns); };
  const auto first = std::ranges::lower_bound(files, time_ns - tolerance_ns, {}, &StampedFile::time_ns);
  const auto last = std::ranges::upper_bound(files, time_ns + tolerance_ns, {}, &StampedFile::time_ns);
  return first == last ? nullptr : &*std::ranges::min_element(first, last, {}, distance_ns);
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
