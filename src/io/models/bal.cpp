#include "io/models/bal.h"

#include <fmt/ranges.h>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/text/bzip2.h"
#include "io/text/limits.h"
#include "io/text/table.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// A table's values one after another, whatever its rows.
class BalValues {
 public:
  explicit BalValues(const Table& table) : table_(table) {}

  double number() {
    advance();
    return table_[row_].number(column_ - 1);
  }

  /// In [0, end).
  int index(std::int64_t end, std::string_view what) {
    advance();
    const std::int64_t value = table_[row_].integer(column_ - 1);
    if (value < 0 || value >= end) {
      table_[row_].fail(fmt::format("the {} is {}, outside 0 to {}", what, value, end - 1), "Correct it or the header");
    }
    return static_cast<int>(value);
  }

  template <typename Vector>
  void fill(Vector& vector) {
    for (double& value : vector) value = number();
  }

 private:
  void advance() {
    if (column_++ < table_[row_].size()) return;
    ++row_;
    column_ = 1;
  }

  const Table& table_;
  std::size_t row_ = 0;
  std::size_t column_ = 0;  ///< One past the last value read.
};

/// Runs before anything is allocated by the header's word.
void check_bal_size(const Table& table, std::int64_t cameras, std::int64_t points, std::int64_t observations) {
  const std::int64_t needed = 9 * cameras + 3 * points + 4 * observations;
  std::int64_t held = -3;
  for (const TableRow& row : table) held += count_of(row);
  if (held == needed) return;
  table[0].fail(fmt::format("the header's {} cameras, {} points and {} observations need {} values, but {} follow",
                            cameras, points, observations, needed, held),
                held < needed ? "Check that the file is complete" : "Check that it is BAL, with nine values a camera");
}

}  // namespace

BalProblem read_bal(const std::filesystem::path& path) {
  const Table table = is_bzip2_file(path) ? Table(path, read_bzip2(path)) : Table(path);
  if (table.empty()) throw InputError(path, "is empty", "Give a BAL problem");
  table[0].require(3, "the BAL header: cameras, points, observations");
  BalValues values(table);
  const int cameras = values.index(kMaxItems + 1, "number of cameras");
  const int points = values.index(kMaxItems + 1, "number of points");
  const int observations = values.index(kMaxItems + 1, "number of observations");
  check_bal_size(table, cameras, points, observations);
  BalProblem problem{std::vector<BalCamera>(cameras), std::vector<Vec3>(points),
                     std::vector<BalObservation>(observations)};
  for (BalObservation& seen : problem.observations) {
    seen.camera = values.index(cameras, "camera");
    seen.point = values.index(points, "point");
    values.fill(seen.pixel);
  }
  for (BalCamera& camera : problem.cameras) values.fill(camera);
  for (Vec3& point : problem.points) values.fill(point);
  return problem;
}

void write_bal(const std::filesystem::path& path, const BalProblem& problem) {
  std::string text =
      fmt::format("{} {} {}\n", problem.cameras.size(), problem.points.size(), problem.observations.size());
  const auto end = std::back_inserter(text);
  for (const BalObservation& seen : problem.observations) {
    fmt::format_to(end, "{} {} {} {}\n", seen.camera, seen.point, seen.pixel.x(), seen.pixel.y());
  }
  for (const BalCamera& camera : problem.cameras) fmt::format_to(end, "{}\n", fmt::join(camera, "\n"));
  for (const Vec3& point : problem.points) fmt::format_to(end, "{}\n", fmt::join(point, "\n"));
  (lower_case_extension(path) == ".bz2" ? write_bzip2 : write_file)(path, text);
}

}  // namespace cairn
