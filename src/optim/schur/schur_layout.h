#pragma once

#include "optim/linear/block_matrix.h"
#include "optim/schur/schur_model.h"

namespace cairn {

/// One block of Z; see SchurSystem.
template <int B>
using Coupling = Eigen::Matrix<double, B, 3>;

/// The indices that eliminating a structure's points needs. A coupling joins a free point to one block that it shares a
/// term with.
struct SchurLayout {
  /// Whether the reduced system has the blocks that eliminating the points fills in.
  enum class Fill { kAlways, kUnlessCrowded, kNever };
  SchurLayout(const SchurStructure& structure, int block_size, Fill fill);

  /// The points in a few parts with equally many couplings: part i is [part_begin(i), part_begin(i + 1)).
  static constexpr int kPointParts = 8;
  int part_begin(int part) const;

  std::vector<int> coupling_begin{0};  ///< By point; its couplings are in rising order of block.
  std::vector<int> coupling_block;
  std::vector<int> term_couplings;  ///< By term and side.

  /// A coupling, and the end of its point's couplings.
  struct RowItem {
    int coupling;
    int end;
  };
  std::vector<int> row_begin;  ///< By block, into row_items.
  std::vector<RowItem> row_items;
  /// Those with a coupling in [first, last).
  std::span<const RowItem> items_of_row(int row, int first, int last) const;

  std::vector<std::array<int, 2>> links;  ///< The pairs of blocks that share a term, the lower first.
  /// By term, for each side and each one before it; empty if there are no links.
  std::vector<int> term_links;
  static constexpr int pairs_among(int sides) { return sides * (sides - 1) / 2; }

  bool is_filled = true;
  BlockMatrix reduced;  ///< The system in the blocks alone.
};

}  // namespace cairn
