#include "optim/schur/schur_system.h"

#include <algorithm>
#include <cstring>

#include "base/parallel.h"
#include "base/statistics.h"
#include "base/vectorised.h"
#include "optim/linear/small_products.h"
#include "optim/schur/implicit_schur.h"

namespace cairn {
namespace {

/// Damping scales with the diagonal; this floor keeps unobserved entries regular.
constexpr double kMinDiagonal = 1e-6;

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

template <int B, int Sides>
struct PointElimination {
  using System = SchurSystem<B>;
  const SchurStructure& structure;
  const SchurLayout& layout;
  typename System::Sums& sums;
  Coupling<B>* couplings;
  int first_coupling;
  double damping;

  void add_term(int index, const PointTerm<B>& term, const Mat3& inverse_factor) const {
    const Eigen::Matrix<double, 3, 2> whitened = inverse_factor * term.by_point.transpose();
    for (int side = 0; side < Sides; ++side) {
      const int block = structure.block_of(index, side);
      if (block == kNoBlock) continue;
      const LeftFactor<B, 2> jacobian(term.by_block_transposed[side].data());
      jacobian.template add_product<B>(sums.diagonal[block].data(), term.by_block_transposed[side].data());
      jacobian.template add_product<1>(sums.gradient[block].data(), term.residual.data());
      const int coupling = layout.term_couplings[Sides * index + side];
      if (coupling == kNoBlock) continue;
      jacobian.template add_product<3>(couplings[coupling - first_coupling].data(), whitened.data());
    }
    if (!layout.term_links.empty()) add_links(index, term);
  }

  void add_links(int index, const PointTerm<B>& term) const {
    const int* link = &layout.term_links[SchurLayout::pairs_among(Sides) * index];
    for (int side = 1; side < Sides; ++side) {
      for (int before = 0; before < side; ++before, ++link) {
        if (*link == kNoBlock) continue;
        const bool rises = Sides == 2 || structure.block_of(index, before) < structure.block_of(index, side);
        LeftFactor<B, 2>(term.by_block_transposed[rises ? before : side].data())
            .template add_product<B>(sums.links[*link].data(), term.by_block_transposed[rises ? side : before].data());
      }
    }
  }

  void factorise(std::span<const PointTerm<B>> terms, typename System::EliminatedPoint& result) const {
    Mat3 hessian = Mat3::Zero();
    Vec3 gradient = Vec3::Zero();
    for (const PointTerm<B>& term : terms) {
      hessian.noalias() += term.by_point.transpose() * term.by_point;
      gradient.noalias() += term.by_point.transpose() * term.residual;
    }
    result.gradient = gradient;
    result.damping = damping * hessian.diagonal().cwiseMax(kMinDiagonal);
    hessian.diagonal() += result.damping;
    result.inverse_factor = inverse_cholesky(hessian);
  }

  void operator()(int point, std::span<const PointTerm<B>> terms, typename System::EliminatedPoint& result) const {
    const int begin = layout.coupling_begin[point];
    const int end = layout.coupling_begin[point + 1];
    if (end > begin)
      std::memset(static_cast<void*>(couplings + (begin - first_coupling)), 0, (end - begin) * sizeof(*couplings));
    if (!structure.point_is_fixed[point]) factorise(terms, result);
    for (int i = 0; i < count_of(terms); ++i)
      add_term(structure.point_begin[point] + i, terms[i], result.inverse_factor);
    const Vec3 whitened = result.inverse_factor * result.gradient;
    for (int coupling = begin; coupling < end; ++coupling) {
      LeftFactor<B, 3>(couplings[coupling - first_coupling].data())
          .template add_product<1>(sums.eliminated[layout.coupling_block[coupling]].data(), whitened.data());
    }
  }
};

template <int B>
struct RowSubtraction {
  const int* coupling_block;
  const Coupling<B>* couplings;
  int first_coupling;
  double* const* block_of_column;

