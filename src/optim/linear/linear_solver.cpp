#include "optim/linear/linear_solver.h"

#include <cholmod.h>

#include <algorithm>
#include <new>
#include <numeric>
#include <utility>

#include "optim/linear/conjugate_gradients.h"
#include "optim/linear/envelope_cholesky.h"
#include "optim/linear/serial_blas.h"

namespace cairn {
namespace {

using Eigen::VectorXd;

class CholmodSolver : public LinearSolver {
 public:
  explicit CholmodSolver(const BlockMatrix& pattern) {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.final_ll = 1;  // An LDL' factor would accept an indefinite matrix.
    common_.quick_return_if_not_posdef = 1;
    common_.nmethods = 1;
    common_.method[0].ordering = CHOLMOD_NATURAL;
    common_.postorder = 0;
    reorder(pattern);
    flops_ = common_.fl * std::pow(pattern.block_size(), 3);
  }
  ~CholmodSolver() override {
    cholmod_l_free_factor(&factor_, &common_);
    cholmod_l_finish(&common_);
  }
  CholmodSolver(const CholmodSolver&) = delete;
  CholmodSolver& operator=(const CholmodSolver&) = delete;

  double flops() const { return flops_; }

  bool factorise(const BlockMatrix& matrix) override {
    const SerialBlas serial;
    const int n = matrix.block_size();
    if (factor_ == nullptr) analyse(n);
    double* value = values_.data();
    for (const std::vector<LowerBlock>& column : block_columns_) {
      for (int j = 0; j < n; ++j) {
        for (const LowerBlock& block : column) {
          const double* source = matrix.data(block.entry) + (block.transposed ? j : j * n);
          for (int i = 0; i < n; ++i) *value++ = source[block.transposed ? i * n : i];
        }
      }
    }
    cholmod_sparse sparse = as_sparse(CHOLMOD_REAL);
    cholmod_l_factorize(&sparse, factor_, &common_);
    if (common_.status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
    return common_.status >= CHOLMOD_OK && factor_->minor == factor_->n;
  }

  VectorXd solve(const VectorXd& right_side) override {
    const Eigen::Index n = right_side.size() / static_cast<Eigen::Index>(place_.size());
    VectorXd values(right_side.size());
    for (std::size_t i = 0; i < place_.size(); ++i) values.segment(place_[i] * n, n) = right_side.segment(i * n, n);
    cholmod_dense given{};
    given.nrow = given.nzmax = given.d = values.size();
    given.ncol = 1;
    given.x = values.data();
    given.xtype = CHOLMOD_REAL;
    given.dtype = CHOLMOD_DOUBLE;
    const SerialBlas serial;
    cholmod_dense* solution = cholmod_l_solve(CHOLMOD_A, factor_, &given, &common_);
    if (solution == nullptr) throw std::bad_alloc();
    const Eigen::Map<const VectorXd> solved(static_cast<const double*>(solution->x), values.size());
    for (std::size_t i = 0; i < place_.size(); ++i) values.segment(i * n, n) = solved.segment(place_[i] * n, n);
    cholmod_l_free_dense(&solution, &common_);
    return values;
  }
  const char* name() const override { return "cholmod"; }

 private:
  using Index = SuiteSparse_long;

  struct LowerBlock {
    Index row;
    int entry;
    bool transposed;
  };

  /// The blocks of the lower triangle by columns, with each block row moved to its place.
  void list_blocks(const BlockMatrix& pattern) {
    block_columns_.assign(pattern.block_rows(), {});
    for (int row = 0; row < pattern.block_rows(); ++row) {
      for (int entry = pattern.row_begin(row); entry < pattern.row_begin(row + 1); ++entry) {
        const auto [left, below] = std::minmax(place_[row], place_[pattern.column(entry)]);
        block_columns_[left].push_back({below, entry, place_[row] < below});
      }
    }
    for (std::vector<LowerBlock>& column : block_columns_) std::ranges::sort(column, {}, &LowerBlock::row);
  }

  /// CHOLMOD's pattern, with each block spread over n x n entries.
  void list_rows(int n) {
    rows_.clear();
    column_begin_.assign(1, 0);
    for (std::size_t column = 0; column < block_columns_.size() * n; ++column) {
      for (const LowerBlock& block : block_columns_[column / n]) {
        for (int i = 0; i < n; ++i) rows_.push_back(block.row * n + i);
      }
      column_begin_.push_back(static_cast<Index>(rows_.size()));
    }
  }

  /// Ordering blocks for little fill is far quicker than ordering entries, and doing it here spares CHOLMOD two copies
  /// of the matrix in every factorisation.
  void reorder(const BlockMatrix& pattern) {
    place_.resize(pattern.block_rows());
    std::iota(place_.begin(), place_.end(), 0);
    list_blocks(pattern);
    list_rows(1);
    cholmod_sparse blocks = as_sparse(CHOLMOD_PATTERN);
    std::vector<Index> order(place_.size());
    if (cholmod_l_amd(&blocks, nullptr, 0, order.data(), &common_) == 0) throw std::bad_alloc();
    for (std::size_t i = 0; i < order.size(); ++i) place_[order[i]] = static_cast<Index>(i);
    list_blocks(pattern);
  }

  void analyse(int block_size) {
    list_rows(block_size);
    values_.resize(rows_.size());
    cholmod_sparse matrix = as_sparse(CHOLMOD_PATTERN);
    factor_ = cholmod_l_analyze(&matrix, &common_);
    if (factor_ == nullptr) throw std::bad_alloc();
  }

  cholmod_sparse as_sparse(int value_type) {
    cholmod_sparse matrix{};
    matrix.nrow = matrix.ncol = column_begin_.size() - 1;
    matrix.nzmax = rows_.size();
    matrix.p = column_begin_.data();
    matrix.i = rows_.data();
    matrix.x = values_.data();
    matrix.stype = -1;
    matrix.itype = CHOLMOD_LONG;
    matrix.xtype = value_type;
    matrix.dtype = CHOLMOD_DOUBLE;
    matrix.sorted = matrix.packed = 1;
    return matrix;
  }

  cholmod_common common_{};
  cholmod_factor* factor_ = nullptr;
  double flops_ = 0;
  std::vector<Index> place_;  ///< By block row.
  std::vector<std::vector<LowerBlock>> block_columns_;
  std::vector<Index> column_begin_;
  std::vector<Index> rows_;
  std::vector<double> values_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_linear_solver(const BlockMatrix& pattern, LinearBackEnd back_end) {
  constexpr double kCheapFlopsPerRow = 1e4;  // What CHOLMOD's bookkeeping is worth.
  constexpr double kMaxEnvelopeExcess = 2;
  constexpr double kAlwaysAffordableFlops = 2e10;
  constexpr double kMaxDirectFlops = 1e13;  // Minutes, and gigabytes.
  constexpr double kFlopsPerProductEntry =
      120;  // A product waits for memory; this is what a factorisation does meanwhile.
  constexpr int kMaxIterations = 500;
  if (back_end == LinearBackEnd::kConjugateGradients) return std::make_unique<ConjugateGradientSolver>(kMaxIterations);
  auto envelope = std::make_unique<EnvelopeCholesky>(pattern);
  if (pattern.size() == 0 || back_end == LinearBackEnd::kDense) return envelope;
  if (back_end == LinearBackEnd::kCholmod) return std::make_unique<CholmodSolver>(pattern);
  const double dear_flops = envelope->flops() - kCheapFlopsPerRow * pattern.size();
  if (dear_flops <= 0) return envelope;
  auto sparse = std::make_unique<CholmodSolver>(pattern);
  const double flops = sparse->flops();
  std::unique_ptr<LinearSolver> direct = std::move(sparse);
  if (dear_flops <= kMaxEnvelopeExcess * flops) direct = std::move(envelope);
  if (back_end == LinearBackEnd::kDirect || flops <= kAlwaysAffordableFlops) return direct;
  if (flops > kMaxDirectFlops) return std::make_unique<ConjugateGradientSolver>(kMaxIterations);
  // Iterating gets a quarter of the time that the factorisation would take.
  const double stored = static_cast<double>(pattern.stored_blocks()) * pattern.block_size() * pattern.block_size();
  const double patience = std::min<double>(kMaxIterations, flops / (4 * kFlopsPerProductEntry * stored));
  return std::make_unique<ConjugateGradientSolver>(static_cast<int>(patience), std::move(direct));
}

}  // namespace cairn
