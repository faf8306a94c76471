#include "base/random.h"
#include "optim/bundle/bal_model.h"
#include "optim/bundle/bundle.h"
#include "optim/schur/schur_system.h"
#include "tests/kernels/cases.h"
#include "tests/support/bal_problems.h"

namespace cairn {
namespace {

/// Random terms with two blocks, one or none, on free and fixed points.
template <int B>
class RandomTerms : public SchurModel<B> {
 public:
  RandomTerms() {
    constexpr int kBlocks = 7;
    structure_.free_entries.assign(kBlocks, (1U << B) - 1);
    for (int point = 0; point < 60; ++point) {
      const int block = point % (kBlocks - 2);
      structure_.term_blocks.insert(
          structure_.term_blocks.end(),
          {{block, kNoBlock}, {block + 1, kBlocks - 1}, {block, block + 2}, {kNoBlock, kNoBlock}});
      structure_.point_begin.push_back(static_cast<int>(structure_.term_blocks.size()));
      structure_.point_is_fixed.push_back(point % 11 == 0);
    }
  }

  const SchurStructure& structure() const override { return structure_; }
  void linearise_point(int point, std::span<PointTerm<B>> terms) const override {
    Random random(4, point);
    const auto fill = [&](auto& matrix) {
      std::generate_n(matrix.data(), matrix.size(), [&] { return random.normal(); });
    };
    for (PointTerm<B>& term : terms) {
      fill(term.residual);
      fill(term.by_point);
      for (auto& jacobian : term.by_block_transposed) fill(jacobian);
    }
  }

  // Building a system calls none of these.
  double point_cost(int /*point*/) const override { return 0; }
  void take_step(const Eigen::VectorXd& /*block_step*/, std::span<const Vec3> /*point_steps*/) override {}
  void undo_step() override {}

 private:
  SchurStructure structure_;
};

template <int B>
Numbers reduced_system() {
  const RandomTerms<B> model;
  SchurSystem<B> system(model);
  system.build(1e-3);
  Numbers entries;
  append(entries, std::span(system.matrix().data(0), system.matrix().stored_blocks() * B * B));
  append(entries, system.right_side());
  return entries;
}

Numbers block_products() {
  Random random(5);
  Numbers entries;
  for (const int side : {6, 7, 9}) {
    BlockMatrix matrix(side, {{1, 3}, {2}, {3, 4}, {}, {}});
    Eigen::VectorXd vector(matrix.size());
    std::generate_n(matrix.data(0), matrix.stored_blocks() * side * side, [&] { return random.normal(); });
    std::generate_n(vector.data(), vector.size(), [&] { return random.normal(); });
    append(entries, matrix * vector);
  }
  return entries;
}

/// Both ways of solving the reduced system, and with them the Cholesky tiles and the products through points.
Numbers solved_bal() {
  Numbers numbers;
  for (const LinearBackEnd back_end : {LinearBackEnd::kDense, LinearBackEnd::kImplicit}) {
    BalProblem problem = generated_bal(1);
    solve_schur(*make_bal_model(problem), {.max_iterations = 2, .initial_damping = 0.1, .back_end = back_end});
    for (const Vec3& point : problem.points) append(numbers, point);
  }
  return numbers;
}

Numbers adjusted_bundle() {
  Random random(3);
  BundleProblem problem;
  problem.cameras = {{{ordinary_camera(CameraModel::kRadial, 640, 480, 500), {}}, kFocalEntry}};
  for (int pose = 0; pose < 4; ++pose) problem.poses.push_back({random_pose(random, 0.05, 0.5)});
  for (int point = 0; point < 60; ++point) {
    const Vec3 position = random_vector(random) + Vec3(0, 0, 8);
    problem.points.push_back({position + random_vector(random, 0.02), 4});
    for (int pose = 0; pose < 4; ++pose) {
      const Vec2 plane = (problem.poses[pose].rig_from_world * position).hnormalized();
      problem.observations.push_back({pose, 0, (500 * plane + Vec2(319.5, 239.5)).cast<float>()});
    }
  }
  solve_bundle(problem, {.max_iterations = 2, .initial_damping = 0.1});
  Numbers numbers;
  for (const BundlePoint& point : problem.points) append(numbers, point.position);
  return numbers;
}

const bool kOptimCasesAdded = add_kernel_cases({
    {"SchurOfSix", {reduced_system<6>, 1e-11}},
    {"SchurOfNine", {reduced_system<9>, 1e-11}},
    {"BalSolution", {solved_bal, 1e-7}},
    {"BundleSolution", {adjusted_bundle, 1e-7}},
    {"BlockProduct", {block_products, 1e-13}},
});

}  // namespace
}  // namespace cairn
