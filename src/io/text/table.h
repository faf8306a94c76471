#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/time_unit.h"

namespace cairn {

/// Where a field lies in its line.
struct TableField {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// One line of a Table, valid while the table lives. Columns count from 0. Every accessor throws an InputError that
/// names the file and the line if the column is missing or is not what was asked for.
class TableRow {
 public:
  std::size_t size() const { return fields_.size(); }
  /// In the file, from 1.
  std::size_t line() const { return line_; }
  /// Whether commas or semicolons separate the fields, rather than blanks.
  bool is_delimited() const { return delimited_; }

  std::string_view text(std::size_t column) const;
  /// Columns `first` to `last` with what stands between them: a file name with spaces.
  std::string_view text(std::size_t first, std::size_t last) const;
  /// True for NaN too, which number() refuses. Never throws.
  bool is_number(std::size_t column) const;
  /// Finite, and within kMaxMagnitude.
  double number(std::size_t column) const;
  std::int64_t integer(std::size_t column) const;
  /// Exact to the nanosecond.
  std::int64_t time_ns(std::size_t column, TimeUnit unit) const;

  /// Throws unless there are at least `count` columns. `layout` names them for the message: "time x y z".
  void require(std::size_t count, std::string_view layout) const;
  [[noreturn]] void fail(std::string_view cause, std::string_view remedy) const;

 private:
  friend class Table;
  TableRow() = default;
  void check_decimal_comma(std::size_t column) const;

  const std::filesystem::path* path_ = nullptr;
  const char* start_ = nullptr;
  std::span<const TableField> fields_;
  std::size_t line_ = 0;
  bool delimited_ = false;
};

/// The data rows of a text file in any encoding (see read_text). Rows may differ in length.
///
/// Fields are separated by blanks, commas or semicolons and may be quoted. Decimal commas are understood wherever
/// commas do not separate. Blank lines and comments (#, %, //) are skipped, and so are title and header rows above the
/// data. A leading label ("P0:") or keyword ("VERTEX_SE2") is the row's column 0.
class Table {
 public:
  enum class Syntax : std::uint8_t {
    kAny,
    kEndsInName,  ///< A row that starts with numbers between blanks may hold #, commas and semicolons as letters.
  };

  explicit Table(const std::filesystem::path& path);
  /// For text already in memory, with "\n" line ends; `path` is for messages.
  Table(const std::filesystem::path& path, std::string text, Syntax syntax = Syntax::kAny);

  const std::filesystem::path& path() const { return source_->path; }
  std::size_t size() const { return rows_.size(); }
  bool empty() const { return rows_.empty(); }
  const TableRow& operator[](std::size_t row) const { return rows_[row]; }
  auto begin() const { return rows_.begin(); }
  auto end() const { return rows_.end(); }

  /// The nearest header or comment above the data that has one title for each column of the first row; or empty.
  /// A row of units below it is added to the titles, in brackets.
  const std::vector<std::string>& header() const { return header_; }

  /// All the text above the first row.
  std::string_view preamble() const;

  /// The unit of the times in `column`: see detect_time_unit.
  DetectedTimeUnit time_unit(std::size_t column, double longest_step_s = kLongestFrameStepS) const;

 private:
  struct Source {
    std::filesystem::path path;
    std::string text;
  };

  void split_rows(Syntax syntax);
  void drop_headings();
  void find_header();

  std::unique_ptr<const Source> source_;  ///< On the heap, so that rows survive a move.
  std::vector<TableField> fields_;
  std::vector<TableRow> rows_;
  std::vector<std::string> header_;
};

/// The row that starts with a label such as "P0:"; or null.
const TableRow* labelled_row(const Table& table, const std::string& label);
/// The first `count` values of such a row, which must be there.
std::vector<double> labelled_numbers(const Table& table, const std::string& label, std::size_t count);

}  // namespace cairn
