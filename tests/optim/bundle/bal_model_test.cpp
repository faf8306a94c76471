#include "optim/bundle/bal_model.h"

#include <gtest/gtest.h>

#include "base/parallel.h"
#include "optim/bundle/ceres_reference.h"
#include "tests/optim/bundle/schur_checks.h"
#include "tests/support/bal_problems.h"

namespace cairn {
namespace {

constexpr std::array kBalBackEnds{LinearBackEnd::kDense, LinearBackEnd::kCholmod, LinearBackEnd::kConjugateGradients};

TEST(BalModel, JacobiansMatchDifferences) {
  BalProblem problem = generated_bal(1, 5, 10);
  problem.points[0] = {0, 0, 30};  // Behind some cameras.
  EXPECT_LT(jacobian_error(*make_bal_model(problem)), 1e-4);
}

TEST(BalModel, WeightedRowsGiveTheGradientOfEachLoss) {
  BalProblem problem = generated_bal(2, 5, 10);
  for (const Loss& loss : {Loss{}, Loss::huber(4), Loss::cauchy(2)}) {
    EXPECT_LT(gradient_error(*make_bal_model(problem, loss)), 1e-4);
  }
}

TEST(BalModel, EveryBackEndReachesTheCostOfCeres) {
  for (const Loss& loss : {Loss{}, Loss::huber(1), Loss::cauchy(2)}) {
    const BalProblem start = generated_bal(3 + static_cast<int>(loss.kind));
    for (const LinearBackEnd back_end : kBalBackEnds) {
      const SolverOptions options{.max_iterations = 200, .cost_tolerance = 1e-8, .back_end = back_end};
      BalProblem ours = start;
      BalProblem theirs = start;
      const SolverSummary summary = solve_schur(*make_bal_model(ours, loss), options);
      const SolverSummary reference = solve_with_ceres(theirs, loss, options);
      SCOPED_TRACE(summary.back_end);
      EXPECT_TRUE(summary.converged);
      EXPECT_NEAR(summary.initial_cost / reference.initial_cost, 1, 1e-12);
      EXPECT_NEAR(summary.final_cost / reference.final_cost, 1, 1e-4);
      EXPECT_LT(summary.final_cost, 0.25 * count_of(start.observations)) << "the cost of the noise alone";
    }
  }
}

TEST(BalModel, ResultsAreTheSameOnAnyThreadCount) {
  for (const LinearBackEnd back_end : kBalBackEnds) {
    std::vector<BalProblem> solved;
    for (const int threads : {1, 2, 5}) {
      BalProblem& problem = solved.emplace_back(generated_bal(7, 40, 3000));
      with_threads(threads,
                   [&] { solve_schur(*make_bal_model(problem), {.max_iterations = 4, .back_end = back_end}); });
      EXPECT_TRUE(problem == solved[0]) << threads;
    }
    EXPECT_FALSE(solved[0] == generated_bal(7, 40, 3000));
  }
}

TEST(BalModel, PointsTakenInBatchesGiveTheStepsOfCeres) {
  BalProblem ours = generated_bal(9, 12, 5000);
  BalProblem theirs = ours;
  const SolverOptions options{.max_iterations = 2};
  EXPECT_NEAR(solve_schur(*make_bal_model(ours), options).final_cost / solve_with_ceres(theirs, {}, options).final_cost,
              1, 1e-3);
}

TEST(BalModel, StopsAtATargetCost) {
  BalProblem whole = generated_bal(10);
  BalProblem part = whole;
  const SolverSummary converged = solve_schur(*make_bal_model(whole), {});
  const SolverSummary stopped = solve_schur(*make_bal_model(part), {.target_cost = 2 * converged.final_cost});
  EXPECT_LT(stopped.final_cost, 2 * converged.final_cost);
  EXPECT_LT(stopped.iterations, converged.iterations);
}

TEST(BalModel, CopesWithUnusedAndRepeatedParts) {
  BalProblem start = generated_bal(8);
  start.cameras.push_back(start.cameras[0]);
  start.points.emplace_back(1, 2, 3);
  start.observations.push_back(start.observations[0]);
  for (const LinearBackEnd back_end : kBalBackEnds) {
    BalProblem problem = start;
    EXPECT_LT(solve_schur(*make_bal_model(problem), {.back_end = back_end}).final_cost,
              0.25 * count_of(start.observations));
    EXPECT_EQ(problem.cameras.back(), start.cameras.back());
    EXPECT_EQ(problem.points.back(), start.points.back());
  }
}

}  // namespace
}  // namespace cairn
