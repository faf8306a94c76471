#pragma once

#include "optim/block_matrix.h"
#include "optim/schur_model.h"

namespace cairn {

/// The indices that eliminating a structure's points needs. A coupling joins a free point to one block that it shares a
/// term with.
struct SchurLayout {
  SchurLayout(const SchurStructure& structure, int block_size);

  std::vector<int> coupling_begin{0};  ///< By point; its couplings are in rising order of block.
  std::vector<int> coupling_block;
  std::vector<std::array<int, 2>> term_couplings;

  /// A coupling, and the end of its point's couplings.
  struct RowItem {
    int coupling;
    int end;
  };
  std::vector<int> row_begin;  ///< By block, into row_items.
  std::vector<RowItem> row_items;
  /// Those with a coupling in [first, last).
  std::span<const RowItem> items_of_row(int row, int first, int last) const;

  std::vector<std::array<int, 2>> links;  ///< The pairs of blocks that share a term.
  std::vector<int> term_link;             ///< Empty if there are no links.

  BlockMatrix reduced;  ///< The system in the blocks alone.
};

}  // namespace cairn
