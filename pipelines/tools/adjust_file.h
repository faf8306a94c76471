#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace cairn {

struct SparseModel;

struct AdjustFileOptions {
  std::filesystem::path input;
  std::filesystem::path output;
  std::string solver = "native";        ///< Or "ceres".
  std::string linear_solver = "auto";   ///< One of linear_solver_words().
  std::string loss = "squared";         ///< One of loss_words().
  std::optional<double> loss_scale_px;  ///< Unless given, one pixel.
  int max_iterations = 100;
  bool fix_intrinsics = false;  ///< Of a COLMAP model.
};

std::vector<std::string> linear_solver_words();
std::vector<std::string> loss_words();

struct AdjustmentFigures {
  int iterations = 0;
  bool converged = false;
  double initial_cost = 0;
  double final_cost = 0;
  double initial_rmse_px = 0;
  double final_rmse_px = 0;
  std::string text{};  ///< Lines of "key: value".
};

/// The options' input only names the model in errors, and their output is not used. Throws InputError.
AdjustmentFigures adjust_sparse_model(SparseModel& model, const AdjustFileOptions& options);

/// Adjusts a BAL problem or a COLMAP model and writes the result. Throws InputError.
AdjustmentFigures adjust_file(const AdjustFileOptions& options);

}  // namespace cairn
