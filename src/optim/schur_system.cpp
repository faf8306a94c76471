#include "optim/schur_system.h"

#include <algorithm>
#include <cstring>

#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"

namespace cairn {
namespace {

/// Damping scales with the diagonal; this floor keeps unobserved entries regular.
constexpr double kMinDiagonal = 1e-6;

/// out (R x C) += sign * a (R x K) * b' (b is C x K); all column-major. Columns go four entries at a time.
template <int R, int C, int K, int Sign = 1>
inline void add_product(double* __restrict out, const double* a, const double* b) {
  using Four = double __attribute__((vector_size(32), aligned(8), may_alias));
  using Two = double __attribute__((vector_size(16), aligned(8), may_alias));
  const auto add_rows = [&]<typename Lanes>(int row) {
    Lanes columns[K];
#pragma GCC unroll 3
    for (int k = 0; k < K; ++k) std::memcpy(&columns[k], a + k * R + row, sizeof(Lanes));
#pragma GCC unroll 9
    for (int j = 0; j < C; ++j) {
      Lanes sum;
      std::memcpy(&sum, out + j * R + row, sizeof(Lanes));
#pragma GCC unroll 3
      for (int k = 0; k < K; ++k) sum = Sign > 0 ? sum + columns[k] * b[k * C + j] : sum - columns[k] * b[k * C + j];
      std::memcpy(out + j * R + row, &sum, sizeof(Lanes));
    }
  };
#pragma GCC unroll 2
  for (int row = 0; row + 4 <= R; row += 4) add_rows.template operator()<Four>(row);
  if constexpr (R % 4 >= 2) add_rows.template operator()<Two>(R / 4 * 4);
  if constexpr (R % 2 == 1) add_rows.template operator()<double>(R - 1);
}

/// L^-1 for matrix = L L'; zero if there is no such L.
inline Mat3 inverse_cholesky(const Mat3& matrix) {
  const double a = 1 / std::sqrt(matrix(0, 0));
  const double l10 = matrix(1, 0) * a;
  const double l20 = matrix(2, 0) * a;
  const double b = 1 / std::sqrt(matrix(1, 1) - l10 * l10);
  const double l21 = (matrix(2, 1) - l20 * l10) * b;
  const double c = 1 / std::sqrt(matrix(2, 2) - l20 * l20 - l21 * l21);
  if (!std::isfinite(a + b + c)) return Mat3::Zero();
  Mat3 inverse;
  inverse << a, 0, 0, -l10 * a * b, b, 0, (l10 * l21 * b - l20) * a * c, -l21 * b * c, c;
  return inverse;
}

template <int B>
struct PointElimination {
  using System = SchurSystem<B>;
  const SchurStructure& structure;
  const SchurLayout& layout;
  typename System::Sums& sums;
  typename System::Coupling* couplings;
  double damping;

  void add_term(int index, const PointTerm<B>& term) const {
    const Eigen::Matrix<double, 3, 2> by_point_transposed = term.by_point.transpose();
    for (int side = 0; side < 2; ++side) {
      const int block = structure.term_blocks[index][side];
      if (block == kNoBlock) continue;
      const double* jacobian = term.by_block_transposed[side].data();
      add_product<B, B, 2>(sums.diagonal[block].data(), jacobian, jacobian);
      add_product<B, 1, 2>(sums.gradient[block].data(), jacobian, term.residual.data());
      const int coupling = layout.term_couplings[index][side];
      if (coupling != kNoBlock) add_product<B, 3, 2>(couplings[coupling].data(), jacobian, by_point_transposed.data());
    }
    if (!layout.term_link.empty() && layout.term_link[index] != kNoBlock) {
      add_product<B, B, 2>(sums.links[layout.term_link[index]].data(), term.by_block_transposed[0].data(),
                           term.by_block_transposed[1].data());
    }
  }

