#include "io/text/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;
/// As a separator, it stands for any run of spaces and tabs.
constexpr char kBlanks = ' ';

bool is_table_blank(char c) { return c == ' ' || c == '\t'; }

std::string_view take_table_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return trim(line);
}

bool is_table_comment(std::string_view line) {
  if (line.empty() || (line[0] >= '0' && line[0] <= '9')) return false;
  const auto starts_line = [&](std::string_view start) { return line.starts_with(start); };
  // A spreadsheet's failed formula is a damaged value, not a comment.
  constexpr std::array kFormulaErrors = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"};
  constexpr std::array kCommentMarks = {"#", "%", "//", "\"#", "```"};
  return std::ranges::any_of(kCommentMarks, starts_line) && std::ranges::none_of(kFormulaErrors, starts_line);
}

std::string_view without_trailing_comment(std::string_view line) {
  for (std::size_t at = line.find('#', 1); at != kNowhere; at = line.find('#', at + 1)) {
    if (is_table_blank(line[at - 1]) && (at + 1 == line.size() || is_table_blank(line[at + 1]))) {
      return trim(line.substr(0, at));
    }
  }
  return line;
}

/// Appends the line's fields, without quotes and padding, and without empty ones at its end.
void split_table_line(std::string_view line, char separator, std::vector<TableField>& fields) {
  const std::size_t first = fields.size();
  for (std::size_t at = 0; at < line.size(); ++at) {
    if (is_table_blank(line[at])) continue;
    const std::size_t begin = at;
    const std::size_t closing = line[at] == '"' ? line.find('"', at + 1) : kNowhere;
    if (closing != kNowhere) at = closing;
    if (separator == kBlanks) {
      while (at < line.size() && !is_table_blank(line[at])) ++at;
    } else {
      at = std::min(line.find(separator, at), line.size());
    }
    std::size_t end = at;
    while (end > begin && is_table_blank(line[end - 1])) --end;
    const std::size_t quote = closing != kNowhere && closing + 1 == end ? 1 : 0;
    fields.push_back({static_cast<std::uint32_t>(begin + quote), static_cast<std::uint32_t>(end - quote)});
  }
  while (fields.size() > first && fields.back().begin == fields.back().end) fields.pop_back();
}

std::string_view field_text(std::string_view line, TableField field) {
  return line.substr(field.begin, field.end - field.begin);
}

/// Whether a line with commas is still separated by blanks: "1,5 2,5", or a name with a comma before numbers.
bool blanks_separate(std::string_view line) {
  if (line.find(' ') == kNowhere && line.find('\t') == kNowhere) return false;
  std::vector<TableField> words;
  split_table_line(line, kBlanks, words);
  const auto is_number = [&](TableField field) {
    const std::string_view word = field_text(line, field);
    return !word.starts_with(',') && !word.ends_with(',') && parse_number(word).has_value();
  };
  const auto has_loose_comma = [&](TableField field) {
    return field_text(line, field).find(',') != kNowhere && !is_number(field);
  };
  const auto loose = std::ranges::count_if(words, has_loose_comma);
  return words.size() > 1 && 2 * loose < std::ranges::count_if(words, is_number);
}

char separator_of(std::string_view line) {
  if (line.find(';') != kNowhere) return ';';
  return line.find(',') == kNowhere || blanks_separate(line) ? kBlanks : ',';
}

/// A name ends such a row. Other rows were written by hand or by a spreadsheet.
bool starts_with_plain_numbers(std::string_view line) {
  const std::size_t end = line.find_first_of(" \t", line.find_first_of(" \t") + 1);
  return end != kNowhere && line.find_first_not_of("0123456789+-.eE \t") > end;
}

/// In "P0: 1, 2, 3" no comma follows the label: makes it a field of its own.
void split_off_label(std::string_view line, std::size_t first, std::vector<TableField>& fields) {
  const std::string_view text = field_text(line, fields[first]);
  const std::size_t colon = text.find(": ");
  if (colon == kNowhere || !parse_number(text.substr(colon + 1))) return;
  const TableField label{fields[first].begin, static_cast<std::uint32_t>(fields[first].begin + colon + 1)};
  fields[first].begin = fields[first].end - trim(text.substr(colon + 1)).size();
  fields.insert(fields.begin() + first, label);
}

std::size_t count_numbers(const TableRow& row) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < row.size(); ++i) count += row.is_number(i) ? 1 : 0;
  return count;
}

/// A heading is mostly words, and less numeric than the `typical` row.
bool is_table_heading(const TableRow& row, const TableRow& typical) {
  const std::size_t numbers = count_numbers(row);
  if (numbers == 0) return count_numbers(typical) > 0;
  if (2 * numbers > row.size()) return false;
  if (typical.is_number(0)) return !row.is_number(0) || (numbers < count_numbers(typical) && 2 * numbers < row.size());
  // A name and its values, of which some are damaged.
  if (row.size() > 2 && row.size() == typical.size() && row.is_delimited() == typical.is_delimited()) return false;
  const std::string_view first = row.text(0);
  const bool is_keyword = first.ends_with(':') || first.find_first_of("abcdefghijklmnopqrstuvwxyz") == kNowhere;
  return !is_keyword && numbers < count_numbers(typical);
}

/// The titles in a header line. Between blanks, a bracketed unit belongs to the title before it.
std::vector<std::string> column_titles(std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of("#%/ \t"), line.size()));
  std::vector<TableField> fields;
  const char separator = separator_of(line);
  split_table_line(line, separator, fields);
  std::vector<std::string> titles;
  bool in_brackets = false;
  for (const TableField field : fields) {
    const std::string_view word = field_text(line, field);
    const bool is_unit = in_brackets || word.starts_with('[') || word.starts_with('(');
    if (is_unit && separator == kBlanks && !titles.empty() && titles[0].find_first_of("[(") != 0) {
      titles.back() += fmt::format(" {}", word);
      in_brackets = word.find_first_of("])") == kNowhere;
    } else {
      titles.emplace_back(word);
    }
  }
  return titles;
}

