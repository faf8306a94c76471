#include "optim/schur/implicit_schur.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"
#include "optim/linear/conjugate_gradients.h"

namespace cairn {
namespace {

/// y -= Z Z' x, for the points [begin, end).
template <int B>
CAIRN_KERNEL void subtract_through_points(const SchurLayout& layout, const Coupling<B>* couplings, int begin, int end,
                                          const double* x, double* y) {
  using Entries = Eigen::Matrix<double, B, 1>;
  constexpr int kLookAhead = 16;
  for (int point = begin; point < end; ++point) {
    Coupling<B> products = Coupling<B>::Zero();
    for (int i = layout.coupling_begin[point]; i < layout.coupling_begin[point + 1]; ++i) {
      const double* ahead = couplings[std::min(i + kLookAhead, layout.coupling_begin[end] - 1)].data();
      __builtin_prefetch(ahead), __builtin_prefetch(ahead + 8), __builtin_prefetch(ahead + 16);
      products += Entries::Map(x + B * layout.coupling_block[i]).asDiagonal() * couplings[i];
    }
    const Vec3 at_point = products.colwise().sum();
    for (int i = layout.coupling_begin[point]; i < layout.coupling_begin[point + 1]; ++i) {
      Entries::Map(y + B * layout.coupling_block[i]) -= couplings[i].lazyProduct(at_point);
    }
  }
}

template <int B>
CAIRN_KERNEL void subtract_own_products(const SchurLayout& layout, const Coupling<B>* couplings, int begin, int end,
                                        Eigen::Matrix<double, B, B>* diagonal) {
  for (int i = layout.coupling_begin[begin]; i < layout.coupling_begin[end]; ++i) {
    diagonal[layout.coupling_block[i]] -= couplings[i].lazyProduct(couplings[i].transpose());
  }
}

}  // namespace

template <int B>
ImplicitSchurSolver<B>::ImplicitSchurSolver(const SchurModel<B>& model, const SchurLayout& layout,
                                            std::span<const Coupling<B>> couplings, double tolerance)
    : layout_(layout), couplings_(couplings), tolerance_(tolerance), coarse_(model, layout) {}

template <int B>
bool ImplicitSchurSolver<B>::factorise(const BlockMatrix& matrix) {
  using Block = Eigen::Matrix<double, B, B>;
  matrix_ = &matrix;
  const auto parts = parallel_map(SchurLayout::kPointParts, [&](int part) {
    std::vector<Block> diagonal(matrix.block_rows(), Block::Zero());
    vectorised([&] {
      subtract_own_products<B>(layout_, couplings_.data(), layout_.part_begin(part), layout_.part_begin(part + 1),
                               diagonal.data());
    });
    return diagonal;
  });
  diagonal_inverses_.resize(matrix.block_rows());
  for (int row = 0; row < matrix.block_rows(); ++row) {
    Block block = Block::Map(matrix.data(matrix.row_begin(row)));
    for (const std::vector<Block>& part : parts) block += part[row];
    const Eigen::LLT<Eigen::MatrixXd> factor(block);
    if (factor.info() != Eigen::Success) return false;
    diagonal_inverses_[row] = factor.solve(Eigen::MatrixXd::Identity(B, B));
  }
  // It only preconditions, so it serves later matrices too, for as long as they converge quickly.
  if (coarse_is_stale_) coarse_.factorise(matrix, couplings_);
  return true;
}

template <int B>
Eigen::VectorXd ImplicitSchurSolver<B>::solve(const Eigen::VectorXd& right_side) {
  constexpr int kMaxIterations = 200;
  constexpr int kSlowIterations = 30;
  const IterativeSolution found = conjugate_gradients(
      [&](const Eigen::VectorXd& vector) { return times(vector); },
      [&](const Eigen::VectorXd& vector) { return preconditioned(vector); }, right_side, kMaxIterations, tolerance_);

  coarse_is_stale_ = found.iterations > kSlowIterations;
  return found.values;
}

template <int B>
Eigen::VectorXd ImplicitSchurSolver<B>::times(const Eigen::VectorXd& vector) const {
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(vector.size(), SchurLayout::kPointParts);
  parallel_for(SchurLayout::kPointParts, [&](int part) {
    vectorised([&] {
      subtract_through_points<B>(layout_, couplings_.data(), layout_.part_begin(part), layout_.part_begin(part + 1),
                                 vector.data(), sums.col(part).data());
    });
  });
  return *matrix_ * vector + sums.rowwise().sum();
}

template <int B>
Eigen::VectorXd ImplicitSchurSolver<B>::preconditioned(const Eigen::VectorXd& vector) const {
  Eigen::VectorXd result = coarse_.solve(vector);
  for (int row = 0; row < count_of(diagonal_inverses_); ++row) {
    result.segment<B>(row * B) += diagonal_inverses_[row].lazyProduct(vector.segment<B>(row * B));
  }
  return result;
}

template class ImplicitSchurSolver<6>;
template class ImplicitSchurSolver<9>;

}  // namespace cairn
