#pragma once

#include <Eigen/Core>
#include <vector>

namespace cairn {

/// A symmetric matrix of equal square blocks. It stores the blocks on and above the diagonal, row by row; each block is
/// column-major, and those on the diagonal are stored whole.
class BlockMatrix {
 public:
  BlockMatrix() = default;
  /// `columns[row]` names blocks right of the diagonal, in any order and with repeats. The diagonal is always there.
  BlockMatrix(int block_size, std::vector<std::vector<int>> columns);

  int block_size() const { return block_size_; }
  int block_rows() const { return static_cast<int>(row_begin_.size()) - 1; }
  int size() const { return block_size_ * block_rows(); }
  int stored_blocks() const { return row_begin_.back(); }

  /// A row's blocks are the entries [row_begin(row), row_begin(row + 1)), the diagonal one first.
  int row_begin(int row) const { return row_begin_[row]; }
  int column(int entry) const { return columns_[entry]; }
  /// The entry of a stored block; row <= column.
  int entry(int row, int column) const;

  double* data(int entry) { return values_.data() + static_cast<std::size_t>(entry) * block_size_ * block_size_; }
  const double* data(int entry) const {
    return values_.data() + static_cast<std::size_t>(entry) * block_size_ * block_size_;
  }
  template <int N>
  Eigen::Map<Eigen::Matrix<double, N, N>> block(int entry) {
    return Eigen::Map<Eigen::Matrix<double, N, N>>(data(entry));
  }

  void set_zero();
  Eigen::VectorXd operator*(const Eigen::VectorXd& vector) const;

 private:
  int block_size_ = 1;
  std::vector<int> row_begin_{0};
  std::vector<int> columns_;
  std::vector<double> values_;
};

}  // namespace cairn
