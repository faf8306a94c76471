#include "optim/schur/schur_layout.h"

#include <algorithm>
#include <numeric>

#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {
namespace {

template <int Sides>
void list_couplings(const SchurStructure& structure, SchurLayout& layout) {
  std::vector<int>& blocks = layout.coupling_block;
  std::vector<int> coupling_of_block(structure.block_count(), kNoBlock);
  blocks.reserve(structure.term_blocks.size());
  layout.coupling_begin.reserve(structure.point_begin.size());
  layout.term_couplings.assign(Sides * structure.term_blocks.size(), kNoBlock);
  for (int point = 0; point < structure.point_count(); ++point) {
    const int first = count_of(blocks);
    const int begin = structure.point_begin[point];
    const int end = structure.point_is_fixed[point] ? begin : structure.point_begin[point + 1];
    for (int term = begin; term < end; ++term) {
      for (int side = 0; side < Sides; ++side) {
        const int block = structure.block_of(term, side);
        if (block == kNoBlock || coupling_of_block[block] >= first) continue;
        coupling_of_block[block] = first;
        blocks.push_back(block);
      }
    }
    std::sort(blocks.begin() + first, blocks.end());
    for (int coupling = first; coupling < count_of(blocks); ++coupling) coupling_of_block[blocks[coupling]] = coupling;
    for (int term = begin; term < end; ++term) {
      for (int side = 0; side < Sides; ++side) {
        const int block = structure.block_of(term, side);
        if (block != kNoBlock) layout.term_couplings[Sides * term + side] = coupling_of_block[block];
      }
    }
    layout.coupling_begin.push_back(count_of(blocks));
  }
}

void list_row_items(const SchurStructure& structure, SchurLayout& layout) {
  layout.row_begin.assign(structure.block_count() + 1, 0);
  for (const int block : layout.coupling_block) ++layout.row_begin[block + 1];
  std::partial_sum(layout.row_begin.begin(), layout.row_begin.end(), layout.row_begin.begin());
  std::vector<int> next = layout.row_begin;
  layout.row_items.resize(layout.coupling_block.size());
  for (int point = 0; point < structure.point_count(); ++point) {
    const int end = layout.coupling_begin[point + 1];
    for (int coupling = layout.coupling_begin[point]; coupling < end; ++coupling) {
      layout.row_items[next[layout.coupling_block[coupling]]++] = {coupling, end};
    }
  }
}

template <int Sides>
void list_links(const SchurStructure& structure, SchurLayout& layout) {
  constexpr int kPairs = SchurLayout::pairs_among(Sides);
  std::vector<std::vector<int>> links_of_block(structure.block_count());
  const auto link_between = [&](const std::array<int, 2>& blocks) {
    std::vector<int>& known = links_of_block[blocks[0]];
    const auto found = std::ranges::find_if(known, [&](int link) { return layout.links[link] == blocks; });
    if (found != known.end()) return *found;
    layout.links.push_back(blocks);
    return known.emplace_back(count_of(layout.links) - 1);
  };
  for (int term = 0; term < count_of(structure.term_blocks); ++term) {
    for (int side = 1; side < Sides; ++side) {
      for (int before = 0; before < side; ++before) {
        const int a = structure.block_of(term, before);
        const int b = structure.block_of(term, side);
        if (a == kNoBlock || b == kNoBlock) continue;
        layout.term_links.resize(kPairs * structure.term_blocks.size(), kNoBlock);
        layout.term_links[kPairs * term + SchurLayout::pairs_among(side) + before] =
            link_between({std::min(a, b), std::max(a, b)});
      }
    }
  }
}

std::vector<std::vector<int>> filled_pattern(const SchurStructure& structure, const SchurLayout& layout) {
  std::vector<std::vector<int>> columns(structure.block_count());
  parallel_chunks(columns.size(), 32, [&](int begin, int end) {
    std::vector<int> listed_in(columns.size(), kNoBlock);
    for (int row = begin; row < end; ++row) {
      for (int item = layout.row_begin[row]; item < layout.row_begin[row + 1]; ++item) {
        for (int other = layout.row_items[item].coupling + 1; other < layout.row_items[item].end; ++other) {
          const int column = layout.coupling_block[other];
          if (listed_in[column] != row) columns[row].push_back(column);
          listed_in[column] = row;
        }
      }
    }
  });
  return columns;
}

/// Where hundreds of poses see each place, forming and factorising the reduced system grows far faster than the input.
bool is_crowded(const std::vector<std::vector<int>>& columns) {
  constexpr std::size_t kMinRows = 350;
  constexpr std::size_t kMinBlocksPerRow = 70;
  std::size_t blocks = 0;
  for (const std::vector<int>& row : columns) blocks += row.size();
  return columns.size() >= kMinRows && blocks >= kMinBlocksPerRow * columns.size();
}

void add_direct_pattern(const SchurStructure& structure, const SchurLayout& layout,
                        std::vector<std::vector<int>>& columns) {
  for (const auto& [row, column] : layout.links) columns[row].push_back(column);
  for (const std::vector<int>& blocks : structure.factor_blocks) {
    for (const int row : blocks) {
      for (const int column : blocks) {
        if (row != kNoBlock && column > row) columns[row].push_back(column);
      }
    }
  }
}

}  // namespace

SchurLayout::SchurLayout(const SchurStructure& structure, int block_size, Fill fill) {
  const bool is_plain = structure.further_blocks.empty();
  (is_plain ? list_couplings<2> : list_couplings<kMaxTermBlocks>)(structure, *this);
  list_row_items(structure, *this);
  (is_plain ? list_links<2> : list_links<kMaxTermBlocks>)(structure, *this);
  std::vector<std::vector<int>> columns;
  if (fill != Fill::kNever) columns = filled_pattern(structure, *this);
  is_filled = fill == Fill::kAlways || (fill == Fill::kUnlessCrowded && !is_crowded(columns));
  if (!is_filled) columns.assign(structure.block_count(), {});
  add_direct_pattern(structure, *this, columns);
  reduced = BlockMatrix(block_size, std::move(columns));
}

int SchurLayout::part_begin(int part) const {
  const auto couplings = static_cast<int>(std::int64_t{coupling_begin.back()} * part / kPointParts);
  return static_cast<int>(std::ranges::lower_bound(coupling_begin, couplings) - coupling_begin.begin());
}

std::span<const SchurLayout::RowItem> SchurLayout::items_of_row(int row, int first, int last) const {
  const std::span items(row_items.begin() + row_begin[row], row_items.begin() + row_begin[row + 1]);
  return {std::ranges::lower_bound(items, first, {}, &RowItem::coupling),
          std::ranges::lower_bound(items, last, {}, &RowItem::coupling)};
}

}  // namespace cairn