/// "m", "[deg/s]", or a mark for no unit.
bool is_unit_cell(std::string_view cell) {
  constexpr std::array<std::string_view, 14> kUnits = {"",  "-",   "m",       "cm",  "mm",  "metres", "meters",
                                                       "°", "deg", "degrees", "rad", "dps", "g",      "utc"};
  const std::string word = to_lower(cell);
  return std::ranges::count(kUnits, word) > 0 || word.starts_with('[') || word.starts_with('(') ||
         word.find("/s") != kNowhere || (time_unit_named(word) && word.find_first_of(" [(_/") == kNowhere);
}

/// If `cells` is a row of units, adds each to the title above it and returns true.
bool add_units_to_titles(const std::vector<std::string>& cells, std::vector<std::string>& titles) {
  if (cells.size() > titles.size() || 2 * cells.size() < titles.size() || !std::ranges::all_of(cells, is_unit_cell))
    return false;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i].empty() || cells[i].starts_with('-')) continue;
    titles[i] += cells[i].find_first_of("[(") == 0 ? " " + cells[i] : " [" + cells[i] + "]";
  }
  return true;
}

}  // namespace

Table::Table(const std::filesystem::path& path) : Table(path, read_text(path)) {}

Table::Table(const std::filesystem::path& path, std::string text, Syntax syntax)
    : source_(std::make_unique<Source>(Source{path, std::move(text)})) {
  split_rows(syntax);
  drop_headings();
  find_header();
}

void Table::split_rows(Syntax syntax) {
  std::vector<std::size_t> firsts;
  std::string_view rest = source_->text;
  // Room that stays unused costs nothing, while growing copies everything: few fields are shorter than this, and few
  // lines shorter than their TableRow.
  constexpr std::size_t kShortFieldBytes = 8;
  fields_.reserve(rest.size() / kShortFieldBytes);
  rows_.reserve(rest.size() / sizeof(TableRow));
  TableRow row;
  row.path_ = &source_->path;
  while (!rest.empty()) {
    ++row.line_;
    std::string_view line = take_table_line(rest);
    if (is_table_comment(line)) continue;
    const bool is_plain = syntax == Syntax::kEndsInName && starts_with_plain_numbers(line);
    if (!is_plain) line = without_trailing_comment(line);
    const char separator = is_plain ? kBlanks : separator_of(line);
    const std::size_t first = fields_.size();
    split_table_line(line, separator, fields_);
    if (fields_.size() == first) continue;
    row.start_ = line.data();
    row.delimited_ = separator != kBlanks;
    if (row.delimited_) split_off_label(line, first, fields_);
    firsts.push_back(first);
    rows_.push_back(row);
  }
  firsts.push_back(fields_.size());
  for (std::size_t i = 0; i < size(); ++i) rows_[i].fields_ = {&fields_[firsts[i]], firsts[i + 1] - firsts[i]};
}

void Table::drop_headings() {
  if (empty()) return;
  const TableRow& middle = rows_[size() / 2];
  TableRow typical = count_numbers(middle) > count_numbers(rows_.back()) ? middle : rows_.back();
  if (const auto numeric = std::ranges::find_if(rows_, count_numbers);
      count_numbers(typical) == 0 && numeric != rows_.end()) {
    typical = *numeric;
  }
  const auto is_heading = [&](const TableRow& row) { return is_table_heading(row, typical); };
  rows_.erase(rows_.begin(), std::ranges::find_if_not(rows_, is_heading));
}

void Table::find_header() {
  if (empty()) return;
  const TableRow& first = rows_.front();
  std::string_view above(source_->text.data(), first.start_);
  // Empty cells at the row's end are no fields, but may have titles.
  std::string_view rest = std::string_view(source_->text).substr(above.size() + first.fields_.back().end);
  const auto is_separator = [](char c) { return c == ',' || c == ';'; };
  const std::size_t most =
      first.size() + (first.delimited_ ? std::ranges::count_if(take_table_line(rest), is_separator) : 0);
  while (!above.empty()) {
    std::vector<std::string> titles = column_titles(take_table_line(above));
    const bool is_name_without_values = titles.size() > 1 && titles[1] == "-" && titles.back() == "-";
    if (add_units_to_titles(titles, header_) || is_name_without_values) continue;
    if (titles.size() >= first.size() && titles.size() <= most) header_ = std::move(titles);
  }
}

std::string_view Table::preamble() const {
  return empty() ? std::string_view(source_->text) : std::string_view(source_->text.data(), rows_[0].start_);
}

DetectedTimeUnit Table::time_unit(std::size_t column, double longest_step_s) const {
  std::vector<double> stamps;
  stamps.reserve(size());
  for (const TableRow& row : rows_) stamps.push_back(row.number(column));
  return detect_time_unit(stamps, column < header_.size() ? header_[column] : "", longest_step_s);
}

const TableRow* labelled_row(const Table& table, const std::string& label) {
  const auto row = std::ranges::find_if(table, [&](const TableRow& each) { return each.text(0) == label; });
  return row == table.end() ? nullptr : &*row;
}

std::vector<double> labelled_numbers(const Table& table, const std::string& label, std::size_t count) {
  const TableRow* row = labelled_row(table, label);
  if (row == nullptr) throw InputError(table.path(), "has no row " + label, "Restore the data set's file");
  row->require(count + 1, fmt::format("a label and {} numbers", count));
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = row->number(i + 1);
  return values;
}

}  // namespace cairn
