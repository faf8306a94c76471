#include "io/trajectories/covariance_file.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "io/text/numbers.h"
#include "io/text/table.h"
#include "io/text/text.h"

namespace cairn {
namespace {

constexpr std::string_view kCovarianceTitle = "# cairn pose covariances, format ";
constexpr int kCovarianceFormatVersion = 1;
constexpr std::size_t kTriangleColumns = 1 + 21;
constexpr std::size_t kMatrixColumns = 1 + 36;

void check_covariance_version(const std::filesystem::path& path, std::string_view text) {
  if (!text.starts_with(kCovarianceTitle)) return;
  text.remove_prefix(kCovarianceTitle.size());
  refuse_newer_format(path, parse_number(trim(text.substr(0, text.find('\n')))).value_or(0), kCovarianceFormatVersion);
}

Mat6 covariance_in(const TableRow& row) {
  constexpr double kMaxAsymmetry = 1e-3;  // As a correlation. Rounding leaves less.
  constexpr double kRoundingShare = 1e-12;
  if (row.size() != kTriangleColumns && row.size() != kMatrixColumns) {
    row.fail(fmt::format("has {} columns", row.size()),
             "Give a time, then the 21 entries of a 6 x 6 covariance's upper triangle, or all 36");
  }
  Mat6 matrix;
  std::size_t column = 1;
  for (int i = 0; i < 6; ++i) {
    for (int j = 0; j < 6; ++j) {
      matrix(i, j) = j < i && row.size() == kTriangleColumns ? matrix(j, i) : row.number(column++);
    }
  }
  const Vec6 sigmas = matrix.diagonal().cwiseAbs().cwiseSqrt();
  const Mat6 allowed = kMaxAsymmetry * sigmas * sigmas.transpose();
  if (matrix.diagonal().minCoeff() < -kRoundingShare * matrix.trace() ||
      ((matrix - matrix.transpose()).cwiseAbs() - allowed).maxCoeff() > 0) {
    row.fail("is no covariance: it has a negative variance, or is not symmetric", "Check the order of the entries");
  }
  return matrix;
}

}  // namespace

void write_covariances(const std::filesystem::path& path, std::span<const StampedCovariance> covariances) {
  std::string text = fmt::format("{}{}\n", kCovarianceTitle, kCovarianceFormatVersion);
  text += "# time[s], then the upper triangle, row by row, of the error x y z [m] rx ry rz [rad] in the world's axes\n";
  for (const auto& [time_ns, covariance] : covariances) {
    text += format_seconds(time_ns);
    for (int i = 0; i < 6; ++i) {
      for (int j = i; j < 6; ++j) text += fmt::format(" {}", covariance(i, j));
    }
    text += '\n';
  }
  write_file(path, text);
}

std::vector<StampedCovariance> read_covariances(const std::filesystem::path& path, TimeUnit unit) {
  std::string text = read_text(path);
  check_covariance_version(path, text);
  const Table table(path, std::move(text));
  if (table.empty()) throw InputError(path, "holds no covariance", "Give one row for each pose");
  std::vector<StampedCovariance> covariances;
  covariances.reserve(table.size());
  for (const TableRow& row : table) covariances.push_back({row.time_ns(0, unit), covariance_in(row)});
  std::ranges::stable_sort(covariances, {}, &StampedCovariance::time_ns);
  return covariances;
}

std::vector<StampedCovariance> covariances_in_folder(const std::filesystem::path& folder) {
  if (!is_present(folder / kCovarianceFileName)) return {};
  return read_covariances(folder / kCovarianceFileName);
}

}  // namespace cairn
