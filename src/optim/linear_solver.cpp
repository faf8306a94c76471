#include "optim/linear_solver.h"

#include <cholmod.h>
#include <dlfcn.h>

#include <Eigen/Cholesky>
#include <new>
#include <utility>

namespace cairn {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

Eigen::Map<const MatrixXd> block_of(const BlockMatrix& matrix, int entry) {
  return {matrix.data(entry), matrix.block_size(), matrix.block_size()};
}

class DenseSolver : public LinearSolver {
 public:
  bool factorise(const BlockMatrix& matrix) override {
    const int n = matrix.block_size();
    MatrixXd lower = MatrixXd::Zero(matrix.size(), matrix.size());
    for (int row = 0; row < matrix.block_rows(); ++row) {
      for (int entry = matrix.row_begin(row); entry < matrix.row_begin(row + 1); ++entry) {
        lower.block(matrix.column(entry) * n, row * n, n, n) = block_of(matrix, entry).transpose();
      }
    }
    return factor_.compute(lower).info() == Eigen::Success;
  }
  VectorXd solve(const VectorXd& right_side) override { return factor_.solve(right_side); }
  const char* name() const override { return "dense"; }

 private:
  Eigen::LLT<MatrixXd> factor_;
};

/// Threads inside BLAS would make sums depend on the machine, and CHOLMOD's OpenMP loops only compete with ours.
/// Whichever of the two libraries is loaded is told so.
void keep_libraries_on_one_thread() {
  for (const auto& [name, value] : {std::pair{"openblas_set_num_threads", 1}, {"omp_set_max_active_levels", 0}}) {
    if (void* setter = dlsym(RTLD_DEFAULT, name)) reinterpret_cast<void (*)(int)>(setter)(value);
  }
}

class CholmodSolver : public LinearSolver {
 public:
  explicit CholmodSolver(const BlockMatrix& pattern) {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.final_ll = 1;  // An LDL' factor would accept an indefinite matrix.
    common_.quick_return_if_not_posdef = 1;
    common_.nmethods = 1;
    common_.method[0].ordering = CHOLMOD_GIVEN;
    std::vector<Index> order = fill_reducing_order(pattern);
    list_rows(pattern, pattern.block_size());
    values_.resize(rows_.size());
    cholmod_sparse matrix = as_sparse(CHOLMOD_PATTERN);
    factor_ = cholmod_l_analyze_p(&matrix, order.data(), nullptr, 0, &common_);
    if (factor_ == nullptr) throw std::bad_alloc();
  }
  ~CholmodSolver() override {
    cholmod_l_free_factor(&factor_, &common_);
    cholmod_l_finish(&common_);
  }
  CholmodSolver(const CholmodSolver&) = delete;
  CholmodSolver& operator=(const CholmodSolver&) = delete;

  double flops() const { return common_.fl; }

