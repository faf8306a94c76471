#include "optim/bundle/ceres_reference.h"

#include <ceres/ceres.h>

#include "base/statistics.h"
#include "optim/bundle/ceres_bal_residual.h"

namespace cairn {
namespace {

/// Its unknowns are the whole steps of a pose, a camera and a point from where they started.
struct CeresPixelResidual {
  const BundleProblem& start;
  const BundleObservation& seen;
  const Vec3& position;

  bool operator()(const double* pose_step, const double* camera_step, const double* point_step,
                  double* residual) const {
    const RigCamera& camera = start.cameras[seen.camera].camera;
    const Vec3 in_rig =
        start.poses[seen.pose].rig_from_world.stepped(Vec6(pose_step)) * Vec3(position + Vec3(point_step));
    const std::optional<Vec2> pixel =
        camera.intrinsics.stepped(Vec6(camera_step)).project(camera.cam_from_rig * in_rig);
    if (pixel) Vec2::Map(residual) = (*pixel - seen.pixel.cast<double>()) / seen.sigma_px;
    return pixel.has_value();
  }
};

/// Ceres takes ownership.
ceres::LossFunction* new_ceres_loss(const Loss& loss) {
  if (loss.kind == Loss::Kind::kHuber) return new ceres::HuberLoss(loss.scale);
  return loss.kind == Loss::Kind::kCauchy ? new ceres::CauchyLoss(loss.scale) : nullptr;
}

void hold_ceres_entries(ceres::Problem& problem, Vec6& step, FreeEntries free) {
  if (free == kAllFree || !problem.HasParameterBlock(step.data())) return;
  if (free == kAllFixed) return problem.SetParameterBlockConstant(step.data());
  std::vector<int> held;
  for (int i = 0; i < 6; ++i) {
    if ((free >> i & 1) == 0) held.push_back(i);
  }
  problem.SetManifold(step.data(), new ceres::SubsetManifold(6, held));
}

ceres::LinearSolverType ceres_solver_type(LinearBackEnd back_end, std::size_t poses) {
  constexpr std::size_t kMaxDensePoses = 100;
  if (back_end == LinearBackEnd::kConjugateGradients) return ceres::ITERATIVE_SCHUR;
  const bool dense =
      back_end == LinearBackEnd::kDense || (back_end != LinearBackEnd::kCholmod && poses <= kMaxDensePoses);
  return dense ? ceres::DENSE_SCHUR : ceres::SPARSE_SCHUR;
}

SolverSummary run_ceres(ceres::Problem& problem, std::size_t poses, const SolverOptions& options) {
  ceres::Solver::Options settings;
  settings.linear_solver_type = ceres_solver_type(options.back_end, poses);
  settings.preconditioner_type = ceres::SCHUR_JACOBI;
  settings.max_num_iterations = options.max_iterations;
  settings.function_tolerance = options.cost_tolerance;
  settings.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(settings, &problem, &summary);
  if (!summary.IsSolutionUsable()) throw std::runtime_error("Ceres failed: " + summary.message);
  return {summary.initial_cost, summary.final_cost, std::max(0, count_of(summary.iterations) - 1),
          summary.termination_type == ceres::CONVERGENCE, ceres::LinearSolverTypeToString(settings.linear_solver_type)};
}

}  // namespace

SolverSummary solve_with_ceres(BalProblem& problem, const Loss& loss, const SolverOptions& options) {
  ceres::Problem reference;
  for (const BalObservation& seen : problem.observations) {
    reference.AddResidualBlock(new_ceres_bal_cost(seen.pixel), new_ceres_loss(loss),
                               problem.cameras[seen.camera].data(), problem.points[seen.point].data());
  }
  return run_ceres(reference, problem.cameras.size(), options);
}

SolverSummary solve_with_ceres(BundleProblem& problem, const SolverOptions& options) {
  using PixelCost = ceres::NumericDiffCostFunction<CeresPixelResidual, ceres::CENTRAL, 2, 6, 6, 3>;
  // One array for both, because Ceres orders some of its work by address.
  std::vector<Vec6> steps(problem.poses.size() + problem.cameras.size(), Vec6::Zero());
  const std::span<Vec6> camera_steps = std::span(steps).subspan(problem.poses.size());
  ceres::Problem reference;
  std::vector<Vec3> point_steps(problem.points.size(), Vec3::Zero());
  const BundleObservation* seen = problem.observations.data();
  for (int index = 0; index < count_of(problem.points); ++index) {
    const BundlePoint& point = problem.points[index];
    for (int i = 0; i < point.observation_count; ++i, ++seen) {
      reference.AddResidualBlock(new PixelCost(new CeresPixelResidual{problem, *seen, point.position}),
                                 new_ceres_loss(problem.loss), steps[seen->pose].data(),
                                 camera_steps[seen->camera].data(), point_steps[index].data());
    }
    if (point.fixed && point.observation_count > 0) reference.SetParameterBlockConstant(point_steps[index].data());
  }
  for (int i = 0; i < count_of(problem.poses); ++i) hold_ceres_entries(reference, steps[i], problem.poses[i].free);
  for (int i = 0; i < count_of(problem.cameras); ++i)
    hold_ceres_entries(reference, camera_steps[i], problem.cameras[i].free);
  SolverSummary summary = run_ceres(reference, problem.poses.size(), options);
  for (int i = 0; i < count_of(problem.poses); ++i) {
    problem.poses[i].rig_from_world = problem.poses[i].rig_from_world.stepped(steps[i]);
  }
  for (int i = 0; i < count_of(problem.cameras); ++i) {
    Camera& lens = problem.cameras[i].camera.intrinsics;
    lens = lens.stepped(camera_steps[i]);
  }
  for (int i = 0; i < count_of(problem.points); ++i) problem.points[i].position += point_steps[i];
  return summary;
}

}  // namespace cairn
