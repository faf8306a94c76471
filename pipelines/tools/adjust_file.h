#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace cairn {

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

/// Adjusts a BAL problem or a COLMAP model and writes the result. Returns lines of "key: value". Throws InputError.
std::string adjust_file(const AdjustFileOptions& options);

}  // namespace cairn