  void operator()(int point, std::span<const PointTerm<B>> terms, typename System::EliminatedPoint& result) const {
    const int begin = layout.coupling_begin[point];
    const int end = layout.coupling_begin[point + 1];
    for (int coupling = begin; coupling < end; ++coupling) couplings[coupling].setZero();
    Mat3 hessian = Mat3::Zero();
    Vec3 gradient = Vec3::Zero();
    for (int i = 0; i < count_of(terms); ++i) {
      add_term(structure.point_begin[point] + i, terms[i]);
      hessian.noalias() += terms[i].by_point.transpose() * terms[i].by_point;
      gradient.noalias() += terms[i].by_point.transpose() * terms[i].residual;
    }
    if (structure.point_is_fixed[point]) return;
    result.gradient = gradient;
    result.damping = damping * hessian.diagonal().cwiseMax(kMinDiagonal);
    hessian.diagonal() += result.damping;
    result.inverse_factor = inverse_cholesky(hessian);
    const Vec3 whitened = result.inverse_factor * gradient;
    for (int coupling = begin; coupling < end; ++coupling) {
      const typename System::Coupling raw = couplings[coupling];
      couplings[coupling].setZero();
      add_product<B, 3, 3>(couplings[coupling].data(), raw.data(), result.inverse_factor.data());
      add_product<B, 1, 3>(sums.eliminated[layout.coupling_block[coupling]].data(), couplings[coupling].data(),
                           whitened.data());
    }
  }
};

template <int B>
struct RowSubtraction {
  const SchurLayout& layout;
  const typename SchurSystem<B>::Coupling* couplings;
  double* const* block_of_column;

