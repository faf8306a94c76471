#include "optim/linear/envelope_cholesky.h"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "base/parallel.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

using PanelColumn = EnvelopeCholesky::PanelColumn;
constexpr int kTile = EnvelopeCholesky::kPanelRows;
constexpr int kHalfTile = kTile / 2;
/// The columns of this many panels are finished together, while their rows stay in the cache.
constexpr int kGroupPanels = 6;

/// A panel's column in registers.
struct ColumnLanes {
  using Four = double __attribute__((vector_size(32), aligned(8), may_alias));
  Four low;
  Four high;

  void load(const PanelColumn& column) {
    low = *reinterpret_cast<const Four*>(column.data());
    high = *reinterpret_cast<const Four*>(column.data() + 4);
  }
  void store(PanelColumn& column, double scale) const {
    *reinterpret_cast<Four*>(column.data()) = low * scale;
    *reinterpret_cast<Four*>(column.data() + 4) = high * scale;
  }
  void subtract(const PanelColumn& column, double scale) {
    low -= *reinterpret_cast<const Four*>(column.data()) * scale;
    high -= *reinterpret_cast<const Four*>(column.data() + 4) * scale;
  }
};

/// Turns a tile of A into one of L. `diagonal` is the diagonal tile in its columns, and may be the same one. Both have
/// `depth` finished columns before them.
CAIRN_KERNEL void factorise_tile(PanelColumn* tile, const PanelColumn* diagonal, int depth, double* inverse_diagonal) {
  for (int first = 0; first < kTile; first += kHalfTile) {
    std::array<ColumnLanes, kHalfTile> sums;
#pragma GCC unroll 4
    for (int j = 0; j < kHalfTile; ++j) sums[j].load(tile[first + j]);
    for (int k = -depth; k < first; ++k) {
#pragma GCC unroll 4
      for (int j = 0; j < kHalfTile; ++j) sums[j].subtract(tile[k], diagonal[k][first + j]);
    }
#pragma GCC unroll 4
    for (int j = 0; j < kHalfTile; ++j) {
      const int column = first + j;
      for (int k = first; k < column; ++k) sums[j].subtract(tile[k], diagonal[k][column]);
      if (tile == diagonal) {
        sums[j].store(tile[column], 1);
        inverse_diagonal[column] = 1 / std::sqrt(tile[column][column]);
      }
      sums[j].store(tile[column], inverse_diagonal[column]);
    }
  }
}

/// One panel's part of solving L y = x in place. `x` points at its rows.
CAIRN_KERNEL void substitute_forwards(const PanelColumn* diagonal, int depth, const double* inverse_diagonal,
                                      double* x) {
  PanelColumn rest;
  std::copy_n(x, kTile, rest.begin());
  ColumnLanes sum;
  sum.load(rest);
  for (int k = -depth; k < 0; ++k) sum.subtract(diagonal[k], x[k]);
  sum.store(rest, 1);
  for (int i = 0; i < kTile; ++i) {
    for (int k = 0; k < i; ++k) rest[i] -= diagonal[k][i] * x[k];
    x[i] = rest[i] * inverse_diagonal[i];
  }
}

/// The same for L' y = x.
CAIRN_KERNEL void substitute_backwards(const PanelColumn* diagonal, int depth, const double* inverse_diagonal,
                                       double* x) {
  for (int i = kTile - 1; i >= 0; --i) {
    for (int k = i + 1; k < kTile; ++k) x[i] -= diagonal[i][k] * x[k];
    x[i] *= inverse_diagonal[i];
  }
  using Rows = Eigen::Matrix<double, kTile, 1>;
  const Rows solved(x);
  for (int k = -depth; k < 0; ++k) x[k] -= Rows::Map(diagonal[k].data()).dot(solved);
}

}  // namespace

EnvelopeCholesky::EnvelopeCholesky(const BlockMatrix& pattern) : first_tile_((pattern.size() + kTile - 1) / kTile) {
  const int n = pattern.block_size();
  std::iota(first_tile_.begin(), first_tile_.end(), 0);
  for (int row = 0; row < pattern.block_rows(); ++row) {
    for (int entry = pattern.row_begin(row); entry < pattern.row_begin(row + 1); ++entry) {
      const int top = pattern.column(entry) * n;
      for (int panel = top / kTile; panel * kTile < top + n; ++panel) {
        first_tile_[panel] = std::min(first_tile_[panel], row * n / kTile);
      }
    }
  }
  for (int panel = 0; panel < panel_count(); ++panel) {
    panel_begin_.push_back(panel_begin_.back() + panel - first_tile_[panel] + 1);
  }
}

