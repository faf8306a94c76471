#include "optim/linear/block_matrix.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

template <int N>
void multiply_rows_sized(const BlockMatrix& matrix, int row, const double* x, double* y) {
  const int n = N > 0 ? N : matrix.block_size();
  for (int entry = matrix.row_begin(row); entry < matrix.row_begin(row + 1); ++entry) {
    const int column = matrix.column(entry);
    const double* block = matrix.data(entry);
    for (int j = 0; j < n; ++j) {
      const double x_j = x[column * n + j];
      double mirrored = 0;
#pragma GCC unroll 9
      for (int i = 0; i < n; ++i) {
        y[row * n + i] += block[j * n + i] * x_j;
        mirrored += block[j * n + i] * x[row * n + i];
      }
      if (column != row) y[column * n + j] += mirrored;
    }
  }
}

/// Adds the product of one block row, and of its mirror image below the diagonal, to y.
CAIRN_KERNEL void multiply_block_row(const BlockMatrix& matrix, int row, const double* __restrict x,
                                     double* __restrict y) {
  switch (matrix.block_size()) {
    case 6:
      return multiply_rows_sized<6>(matrix, row, x, y);
    case 9:
      return multiply_rows_sized<9>(matrix, row, x, y);
    default:
      return multiply_rows_sized<0>(matrix, row, x, y);
  }
}

}  // namespace

BlockMatrix::BlockMatrix(int block_size, std::vector<std::vector<int>> columns) : block_size_(block_size) {
  for (std::size_t row = 0; row < columns.size(); ++row) {
    std::vector<int>& listed = columns[row];
    listed.push_back(static_cast<int>(row));
    std::ranges::sort(listed);
    columns_.insert(columns_.end(), listed.begin(), std::unique(listed.begin(), listed.end()));
    row_begin_.push_back(static_cast<int>(columns_.size()));
  }
  values_.resize(columns_.size() * block_size * block_size);
}

int BlockMatrix::entry(int row, int column) const {
  const auto first = columns_.begin();
  return static_cast<int>(std::lower_bound(first + row_begin_[row], first + row_begin_[row + 1], column) - first);
}

void BlockMatrix::set_zero() {
  constexpr std::size_t kValuesPerTask = 1 << 18;
  parallel_chunks(values_.size(), kValuesPerTask,
                  [&](std::size_t begin, std::size_t end) { std::fill_n(values_.data() + begin, end - begin, 0.0); });
}

Eigen::VectorXd BlockMatrix::operator*(const Eigen::VectorXd& vector) const {
  // Rows are dealt out in turn, which balances a triangle; each part has its own sum.
  const int parts = std::clamp(stored_blocks() / 2048, 1, 8);
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(size(), parts);
  parallel_for(parts, [&](int part) {
    for (int row = part; row < block_rows(); row += parts) {
      vectorised([&] { multiply_block_row(*this, row, vector.data(), sums.col(part).data()); });
    }
  });
  return sums.rowwise().sum();
}

}  // namespace cairn
