#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "io/text/limits.h"
#include "io/text/numbers.h"
#include "io/text/table.h"

namespace cairn {
namespace {

/// Within kMaxMagnitude, which NaN is not.
bool is_computable(double value) { return std::abs(value) <= kMaxMagnitude; }

std::string describe_cell(const TableRow& row, std::size_t column) {
  constexpr std::size_t kLongestQuote = 40;
  return fmt::format("column {} is \"{:.{}}\"", column + 1, row.text(column), kLongestQuote);
}

}  // namespace

std::string_view TableRow::text(std::size_t column) const { return text(column, column); }

std::string_view TableRow::text(std::size_t first, std::size_t last) const {
  if (std::max(first, last) >= size()) {
    fail(fmt::format("the row ends after column {}, but column {} is needed", size(), std::max(first, last) + 1),
         "Complete or remove the row");
  }
  return {start_ + fields_[first].begin, start_ + fields_[last].end};
}

bool TableRow::is_number(std::size_t column) const { return column < size() && parse_number(text(column)); }

/// "1,234" is a thousand times larger if its neighbours show that the decimal mark is the point.
void TableRow::check_decimal_comma(std::size_t column) const {
  const std::string_view cell = text(column);
  if (cell.size() < 5 || cell[cell.size() - 4] != ',' || cell.find_first_of(",.") != cell.size() - 4) return;
  for (std::size_t i = 0; i < size(); ++i) {
    if (std::ranges::count(text(i), '.') == 1 && text(i).find(',') == std::string_view::npos && is_number(i)) {
      fail(describe_cell(*this, column) + ", whose comma may mark decimals or thousands",
           "Save the file with one decimal mark and no thousands marks");
    }
  }
}

double TableRow::number(std::size_t column) const {
  const std::optional<double> plain = parse_plain<double>(text(column));
  if (plain && is_computable(*plain)) return *plain;
  const std::optional<double> value = parse_number(text(column));
  if (!value || !std::isfinite(*value)) {
    fail(describe_cell(*this, column) + ", not a finite number", "Correct or remove the row");
  }
  if (!is_computable(*value))
    fail(describe_cell(*this, column) + ", too large to compute with", "Correct or remove the row");
  check_decimal_comma(column);
  return *value;
}

std::int64_t TableRow::integer(std::size_t column) const {
  const std::string_view cell = text(column);
  if (const std::optional<std::int64_t> plain = parse_plain<std::int64_t>(cell)) return *plain;
  const double value = number(column);
  const std::optional<std::int64_t> whole = parse_scaled(cell, 0);
  if (!whole || value != std::floor(value)) {
    fail(describe_cell(*this, column) + ", not a whole number of at most 18 digits", "Correct or remove the row");
  }
  return *whole;
}

std::int64_t TableRow::time_ns(std::size_t column, TimeUnit unit) const {
  const std::optional<std::int64_t> time = parse_scaled(text(column), static_cast<int>(unit));
  if (!time || *time < kEarliestTimeNs || *time > kLatestTimeNs) {
    fail(fmt::format("{}, not a time in {}", describe_cell(*this, column), time_unit_name(unit)),
         "Correct or remove the row");
  }
  check_decimal_comma(column);
  return *time;
}

void TableRow::require(std::size_t count, std::string_view layout) const {
  if (size() >= count) return;
  fail(fmt::format("the row has {} of {} columns ({})", size(), count, layout), "Complete or remove the row");
}

void TableRow::fail(std::string_view cause, std::string_view remedy) const {
  throw InputError(*path_, line_, cause, remedy);
}

}  // namespace cairn