  void operator()(std::span<const SchurLayout::RowItem> items) const {
    constexpr std::size_t kLookAhead = 4;
    for (std::size_t item = 0; item < items.size(); ++item) {
      const double* ahead =
          couplings[items[std::min(item + kLookAhead, items.size() - 1)].coupling - first_coupling].data();
#pragma GCC unroll 9
      for (int line = 0; line < B; ++line) __builtin_prefetch(ahead + 8 * line);
      const auto [own, last] = items[item];
      const LeftFactor<B, 3> left(couplings[own - first_coupling].data());
      for (int other = own; other < last; ++other) {
        left.template add_product<B, -1>(block_of_column[coupling_block[other]],
                                         couplings[other - first_coupling].data());
      }
    }
  }
};

/// Iterating needs the poses' common motions, and is slow along a chain of stiff factors such as an IMU's.
template <int B>
SchurLayout::Fill fill_for(const SchurModel<B>& model, LinearBackEnd back_end) {
  if (back_end == LinearBackEnd::kImplicit) return SchurLayout::Fill::kNever;
  const SchurStructure& structure = model.structure();
  const auto is_pose = [&](int block) { return block != kNoBlock && model.world_motions(block); };
  const auto joins_poses = [&](const std::vector<int>& blocks) { return std::ranges::count_if(blocks, is_pose) > 1; };
  const bool may_iterate = back_end == LinearBackEnd::kAutomatic && structure.block_count() > 0 &&
                           model.world_motions(0) && std::ranges::none_of(structure.factor_blocks, joins_poses);
  return may_iterate ? SchurLayout::Fill::kUnlessCrowded : SchurLayout::Fill::kAlways;
}

}  // namespace

template <int B>
SchurSystem<B>::SchurSystem(const SchurModel<B>& model, LinearBackEnd back_end)
    : model_(model),
      structure_(model.structure()),
      layout_(structure_, B, fill_for(model, back_end)),
      points_(structure_.point_count()) {
  plan_batches();
}

template <int B>
std::unique_ptr<LinearSolver> SchurSystem<B>::make_solver(LinearBackEnd back_end, double tolerance) const {
  if (layout_.is_filled) return make_linear_solver(layout_.reduced, back_end);
  return std::make_unique<ImplicitSchurSolver<B>>(model_, layout_, couplings_, tolerance);
}

template <int B>
void SchurSystem<B>::plan_batches() {
  // Each batch may visit the whole reduced matrix, and each chunk has sums for every block: both must be worth that.
  constexpr int kMinBatchCouplings = 6000;
  constexpr int kBatchCouplingsPerStoredBlock = 2;
  constexpr int kMinChunkTerms = 768;
  constexpr int kChunkTermsPerBlock = 12;
  constexpr int kMaxChunks = 32;
  const std::vector<int>& begins = layout_.coupling_begin;
  const int wanted = std::max(kMinBatchCouplings, kBatchCouplingsPerStoredBlock * layout_.reduced.stored_blocks());
  const int batches = model_.is_quick_to_linearise() && layout_.is_filled ? 1 + begins.back() / wanted : 1;
  int most_couplings = 0;
  int most_points = 0;
  for (int begin = 0; begin < count_of(points_); begin = batches_.back().end) {
    const auto beyond =
        std::upper_bound(begins.begin() + begin, begins.end() - 1, begins[begin] + begins.back() / batches);
    const int end = static_cast<int>(beyond - begins.begin());
    batches_.push_back({begin, end});
    most_couplings = std::max(most_couplings, begins[end] - begins[begin]);
    most_points = std::max(most_points, end - begin);
  }
  const int chunk_terms = std::max(kMinChunkTerms, kChunkTermsPerBlock * structure_.block_count());
  const int chunks = std::clamp(count_of(structure_.term_blocks) / batches / chunk_terms, 1, kMaxChunks);
  chunk_size_ = most_points / chunks + 1;
  sums_.resize(chunks);
  couplings_.resize(most_couplings);
}

template <int B>
void SchurSystem<B>::build(double damping) {
  layout_.reduced.set_zero();
  diagonal_.assign(structure_.block_count(), Block::Zero());
  gradient_.setZero(layout_.reduced.size());
  right_side_.setZero(layout_.reduced.size());
  for (const Batch& batch : batches_) {
    const int count = batch.end - batch.begin;
    parallel_chunks(count, chunk_size_, [&](int begin, int end) {
      eliminate_chunk(batch.begin + begin, batch.begin + end, damping, layout_.coupling_begin[batch.begin],
                      sums_[begin / chunk_size_]);
    });
    for (int chunk = 0; chunk * chunk_size_ < count; ++chunk) merge_sums(sums_[chunk]);
    if (layout_.is_filled) subtract_couplings(batch);
  }
  add_factors();
  right_side_ -= gradient_;
  add_damped_diagonal(damping);
  hold_fixed_entries();
}

template <int B>
template <typename Body>
void SchurSystem<B>::for_linearised_points(int begin, int end, const Body& body) const {
  std::vector<PointTerm<B>> storage;
  for (int point = begin; point < end; ++point) {
    const std::size_t count = structure_.point_begin[point + 1] - structure_.point_begin[point];
    if (storage.size() < count) storage.resize(count);
    const std::span terms(storage.data(), count);
    model_.linearise_point(point, terms);
    body(point, terms);
  }
}

template <int B>
void SchurSystem<B>::eliminate_chunk(int begin, int end, double damping, int first_coupling, Sums& sums) {
  sums.diagonal.assign(structure_.block_count(), Block::Zero());
  sums.links.assign(layout_.links.size(), Block::Zero());
  sums.gradient.assign(structure_.block_count(), BlockVector::Zero());
  sums.eliminated.assign(structure_.block_count(), BlockVector::Zero());
  const auto eliminate = [&](const auto& elimination) {
    for_linearised_points(begin, end, [&](int point, std::span<const PointTerm<B>> terms) {
      vectorised([&] { elimination(point, terms, points_[point]); });
    });
  };
  if (structure_.further_blocks.empty()) {
    eliminate(PointElimination<B, 2>{structure_, layout_, sums, couplings_.data(), first_coupling, damping});
  } else {
    eliminate(
        PointElimination<B, kMaxTermBlocks>{structure_, layout_, sums, couplings_.data(), first_coupling, damping});
  }
}

template <int B>
__attribute__((flatten)) void SchurSystem<B>::merge_sums(const Sums& sums) {
  for (int block = 0; block < structure_.block_count(); ++block) {
    diagonal_[block] += sums.diagonal[block];
    gradient_.segment<B>(block * B) += sums.gradient[block];
    right_side_.segment<B>(block * B) += sums.eliminated[block];
  }
  BlockMatrix& reduced = layout_.reduced;
  for (std::size_t link = 0; link < sums.links.size(); ++link) {
    reduced.block<B>(reduced.entry(layout_.links[link][0], layout_.links[link][1])) += sums.links[link];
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
        double* sum = blocks[j] == blocks[i] ? diagonal_[blocks[i]].data()
                                             : layout_.reduced.data(layout_.reduced.entry(blocks[i], blocks[j]));
        Block::Map(sum) += left.lazyProduct(jacobian.template middleCols<B>(j * B));
      }
    }
  }
}

