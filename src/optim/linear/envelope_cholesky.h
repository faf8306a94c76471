#pragma once

#include <array>

#include "optim/linear/linear_solver.h"

namespace cairn {

/// Dense Cholesky factorisation, A = L L', that skips the zeros before each row's first entry. That suits full matrices
/// and bands, also with some long last rows. L is stored in panels of eight rows, so that the inner loop reads memory
/// in order.
class EnvelopeCholesky : public LinearSolver {
 public:
  static constexpr int kPanelRows = 8;
  struct alignas(64) PanelColumn : std::array<double, kPanelRows> {};

  /// Takes no memory for L until it is used.
  explicit EnvelopeCholesky(const BlockMatrix& pattern);

  double flops() const;

  bool factorise(const BlockMatrix& matrix) override;
  Eigen::VectorXd solve(const Eigen::VectorXd& right_side) override;
  const char* name() const override { return "dense"; }

 private:
  int panel_count() const { return static_cast<int>(first_tile_.size()); }
  /// The eight columns of `panel` below the diagonal tile of panel `above`. A panel's tiles follow one another.
  PanelColumn* tile(int panel, int above) {
    return &columns_[(panel_begin_[panel] + above - first_tile_[panel]) * kPanelRows];
  }
  PanelColumn& column_of(int row, int column) {
    return tile(row / kPanelRows, column / kPanelRows)[column % kPanelRows];
  }
  void allocate();
  void load(const BlockMatrix& matrix);
  void factorise_tiles(int panel, int begin, int end);

  std::vector<int> first_tile_;              ///< By panel.
  std::vector<std::size_t> panel_begin_{0};  ///< In tiles.
  std::vector<std::vector<int>> below_;      ///< By group of panels: the later panels that have tiles below it.
  std::vector<PanelColumn> columns_;
  std::vector<double> inverse_diagonal_;
};

}  // namespace cairn