  void operator()(int row) const {
    constexpr int kLookAhead = 6;
    const int end = layout.row_begin[row + 1];
    for (int item = layout.row_begin[row]; item < end; ++item) {
      const double* ahead = couplings[layout.row_items[std::min(item + kLookAhead, end - 1)].coupling].data();
      for (int line = 0; line < 6; ++line) __builtin_prefetch(ahead + 8 * line);
      const auto [own, last] = layout.row_items[item];
      const typename SchurSystem<B>::Coupling left = couplings[own];
      for (int other = own; other < last; ++other) {
        add_product<B, B, 3, -1>(block_of_column[layout.coupling_block[other]], left.data(), couplings[other].data());
      }
    }
  }
};

template <typename Kernel, typename... Args>
CAIRN_VECTORISED void run_vectorised(const Kernel& kernel, Args&&... args) {
  kernel(args...);
}

}  // namespace

template <int B>
SchurSystem<B>::SchurSystem(const SchurModel<B>& model)
    : model_(model),
      structure_(model.structure()),
      layout_(structure_, B),
      couplings_(layout_.coupling_block.size()),
      points_(structure_.point_count()) {
  constexpr std::size_t kTermsPerChunk = 768;
  constexpr std::size_t kMaxChunks = 32;
  const std::size_t chunks = std::clamp<std::size_t>(structure_.term_blocks.size() / kTermsPerChunk, 1, kMaxChunks);
  chunk_size_ = points_.size() / chunks + 1;
  sums_.resize((points_.size() + chunk_size_ - 1) / chunk_size_);
}

template <int B>
void SchurSystem<B>::build(double damping) {
  parallel_chunks(points_.size(), chunk_size_,
                  [&](int begin, int end) { eliminate_chunk(begin, end, damping, sums_[begin / chunk_size_]); });
  merge_sums();
  add_factors();
  right_side_ -= gradient_;
  damp_blocks(damping);
  subtract_couplings();
  hold_fixed_entries();
}

template <int B>
void SchurSystem<B>::eliminate_chunk(int begin, int end, double damping, Sums& sums) {
  sums.diagonal.assign(structure_.block_count(), Block::Zero());
  sums.links.assign(layout_.links.size(), Block::Zero());
  sums.gradient.assign(structure_.block_count(), BlockVector::Zero());
  sums.eliminated.assign(structure_.block_count(), BlockVector::Zero());
  const PointElimination<B> elimination{structure_, layout_, sums, couplings_.data(), damping};
  std::vector<PointTerm<B>> storage;
  for (int point = begin; point < end; ++point) {
    const std::size_t count = structure_.point_begin[point + 1] - structure_.point_begin[point];
    if (storage.size() < count) storage.resize(count);
    const std::span terms(storage.data(), count);
    model_.linearise_point(point, terms);
    run_vectorised(elimination, point, terms, points_[point]);
  }
}

template <int B>
void SchurSystem<B>::merge_sums() {
  BlockMatrix& reduced = layout_.reduced;
  reduced.set_zero();
  gradient_.setZero(reduced.size());
  right_side_.setZero(reduced.size());
  for (const Sums& sums : sums_) {
    for (int block = 0; block < structure_.block_count(); ++block) {
      reduced.block<B>(reduced.row_begin(block)) += sums.diagonal[block];
      gradient_.segment<B>(block * B) += sums.gradient[block];
      right_side_.segment<B>(block * B) += sums.eliminated[block];
    }
    for (std::size_t link = 0; link < sums.links.size(); ++link) {
      reduced.block<B>(reduced.entry(layout_.links[link][0], layout_.links[link][1])) += sums.links[link];
    }
  }
}

template <int B>
void SchurSystem<B>::add_factors() {
  const auto linearised = parallel_map(
      structure_.factor_blocks.size(),
      [&](int factor) {
        std::pair<Eigen::VectorXd, Eigen::MatrixXd> rows;
        model_.linearise_factor(factor, rows.first, rows.second);
        return rows;
      },
      16);
  for (std::size_t factor = 0; factor < linearised.size(); ++factor) {
    const auto& [residual, jacobian] = linearised[factor];
    const std::vector<int>& blocks = structure_.factor_blocks[factor];
    for (int i = 0; i < count_of(blocks); ++i) {
      if (blocks[i] == kNoBlock) continue;
      const auto left = jacobian.template middleCols<B>(i * B).transpose();
      gradient_.segment<B>(blocks[i] * B) += left.lazyProduct(residual);
      for (int j = 0; j < count_of(blocks); ++j) {
        if (blocks[j] < blocks[i]) continue;
        layout_.reduced.block<B>(layout_.reduced.entry(blocks[i], blocks[j])) +=
            left.lazyProduct(jacobian.template middleCols<B>(j * B));
      }
    }
  }
}

template <int B>
void SchurSystem<B>::damp_blocks(double damping) {
  damping_.resize(gradient_.size());
  for (int block = 0; block < structure_.block_count(); ++block) {
    auto diagonal = layout_.reduced.block<B>(layout_.reduced.row_begin(block));
    damping_.segment<B>(block * B) = damping * diagonal.diagonal().cwiseMax(kMinDiagonal);
    diagonal.diagonal() += damping_.segment<B>(block * B);
  }
}

template <int B>
void SchurSystem<B>::subtract_couplings() {
  if (couplings_.empty()) return;
  // Each row belongs to one thread, so no sum depends on the schedule.
  BlockMatrix& reduced = layout_.reduced;
  parallel_chunks(reduced.block_rows(), 1 + reduced.block_rows() / 64, [&](int begin, int end) {
    std::vector<double*> block_of_column(reduced.block_rows());
    for (int row = begin; row < end; ++row) {
      for (int entry = reduced.row_begin(row); entry < reduced.row_begin(row + 1); ++entry) {
        block_of_column[reduced.column(entry)] = reduced.data(entry);
      }
      run_vectorised(RowSubtraction<B>{layout_, couplings_.data(), block_of_column.data()}, row);
    }
  });
}

template <int B>
void SchurSystem<B>::hold_fixed_entries() {
  constexpr unsigned kAllEntries = (1U << B) - 1;
  BlockMatrix& reduced = layout_.reduced;
  for (int row = 0; row < reduced.block_rows(); ++row) {
    const unsigned row_fixed = kAllEntries & ~structure_.free_entries[row];
    for (int entry = reduced.row_begin(row); entry < reduced.row_begin(row + 1); ++entry) {
      const unsigned column_fixed = kAllEntries & ~structure_.free_entries[reduced.column(entry)];
      for (int i = 0; (row_fixed | column_fixed) >> i != 0; ++i) {
        if ((row_fixed >> i & 1) != 0) reduced.block<B>(entry).row(i).setZero();
        if ((column_fixed >> i & 1) != 0) reduced.block<B>(entry).col(i).setZero();
      }
    }
    for (int i = 0; i < B; ++i) {
      if ((row_fixed >> i & 1) == 0) continue;
      reduced.block<B>(reduced.row_begin(row))(i, i) = 1;
      right_side_[row * B + i] = 0;
    }
  }
}

template <int B>
double SchurSystem<B>::back_substitute(const Eigen::VectorXd& block_step, std::vector<Vec3>& point_steps) const {
  point_steps.resize(points_.size());
  const auto step_point = [&](int index) __attribute__((flatten)) {
    const EliminatedPoint& point = points_[index];
    Vec3 whitened = point.inverse_factor * point.gradient;
    for (int coupling = layout_.coupling_begin[index]; coupling < layout_.coupling_begin[index + 1]; ++coupling) {
      whitened += couplings_[coupling].transpose() * block_step.segment<B>(layout_.coupling_block[coupling] * B);
    }
    const Vec3 step = -point.inverse_factor.transpose() * whitened;
    point_steps[index] = step;
    return step.dot(point.damping.cwiseProduct(step) - point.gradient);
  };
  const double by_points = parallel_sum(points_.size(), step_point, chunk_size_);
  return (by_points + block_step.dot(damping_.cwiseProduct(block_step) - gradient_)) / 2;
}

template class SchurSystem<6>;
template class SchurSystem<9>;

}  // namespace cairn