template <int B>
void SchurSystem<B>::add_damped_diagonal(double damping) {
  damping_.resize(gradient_.size());
  for (int block = 0; block < structure_.block_count(); ++block) {
    auto sum = layout_.reduced.block<B>(layout_.reduced.row_begin(block));
    damping_.segment<B>(block * B) = damping * diagonal_[block].diagonal().cwiseMax(kMinDiagonal);
    sum += diagonal_[block];
    sum.diagonal() += damping_.segment<B>(block * B);
  }
}

template <int B>
void SchurSystem<B>::subtract_couplings(const Batch& batch) {
  const int first = layout_.coupling_begin[batch.begin];
  const int last = layout_.coupling_begin[batch.end];
  if (first == last) return;
  // Each row belongs to one thread, so no sum depends on the schedule.
  BlockMatrix& reduced = layout_.reduced;
  parallel_chunks(reduced.block_rows(), 1 + reduced.block_rows() / 64, [&](int begin, int end) {
    std::vector<double*> block_of_column(reduced.block_rows());
    const RowSubtraction<B> subtraction{layout_.coupling_block.data(), couplings_.data(), first,
                                        block_of_column.data()};
    for (int row = begin; row < end; ++row) {
      for (int entry = reduced.row_begin(row); entry < reduced.row_begin(row + 1); ++entry) {
        block_of_column[reduced.column(entry)] = reduced.data(entry);
      }
      vectorised([&] { subtraction(layout_.items_of_row(row, first, last)); });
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
      for (int item = layout_.row_begin[row]; !layout_.is_filled && item < layout_.row_begin[row + 1]; ++item) {
        couplings_[layout_.row_items[item].coupling].row(i).setZero();
      }
    }
  }
}

template <int B>
__attribute__((flatten)) double SchurSystem<B>::back_substitute_chunk(int begin, int end,
                                                                      const Eigen::VectorXd& block_step,
                                                                      Vec3* point_steps) const {
  double twice_fall = 0;
  // `coupled` is Z' times the blocks' step.
  const auto step_point = [&](int index, const Vec3& coupled) {
    const EliminatedPoint& point = points_[index];
    const Vec3 step = -point.inverse_factor.transpose() * (point.inverse_factor * point.gradient + coupled);
    point_steps[index] = step;
    twice_fall += step.dot(point.damping.cwiseProduct(step) - point.gradient);
  };
  const int kept_begin = std::clamp(batches_.back().begin, begin, end);
  for_linearised_points(begin, kept_begin, [&](int index, std::span<const PointTerm<B>> terms) {
    Vec3 sum = Vec3::Zero();
    for (int i = 0; i < count_of(terms); ++i) {
      for (int side = 0; side < structure_.sides(); ++side) {
        const int block = structure_.block_of(structure_.point_begin[index] + i, side);
        if (block == kNoBlock) continue;
        const Vec2 shift = terms[i].by_block_transposed[side].transpose().lazyProduct(block_step.segment<B>(block * B));
        sum.noalias() += terms[i].by_point.transpose() * shift;
      }
    }
    step_point(index, points_[index].inverse_factor * sum);
  });
  const int first = layout_.coupling_begin[batches_.back().begin];
  for (int index = kept_begin; index < end; ++index) {
    Vec3 sum = Vec3::Zero();
    for (int coupling = layout_.coupling_begin[index]; coupling < layout_.coupling_begin[index + 1]; ++coupling) {
      sum += couplings_[coupling - first].transpose().lazyProduct(
          block_step.segment<B>(layout_.coupling_block[coupling] * B));
    }
    step_point(index, sum);
  }
  return twice_fall;
}

template <int B>
double SchurSystem<B>::back_substitute(const Eigen::VectorXd& block_step, std::vector<Vec3>& point_steps) const {
  const int count = count_of(points_);
  point_steps.resize(count);
  const auto step_chunk = [&](int chunk) {
    return back_substitute_chunk(chunk * chunk_size_, std::min(count, (chunk + 1) * chunk_size_), block_step,
                                 point_steps.data());
  };
  const double by_points = parallel_sum((count + chunk_size_ - 1) / chunk_size_, step_chunk, 1);
  return (by_points + block_step.dot(damping_.cwiseProduct(block_step) - gradient_)) / 2;
}

template class SchurSystem<6>;
template class SchurSystem<9>;

}  // namespace cairn
