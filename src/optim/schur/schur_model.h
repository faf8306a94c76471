#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "geometry/types.h"

namespace cairn {

constexpr int kNoBlock = -1;

/// Beyond a term's first two. A problem without any pays nothing for them.
constexpr int kFurtherBlocks = 4;
using FurtherBlocks = std::array<int, kFurtherBlocks>;
constexpr FurtherBlocks kNoFurtherBlocks{kNoBlock, kNoBlock, kNoBlock, kNoBlock};
constexpr int kMaxTermBlocks = 2 + kFurtherBlocks;

/// Which unknowns each residual of a least-squares problem touches. There are points of three entries, and blocks
/// (poses, intrinsics, velocities) that all have one size.
struct SchurStructure {
  std::vector<std::uint16_t> free_entries;  ///< By block: bit i is set if entry i may change.
  std::vector<int> point_begin{0};          ///< Point p has the terms [point_begin[p], point_begin[p + 1]).
  std::vector<bool> point_is_fixed;
  std::vector<std::array<int, 2>> term_blocks;  ///< Up to two blocks a term, in rising order; else kNoBlock.
  std::vector<FurtherBlocks> further_blocks;    ///< Empty, or by term: more blocks, in any order.
  std::vector<std::vector<int>> factor_blocks;  ///< Factors touch no point. Entries may be kNoBlock.

  /// How many blocks a term may have, and one of them.
  int sides() const { return further_blocks.empty() ? 2 : kMaxTermBlocks; }
  int block_of(int term, int side) const { return side < 2 ? term_blocks[term][side] : further_blocks[term][side - 2]; }
  int block_count() const { return static_cast<int>(free_entries.size()); }
  int point_count() const { return static_cast<int>(point_begin.size()) - 1; }
};

/// Two residual rows of one point, weighted, with their Jacobians.
template <int B>
struct PointTerm {
  Vec2 residual;
  Mat23 by_point;
  std::array<Eigen::Matrix<double, B, 2>, kMaxTermBlocks> by_block_transposed;  ///< Read only where there is a block.
};

/// Three turns, three shifts and a change of scale.
constexpr int kWorldMotions = 7;
template <int B>
using WorldMotions = Eigen::Matrix<double, B, kWorldMotions>;

/// A problem for the Schur solver, with blocks of B entries. The const methods are called from many threads.
template <int B>
class SchurModel {
 public:
  virtual ~SchurModel() = default;

  virtual const SchurStructure& structure() const = 0;

  virtual double point_cost(int point) const = 0;
  virtual void linearise_point(int point, std::span<PointTerm<B>> terms) const = 0;
  /// If so, the solver linearises points twice a step rather than keep what it derived from them all.
  virtual bool is_quick_to_linearise() const { return false; }

  /// For a pose: the steps that keep its view of the points when the whole world moves.
  virtual std::optional<WorldMotions<B>> world_motions(int /*block*/) const { return std::nullopt; }

  virtual double factor_cost(int /*factor*/) const { return 0; }
  /// The Jacobian has B columns for each of the factor's blocks.
  virtual void linearise_factor(int /*factor*/, Eigen::VectorXd& /*residual*/, Eigen::MatrixXd& /*jacobian*/) const {}

  virtual void take_step(const Eigen::VectorXd& block_step, std::span<const Vec3> point_steps) = 0;
  virtual void undo_step() = 0;
};

}  // namespace cairn
