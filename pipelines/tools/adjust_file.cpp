#include "pipelines/tools/adjust_file.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "io/models/bal.h"
#include "io/models/colmap/cameras.h"
#include "io/models/colmap/colmap_model.h"
#include "io/text/new_output.h"
#include "optim/bundle/bal_model.h"
#include "optim/bundle/ceres_reference.h"
#include "optim/bundle/sparse_bundle.h"

namespace cairn {
namespace {

/// `values` is in the order of `words`.
template <typename Value, std::size_t N>
Value value_of_word(const std::string& word, const std::vector<std::string>& words,
                    const std::array<Value, N>& values) {
  return values.at(std::ranges::find(words, word) - words.begin());
}

Loss chosen_loss(const AdjustFileOptions& options) {
  using enum Loss::Kind;
  const Loss::Kind kind = value_of_word(options.loss, loss_words(), std::array{kSquared, kHuber, kCauchy});
  if (kind == kSquared && options.loss_scale_px) {
    throw InputError("--loss-scale has no effect alone. Add --loss huber or --loss cauchy.");
  }
  return {kind, options.loss_scale_px.value_or(1)};
}

SolverOptions chosen_solver_options(const AdjustFileOptions& options) {
  using enum LinearBackEnd;
  return {.max_iterations = options.max_iterations,
          .back_end = value_of_word(options.linear_solver, linear_solver_words(),
                                    std::array{kAutomatic, kDense, kCholmod, kConjugateGradients})};
}

double rmse_of_residuals(const std::vector<Vec2>& residuals) {
  double sum = 0;
  for (const Vec2& residual : residuals) sum += residual.squaredNorm();
  return std::sqrt(sum / static_cast<double>(residuals.size()));
}

/// Runs `solve` and describes what it did. `residuals` gives the problem's present errors in pixels.
AdjustmentFigures solve_and_describe(const AdjustFileOptions& options, const auto& residuals, const auto& solve) {
  const std::vector<Vec2> before = residuals();
  if (before.empty()) throw InputError(options.input, "has no observations", "Give a problem with some");
  if (!std::isfinite(rmse_of_residuals(before))) {
    const auto worst = std::ranges::find_if(before, [](const Vec2& r) { return !std::isfinite(r.squaredNorm()); });
    throw InputError(options.input, fmt::format("observation {} has no finite error", worst - before.begin() + 1),
                     "Check for huge values, and for a point in its camera's plane z = 0");
  }
  const SolverSummary summary = solve();
  if (!summary.converged && options.max_iterations > 0) {
    log_warning("the cost was still falling after {} iterations. Raise --max-iterations.", summary.iterations);
  }
  AdjustmentFigures figures{summary.iterations, summary.converged,         summary.initial_cost,
                            summary.final_cost, rmse_of_residuals(before), rmse_of_residuals(residuals())};
  figures.text = fmt::format(
      "observations: {}\nsolver: {} ({})\niterations: {}\nconverged: {}\ninitial cost: {:.9g}\nfinal cost: {:.9g}\n"
      "initial rmse: {:.6g} px\nfinal rmse: {:.6g} px\n",
      before.size(), options.solver, summary.back_end, summary.iterations, summary.converged ? "yes" : "no",
      summary.initial_cost, summary.final_cost, figures.initial_rmse_px, figures.final_rmse_px);
  return figures;
}

AdjustmentFigures adjust_bal_file(const AdjustFileOptions& options, const Loss& loss, const SolverOptions& solver) {
  if (options.fix_intrinsics)
    throw InputError("--fix-intrinsics is for COLMAP models; BAL adjusts every lens. Leave it out.");
  require_own_file(options.output);
  BalProblem problem = read_bal(options.input);
  AdjustmentFigures figures = solve_and_describe(
      options, [&] { return bal_residuals(problem); },
      [&] {
        return options.solver == "ceres" ? solve_with_ceres(problem, loss, solver)
                                         : solve_schur(*make_bal_model(problem, loss), solver);
      });
  write_own_file(options.output, [&](const std::filesystem::path& path) { write_bal(path, problem); });
  figures.text.insert(0, fmt::format("cameras: {}\npoints: {}\n", problem.cameras.size(), problem.points.size()));
  return figures;
}

std::vector<Vec2> visible_residuals(const SparseModel& model) {
  std::vector<Vec2> residuals;
  for (const SparseImage& image : model.images) {
    for (const SparseKeypoint& keypoint : image.keypoints) {
      if (keypoint.point == kNone) continue;
      if (const std::optional<Vec2> residual = model.residual(image, keypoint)) residuals.push_back(*residual);
    }
  }
  return residuals;
}

AdjustmentFigures adjust_colmap_model(const std::filesystem::path& images_file, const AdjustFileOptions& options) {
  chosen_loss(options);  // Refuses bad options before any reading.
  require_vacant_folder(options.output);
  SparseModel model = read_colmap_model(images_file);
  const ColmapEncoding encoding = images_file.extension() == ".bin" ? ColmapEncoding::kBinary : ColmapEncoding::kText;
  AdjustmentFigures figures;
  fill_new_folder(options.output, [&] {
    figures = adjust_sparse_model(model, options);
    write_colmap_model(options.output, model, encoding);
  });
  figures.text.insert(0, fmt::format("cameras: {}\nimages: {}\npoints: {}\n", model.cameras.size(), model.images.size(),
                                     model.points.size()));
  return figures;
}

}  // namespace

AdjustmentFigures adjust_sparse_model(SparseModel& model, const AdjustFileOptions& options) {
  const SolverOptions solver = chosen_solver_options(options);
  BundleProblem problem = bundle_of(model);
  problem.loss = chosen_loss(options);
  for (std::size_t i = 0; i < model.cameras.size() && !options.fix_intrinsics; ++i) {
    problem.cameras[i].free = refinable_colmap_entries(model.cameras[i]);
  }
  std::size_t unseen = 0;
  for (const std::vector<SparseSighting>& sightings : sightings_of(model)) unseen += sightings.size();
  unseen -= problem.observations.size();
  if (unseen > 0) log_warning("{} observations are not used, because their points lie behind their cameras.", unseen);
  const auto solve = [&] {
    SolverSummary summary =
        options.solver == "ceres" ? solve_with_ceres(problem, solver) : solve_bundle(problem, solver);
    store_bundle(problem, model);
    return summary;
  };
  return solve_and_describe(
      options, [&] { return visible_residuals(model); }, solve);
}

std::vector<std::string> linear_solver_words() { return {"auto", "dense", "cholmod", "cg"}; }
std::vector<std::string> loss_words() { return {"squared", "huber", "cauchy"}; }

AdjustmentFigures adjust_file(const AdjustFileOptions& options) {
  if (is_same_file(options.input, options.output)) {
    throw InputError(options.output, "is the problem itself", "Choose another output path");
  }
  if (const std::optional<std::filesystem::path> images_file = find_colmap_images(options.input)) {
    return adjust_colmap_model(*images_file, options);
  }
  if (is_folder(options.input)) {
    throw InputError(options.input, "holds no COLMAP model (images.bin or images.txt)",
                     "Give one or a BAL file; cairn export writes both from a run");
  }
  return adjust_bal_file(options, chosen_loss(options), chosen_solver_options(options));
}

}  // namespace cairn