  bool factorise(const BlockMatrix& matrix) override {
    keep_libraries_on_one_thread();
    const int n = matrix.block_size();
    double* value = values_.data();
    for (int row = 0; row < matrix.block_rows(); ++row) {
      for (int i = 0; i < n; ++i) {
        for (int entry = matrix.row_begin(row); entry < matrix.row_begin(row + 1); ++entry) {
          for (int j = 0; j < n; ++j) *value++ = matrix.data(entry)[j * n + i];
        }
      }
    }
    cholmod_sparse sparse = as_sparse(CHOLMOD_REAL);
    cholmod_l_factorize(&sparse, factor_, &common_);
    if (common_.status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
    return common_.status >= CHOLMOD_OK && factor_->minor == factor_->n;
  }

  VectorXd solve(const VectorXd& right_side) override {
    VectorXd values = right_side;
    cholmod_dense given{};
    given.nrow = given.nzmax = given.d = values.size();
    given.ncol = 1;
    given.x = values.data();
    given.xtype = CHOLMOD_REAL;
    given.dtype = CHOLMOD_DOUBLE;
    cholmod_dense* solution = cholmod_l_solve(CHOLMOD_A, factor_, &given, &common_);
    if (solution == nullptr) throw std::bad_alloc();
    values = Eigen::Map<const VectorXd>(static_cast<const double*>(solution->x), values.size());
    cholmod_l_free_dense(&solution, &common_);
    return values;
  }
  const char* name() const override { return "cholmod"; }

 private:
  using Index = SuiteSparse_long;

  /// Our upper triangle by rows is CHOLMOD's lower triangle by columns, with each block spread over n x n entries.
  void list_rows(const BlockMatrix& pattern, int n) {
    rows_.clear();
    column_begin_.assign(1, 0);
    for (int column = 0; column < pattern.block_rows() * n; ++column) {
      for (int entry = pattern.row_begin(column / n); entry < pattern.row_begin(column / n + 1); ++entry) {
        for (int j = 0; j < n; ++j) rows_.push_back(pattern.column(entry) * n + j);
      }
      column_begin_.push_back(static_cast<Index>(rows_.size()));
    }
  }

  /// Ordering blocks instead of entries is far quicker, and keeps the blocks whole.
  std::vector<Index> fill_reducing_order(const BlockMatrix& pattern) {
    list_rows(pattern, 1);
    cholmod_sparse blocks = as_sparse(CHOLMOD_PATTERN);
    std::vector<Index> block_order(pattern.block_rows());
    if (cholmod_l_amd(&blocks, nullptr, 0, block_order.data(), &common_) == 0) throw std::bad_alloc();
    const int n = pattern.block_size();
    std::vector<Index> order(pattern.size());
    for (int i = 0; i < pattern.size(); ++i) order[i] = block_order[i / n] * n + i % n;
    return order;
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
  std::vector<Index> column_begin_;
  std::vector<Index> rows_;
  std::vector<double> values_;
};

/// Conjugate gradients, preconditioned by the diagonal blocks.
class ConjugateGradientSolver : public LinearSolver {
 public:
  bool factorise(const BlockMatrix& matrix) override {
    const int n = matrix.block_size();
    matrix_ = &matrix;
    inverses_.resize(n, matrix.size());
    for (int row = 0; row < matrix.block_rows(); ++row) {
      const Eigen::LLT<MatrixXd> factor(MatrixXd(block_of(matrix, matrix.row_begin(row))));
      if (factor.info() != Eigen::Success) return false;
      inverses_.middleCols(row * n, n) = factor.solve(MatrixXd::Identity(n, n));
    }
    return true;
  }

  VectorXd solve(const VectorXd& right_side) override {
    constexpr int kMaxIterations = 500;
    constexpr double kTolerance = 0.01;
    VectorXd solution = VectorXd::Zero(right_side.size());
    VectorXd residual = right_side;
    VectorXd direction = preconditioned(residual);
    double rho = residual.dot(direction);
    double gained = 0;
    for (int iteration = 1; iteration <= kMaxIterations; ++iteration) {
      const VectorXd product = *matrix_ * direction;
      const double curvature = direction.dot(product);
      if (!(curvature > 0)) break;
      const double length = rho / curvature;
      solution += length * direction;
      residual -= length * product;
      // Nash and Sofer (1990): stop once a step lowers the quadratic model by little, against the average step.
      gained += length * rho;
      if (iteration * length * rho < kTolerance * gained) break;
      const VectorXd next = preconditioned(residual);
      const double previous_rho = std::exchange(rho, residual.dot(next));
      direction = next + rho / previous_rho * direction;
    }
    return solution;
  }
  const char* name() const override { return "conjugate gradients"; }

 private:
  VectorXd preconditioned(const VectorXd& vector) const {
    const Eigen::Index n = inverses_.rows();
    VectorXd result(vector.size());
    for (Eigen::Index i = 0; i < vector.size(); ++i) result[i] = inverses_.col(i).dot(vector.segment(i / n * n, n));
    return result;
  }

  const BlockMatrix* matrix_ = nullptr;
  MatrixXd inverses_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_linear_solver(const BlockMatrix& pattern, LinearBackEnd back_end) {
  constexpr int kAlwaysDenseSize = 150;
  constexpr int kMaxDenseSize = 600;
  constexpr double kAlwaysAffordableFlops = 2e10;
  constexpr double kProductsPerSolve = 1000;  // About 100 iterations, at a tenth of the speed of BLAS.
  if (back_end == LinearBackEnd::kConjugateGradients) return std::make_unique<ConjugateGradientSolver>();
  const double stored = static_cast<double>(pattern.stored_blocks()) * pattern.block_size() * pattern.block_size();
  const bool small_or_full = pattern.size() <= kAlwaysDenseSize ||
                             (pattern.size() <= kMaxDenseSize && 4 * stored > pattern.size() * pattern.size());
  if (pattern.size() == 0 || back_end == LinearBackEnd::kDense ||
      (back_end != LinearBackEnd::kCholmod && small_or_full)) {
    return std::make_unique<DenseSolver>();
  }
  auto sparse = std::make_unique<CholmodSolver>(pattern);
  if (back_end == LinearBackEnd::kAutomatic &&
      sparse->flops() > std::max(kAlwaysAffordableFlops, 4 * stored * kProductsPerSolve)) {
    return std::make_unique<ConjugateGradientSolver>();
  }
  return sparse;
}

}  // namespace cairn
