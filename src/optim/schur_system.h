#pragma once

#include <memory>

#include "optim/schur_layout.h"

namespace cairn {

/// The damped normal equations of a SchurModel, with the points eliminated:
///   [U W; W' V] [blocks; points] = -[g; h]   becomes   (U - Z Z') blocks = -(g - Z y),
/// where V = L L', Z = W L^-T and y = L^-1 h. Defined for B = 6 and 9.
template <int B>
class SchurSystem {
 public:
  explicit SchurSystem(const SchurModel<B>& model);

  /// Linearises the model and adds `damping` times the diagonal.
  void build(double damping);

  const BlockMatrix& matrix() const { return layout_.reduced; }
  const Eigen::VectorXd& right_side() const { return right_side_; }

  /// Finds the points' steps for a step of the blocks. Returns the fall in cost that the linear model predicts.
  double back_substitute(const Eigen::VectorXd& block_step, std::vector<Vec3>& point_steps) const;

  using Block = Eigen::Matrix<double, B, B>;
  using BlockVector = Eigen::Matrix<double, B, 1>;
  using Coupling = Eigen::Matrix<double, B, 3>;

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
  void eliminate_chunk(int begin, int end, double damping, Sums& sums);
  void merge_sums();
  void add_factors();
  void damp_blocks(double damping);
  void subtract_couplings();
  void hold_fixed_entries();

  const SchurModel<B>& model_;
  const SchurStructure& structure_;
  SchurLayout layout_;
  std::size_t chunk_size_;
  std::vector<Sums> sums_;
  std::vector<Coupling> couplings_;
  std::vector<EliminatedPoint> points_;
  Eigen::VectorXd gradient_;
  Eigen::VectorXd damping_;
  Eigen::VectorXd right_side_;
};

}  // namespace cairn
