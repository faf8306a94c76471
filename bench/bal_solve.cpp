// Solves one BAL problem until its cost falls to a target, and prints the time and memory as JSON. bal_speed.py runs
// it.
#include <ceres/ceres.h>
#include <fmt/core.h>
#include <malloc.h>

#include <chrono>
#include <fstream>
#include <map>

#include "base/parallel.h"
#include "bench/bal_street.h"
#include "io/bal.h"
#include "optim/bal_model.h"
#include "optim/ceres_bal_residual.h"
#include "optim/schur_solver.h"

namespace cairn {
namespace {

using Clock = std::chrono::steady_clock;
constexpr int kMaxIterations = 100;

struct Request {
  std::string solver;
  int threads;
  double target_cost;
  double limit_s;
};

struct Outcome {
  Clock::time_point end;
  double cost;
  int iterations;
};

Outcome solve_ours(BalProblem& problem, const Request& request) {
  SolverSummary summary;
  with_threads(request.threads, [&] {
    summary =
        solve_schur(*make_bal_model(problem), {.max_iterations = kMaxIterations, .target_cost = request.target_cost});
  });
  return {Clock::now(), summary.final_cost, summary.iterations};
}

/// Stops the clock at the target, so that Ceres's tidying up is not timed.
struct StopAtTarget : ceres::IterationCallback {
  explicit StopAtTarget(double target) : target_cost(target) {}
  ceres::CallbackReturnType operator()(const ceres::IterationSummary& step) override {
    end = Clock::now();
    return step.cost <= target_cost ? ceres::SOLVER_TERMINATE_SUCCESSFULLY : ceres::SOLVER_CONTINUE;
  }
  double target_cost;
  Clock::time_point end;
};

ceres::Solver::Options ceres_settings(const Request& request) {
  const std::map<std::string, ceres::LinearSolverType> types{{"dense", ceres::DENSE_SCHUR},
                                                             {"dense-lapack", ceres::DENSE_SCHUR},
                                                             {"sparse", ceres::SPARSE_SCHUR},
                                                             {"iterative", ceres::ITERATIVE_SCHUR},
                                                             {"iterative-explicit", ceres::ITERATIVE_SCHUR}};
  ceres::Solver::Options settings;
  settings.linear_solver_type = types.at(request.solver);
  settings.dense_linear_algebra_library_type = request.solver == "dense-lapack" ? ceres::LAPACK : ceres::EIGEN;
  settings.use_explicit_schur_complement = request.solver == "iterative-explicit";
  settings.preconditioner_type = ceres::SCHUR_JACOBI;
  settings.num_threads = request.threads;
  settings.max_num_iterations = kMaxIterations;
  settings.max_solver_time_in_seconds = request.limit_s;
  settings.logging_type = ceres::SILENT;
  return settings;
}

Outcome solve_theirs(BalProblem& problem, const Request& request) {
  ceres::Problem::Options unchecked;
  unchecked.disable_all_safety_checks = true;
  ceres::Problem reference(unchecked);
  for (const BalObservation& seen : problem.observations) {
    reference.AddResidualBlock(new_ceres_bal_cost(seen.pixel), nullptr, problem.cameras[seen.camera].data(),
                               problem.points[seen.point].data());
  }
  ceres::Solver::Options settings = ceres_settings(request);
  settings.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  const auto order = [&](double* block, int group) {
    if (reference.HasParameterBlock(block)) settings.linear_solver_ordering->AddElementToGroup(block, group);
  };
  for (Vec3& point : problem.points) order(point.data(), 0);
  for (BalCamera& camera : problem.cameras) order(camera.data(), 1);
  StopAtTarget stop(request.target_cost);
  settings.callbacks.push_back(&stop);
  ceres::Solver::Summary summary;
  ceres::Solve(settings, &reference, &summary);
  if (!summary.IsSolutionUsable()) throw std::runtime_error("Ceres failed: " + summary.message);
  return {stop.end, summary.final_cost, static_cast<int>(summary.iterations.size()) - 1};
}

double status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(key)) return 1024 * std::stod(line.substr(key.size() + 1));
  }
  throw std::runtime_error("Measuring memory needs Linux's /proc/self/status");
}

/// The peak resident memory, less the pages of programs and libraries.
double peak_data_bytes() { return status_bytes("VmHWM") - status_bytes("RssFile"); }

void measure_solve(BalProblem problem, const Request& request) {
  const std::size_t problem_bytes = std::span(problem.cameras).size_bytes() + std::span(problem.points).size_bytes() +
                                    std::span(problem.observations).size_bytes();
  malloc_trim(0);
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush)) throw std::runtime_error("Cannot reset the peak");
  const double bytes_before = peak_data_bytes() - static_cast<double>(problem_bytes);
  const Clock::time_point start = Clock::now();
  const Outcome outcome = request.solver == "cairn" ? solve_ours(problem, request) : solve_theirs(problem, request);
  fmt::print("{{\"seconds\": {}, \"megabytes\": {}, \"cost\": {}, \"iterations\": {}}}\n",
             std::chrono::duration<double>(outcome.end - start).count(), (peak_data_bytes() - bytes_before) / 1e6,
             outcome.cost, outcome.iterations);
}

}  // namespace
}  // namespace cairn

int main(int count, char** words) try {
  if (count != 6) throw std::runtime_error("Usage: bal_solve FILE|generated SOLVER THREADS TARGET_COST LIMIT_S");
  const std::string input = words[1];
  cairn::measure_solve(input == "generated" ? cairn::street_bal_problem() : cairn::read_bal(input),
                       {words[2], std::stoi(words[3]), std::stod(words[4]), std::stod(words[5])});
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