double EnvelopeCholesky::flops() const {
  std::vector<int> starting(panel_count());
  for (const int first : first_tile_) ++starting[first];
  double sum = 0;
  double height = 0;
  for (const int count : starting) {
    height += count;
    sum += height * height;
    --height;
  }
  return sum * kTile * kTile * kTile;
}

void EnvelopeCholesky::allocate() {
  columns_.resize(panel_begin_.back() * kTile);
  inverse_diagonal_.resize(first_tile_.size() * kTile);
  below_.resize((panel_count() + kGroupPanels - 1) / kGroupPanels);
  for (int panel = 0; panel < panel_count(); ++panel) {
    for (int group = first_tile_[panel] / kGroupPanels; group < panel / kGroupPanels; ++group) {
      below_[group].push_back(panel);
    }
  }
}

void EnvelopeCholesky::load(const BlockMatrix& matrix) {
  constexpr std::size_t kColumnsPerChunk = 8192;
  parallel_chunks(columns_.size(), kColumnsPerChunk, [&](std::size_t begin, std::size_t end) {
    std::memset(static_cast<void*>(&columns_[begin]), 0, (end - begin) * sizeof(PanelColumn));
  });
  const int n = matrix.block_size();
  const auto load_row = [&](int row) {
    for (int entry = matrix.row_begin(row); entry < matrix.row_begin(row + 1); ++entry) {
      const double* block = matrix.data(entry);
      for (int j = 0; j < n; ++j) {
        const int lower_row = matrix.column(entry) * n + j;
        PanelColumn* target = &column_of(lower_row, row * n);
        const int count = std::min(n, lower_row - row * n + 1);
        for (int i = 0; i < count; ++i) target[i][lower_row % kTile] = block[j * n + i];
      }
    }
  };
  constexpr int kRowsPerChunk = 16;
  parallel_for(matrix.block_rows(), load_row, kRowsPerChunk);
  for (int padding = matrix.size(); padding % kTile != 0; ++padding) column_of(padding, padding)[padding % kTile] = 1;
}

void EnvelopeCholesky::factorise_tiles(int panel, int begin, int end) {
  for (int above = std::max(begin, first_tile_[panel]); above < end; ++above) {
    const int depth = (above - std::max(first_tile_[panel], first_tile_[above])) * kTile;
    vectorised(
        [&] { factorise_tile(tile(panel, above), tile(above, above), depth, &inverse_diagonal_[above * kTile]); });
  }
}

bool EnvelopeCholesky::factorise(const BlockMatrix& matrix) {
  constexpr int kTileProductsPerChunk = 512;
  if (columns_.empty()) allocate();
  load(matrix);
  for (int begin = 0; begin < panel_count(); begin += kGroupPanels) {
    const int end = std::min(begin + kGroupPanels, panel_count());
    for (int panel = begin; panel < end; ++panel) factorise_tiles(panel, begin, panel + 1);
    const std::vector<int>& below = below_[begin / kGroupPanels];
    const int products_per_panel = kGroupPanels * (end - first_tile_[end - 1]);
    parallel_for(
        below.size(), [&](std::size_t i) { factorise_tiles(below[i], begin, end); },
        1 + kTileProductsPerChunk / products_per_panel);
  }
  return std::ranges::all_of(inverse_diagonal_, [](double value) { return std::isfinite(value); });
}

Eigen::VectorXd EnvelopeCholesky::solve(const Eigen::VectorXd& right_side) {
  Eigen::VectorXd x = Eigen::VectorXd::Zero(panel_count() * kTile);
  x.head(right_side.size()) = right_side;
  const auto substitute = [&](int panel, bool forwards) {
    const int top = panel * kTile;
    const int depth = top - first_tile_[panel] * kTile;
    vectorised([&] {
      if (forwards) return substitute_forwards(tile(panel, panel), depth, &inverse_diagonal_[top], &x[top]);
      substitute_backwards(tile(panel, panel), depth, &inverse_diagonal_[top], &x[top]);
    });
  };
  for (int panel = 0; panel < panel_count(); ++panel) substitute(panel, true);
  for (int panel = panel_count() - 1; panel >= 0; --panel) substitute(panel, false);
  return x.head(right_side.size());
}

}  // namespace cairn
