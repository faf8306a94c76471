// Solves one BAL problem until its cost falls to a target, and prints the time and memory as JSON. bal_speed.py runs
// it.
#include <ceres/ceres.h>
#include <fmt/format.h>
#include <malloc.h>

#include <chrono>
#include <fstream>
#include <map>
#include <mutex>
#include <thread>

#include "base/parallel.h"
#include "bench/bal_street.h"
#include "io/models/bal.h"
#include "optim/bundle/bal_model.h"
#include "optim/bundle/ceres_bal_residual.h"
#include "optim/schur/schur_solver.h"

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

double status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(key)) return 1024 * std::stod(line.substr(key.size() + 1));
  }
  throw std::runtime_error("Measuring memory needs Linux's /proc/self/status");
}

/// The peak resident memory, less the pages of programs and libraries.
double peak_data_bytes() { return status_bytes("VmHWM") - status_bytes("RssFile"); }

/// Measures from its construction, and counts the problem's arrays as memory in use.
class SolveMeter {
 public:
  explicit SolveMeter(const BalProblem& problem) {
    malloc_trim(0);
    if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush))
      throw std::runtime_error("Cannot reset the peak");
    const std::size_t problem_bytes = std::span(problem.cameras).size_bytes() + std::span(problem.points).size_bytes() +
                                      std::span(problem.observations).size_bytes();
    bytes_before_ = peak_data_bytes() - static_cast<double>(problem_bytes);
    start_ = Clock::now();
  }

  /// Prints the result and ends the process, so that no tidying up is timed. Any thread may call it.
  [[noreturn]] void finish(double cost, int iterations) const {
    static std::mutex only_one;
    only_one.lock();
    const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
    fmt::print(R"({{"seconds": {}, "megabytes": {}, "cost": {}, "iterations": {}}})", seconds,
               (peak_data_bytes() - bytes_before_) / 1e6, cost, iterations);
    std::_Exit(std::fflush(stdout));
  }

 private:
  double bytes_before_;
  Clock::time_point start_;
};

void solve_ours(BalProblem& problem, const Request& request, const SolveMeter& meter) {
  with_threads(request.threads, [&] {
    const SolverSummary summary =
        solve_schur(*make_bal_model(problem), {.max_iterations = kMaxIterations, .target_cost = request.target_cost});
    meter.finish(summary.final_cost, summary.iterations);
  });
}

struct FinishAtTarget : ceres::IterationCallback {
  FinishAtTarget(double target, const SolveMeter& running) : target_cost(target), meter(running) {}
  ceres::CallbackReturnType operator()(const ceres::IterationSummary& step) override {
    if (step.cost < target_cost) meter.finish(step.cost, step.iteration);
    return ceres::SOLVER_CONTINUE;
  }
  double target_cost;
  const SolveMeter& meter;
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
  settings.logging_type = ceres::SILENT;
  return settings;
}

void solve_theirs(BalProblem& problem, const Request& request, const SolveMeter& meter) {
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
  FinishAtTarget stop(request.target_cost, meter);
  settings.callbacks.push_back(&stop);
  ceres::Solver::Summary summary;
  ceres::Solve(settings, &reference, &summary);
  if (!summary.IsSolutionUsable()) throw std::runtime_error("Ceres failed: " + summary.message);
  meter.finish(summary.final_cost, static_cast<int>(summary.iterations.size()) - 1);
}

void measure_solve(BalProblem problem, const Request& request) {
  const SolveMeter meter(problem);
  // Ceres's own time limit cannot interrupt its set-up, which may take longer than another solver's whole run.
  std::thread([meter, limit_s = request.limit_s] {
    std::this_thread::sleep_for(std::chrono::duration<double>(limit_s));
    meter.finish(std::numeric_limits<double>::max(), 0);
  }).detach();
  if (request.solver == "cairn") return solve_ours(problem, request, meter);
  solve_theirs(problem, request, meter);
}

}  // namespace
}  // namespace cairn

int run_bal_solve(int count, char** words) try {
  if (count != 6) throw std::runtime_error("Usage: bal_solve FILE|generated SOLVER THREADS TARGET_COST LIMIT_S");
  const std::string input = words[1];
  cairn::measure_solve(input == "generated" ? cairn::street_bal_problem() : cairn::read_bal(input),
                       {words[2], std::stoi(words[3]), std::stod(words[4]), std::stod(words[5])});
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
