#pragma once

#include <memory>

#include "optim/linear/linear_solver.h"
#include "optim/schur/schur_layout.h"

namespace cairn {

/// The damped normal equations of a SchurModel, with the points eliminated:
///   [U W; W' V] [blocks; points] = -[g; h]   becomes   (U - Z Z') blocks = -(g - Z y),
/// where V = L L', Z = W L^-T and y = L^-1 h. Defined for B = 6 and 9.
template <int B>
class SchurSystem {
 public:
  explicit SchurSystem(const SchurModel<B>& model, LinearBackEnd back_end = LinearBackEnd::kDirect);

  /// A solver for matrix(), which refers to this system. If the reduced system is too full to be formed, matrix() is U
  /// alone and the solver iterates, until a step gains less than `tolerance` times the average one.
  std::unique_ptr<LinearSolver> make_solver(LinearBackEnd back_end, double tolerance) const;

  /// Linearises the model and adds `damping` times the diagonal.
  void build(double damping);

  const BlockMatrix& matrix() const { return layout_.reduced; }
  const Eigen::VectorXd& right_side() const { return right_side_; }

  /// Finds the points' steps for a step of the blocks. Returns the fall in cost that the linear model predicts.
  double back_substitute(const Eigen::VectorXd& block_step, std::vector<Vec3>& point_steps) const;

  using Block = Eigen::Matrix<double, B, B>;
  using BlockVector = Eigen::Matrix<double, B, 1>;

  /// What one chunk of points adds to U, g and Z y.
  struct Sums {
    std::vector<Block> diagonal;
    std::vector<Block> links;
    std::vector<BlockVector> gradient;
    std::vector<BlockVector> eliminated;
  };

  struct EliminatedPoint {
    Mat3 inverse_factor = Mat3::Zero();  ///< L^-1; zero for a fixed point.
    Vec3 gradient = Vec3::Zero();
    Vec3 damping = Vec3::Zero();
  };

 private:
  /// Consecutive points whose couplings are in memory together.
  struct Batch {
    int begin;
    int end;
  };

  void plan_batches();
  template <typename Body>
  void for_linearised_points(int begin, int end, const Body& body) const;
  void eliminate_chunk(int begin, int end, double damping, int first_coupling, Sums& sums);
  void merge_sums(const Sums& sums);
  void subtract_couplings(const Batch& batch);
  void add_factors();
  void add_damped_diagonal(double damping);
  double back_substitute_chunk(int begin, int end, const Eigen::VectorXd& block_step, Vec3* point_steps) const;
  void hold_fixed_entries();

  const SchurModel<B>& model_;
  const SchurStructure& structure_;
  SchurLayout layout_;
  std::vector<Batch> batches_;
  int chunk_size_ = 1;
  std::vector<Sums> sums_;              ///< By chunk of a batch.
  std::vector<Coupling<B>> couplings_;  ///< Of the latest batch.
  std::vector<Block> diagonal_;         ///< Of U.
  std::vector<EliminatedPoint> points_;
  Eigen::VectorXd gradient_;
  Eigen::VectorXd damping_;
  Eigen::VectorXd right_side_;
};

}  // namespace cairn
