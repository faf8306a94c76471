#pragma once

#include "base/statistics.h"
#include "optim/schur/schur_model.h"

namespace cairn {

/// A model's weighted residuals and their Jacobian, whose columns are the blocks' entries and then the points'.
struct DenseSystem {
  Eigen::VectorXd residual;
  Eigen::MatrixXd jacobian;

  /// Appends rows of zeros, and returns the first.
  Eigen::Index grow(Eigen::Index rows) {
    residual.conservativeResizeLike(Eigen::VectorXd::Zero(residual.size() + rows));
    jacobian.conservativeResizeLike(Eigen::MatrixXd::Zero(residual.size(), jacobian.cols()));
    return residual.size() - rows;
  }
};

template <int B>
DenseSystem dense_system(const SchurModel<B>& model) {
  const SchurStructure& structure = model.structure();
  const int point_column = B * structure.block_count();
  DenseSystem system{{}, Eigen::MatrixXd(0, point_column + 3 * structure.point_count())};
  system.grow(2 * count_of(structure.term_blocks));
  std::vector<PointTerm<B>> terms(structure.term_blocks.size());
  for (int point = 0; point < structure.point_count(); ++point) {
    const int begin = structure.point_begin[point];
    const int end = structure.point_begin[point + 1];
    model.linearise_point(point, std::span(terms).subspan(begin, end - begin));
    for (int term = begin; term < end; ++term) {
      system.residual.segment(2 * term, 2) = terms[term].residual;
      if (!structure.point_is_fixed[point])
        system.jacobian.block(2 * term, point_column + 3 * point, 2, 3) = terms[term].by_point;
      for (int side = 0; side < structure.sides(); ++side) {
        const int block = structure.block_of(term, side);
        if (block != kNoBlock)
          system.jacobian.block(2 * term, B * block, 2, B) = terms[term].by_block_transposed[side].transpose();
      }
    }
  }
  for (int factor = 0; factor < count_of(structure.factor_blocks); ++factor) {
    DenseSystem own;
    model.linearise_factor(factor, own.residual, own.jacobian);
    const Eigen::Index row = system.grow(own.residual.size());
    system.residual.tail(own.residual.size()) = own.residual;
    for (int i = 0; i < count_of(structure.factor_blocks[factor]); ++i) {
      const int block = structure.factor_blocks[factor][i];
      if (block != kNoBlock)
        system.jacobian.block(row, B * block, own.residual.size(), B) += own.jacobian.middleCols(B * i, B);
    }
  }
  return system;
}

template <int B>
double total_cost(const SchurModel<B>& model) {
  double cost = 0;
  for (int point = 0; point < model.structure().point_count(); ++point) cost += model.point_cost(point);
  for (int factor = 0; factor < count_of(model.structure().factor_blocks); ++factor) cost += model.factor_cost(factor);
  return cost;
}

/// Central differences of `measure()` by every entry of a step, in the columns of dense_system.
template <int B>
Eigen::MatrixXd differences_by_step(SchurModel<B>& model, const auto& measure) {
  constexpr double kDelta = 1e-6;
  const int point_column = B * model.structure().block_count();
  const int columns = point_column + 3 * model.structure().point_count();
  const auto after = [&](const Eigen::VectorXd& step) {
    std::vector<Vec3> point_steps;
    for (int column = point_column; column < columns; column += 3) point_steps.emplace_back(step.segment<3>(column));
    model.take_step(step.head(point_column), point_steps);
    Eigen::VectorXd value = measure();
    model.undo_step();
    return value;
  };
  Eigen::MatrixXd differences(measure().size(), columns);
  for (int column = 0; column < columns; ++column) {
    const Eigen::VectorXd step = kDelta * Eigen::VectorXd::Unit(columns, column);
    differences.col(column) = (after(step) - after(-step)) / (2 * kDelta);
  }
  return differences;
}

/// The largest difference between two matrices' entries, as a share of one plus the entry.
inline double worst_relative_error(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  return ((a - b).array().abs() / (1 + b.array().abs())).maxCoeff<Eigen::PropagateNaN>();
}

/// For a squared loss.
template <int B>
double jacobian_error(SchurModel<B>& model) {
  const Eigen::MatrixXd analytic = dense_system(model).jacobian;
  return worst_relative_error(analytic, differences_by_step(model, [&] { return dense_system(model).residual; }));
}

/// For any loss: the weighted rows must give the cost's gradient.
template <int B>
double gradient_error(SchurModel<B>& model) {
  const DenseSystem system = dense_system(model);
  const auto cost = [&] { return Eigen::VectorXd(Eigen::VectorXd::Constant(1, total_cost(model))); };
  return worst_relative_error(system.residual.transpose() * system.jacobian, differences_by_step(model, cost));
}

}  // namespace cairn
