#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace cairn {

struct CalibrateOptions {
  std::vector<std::filesystem::path> inputs;
  std::filesystem::path output;
  std::string board;               ///< "COLUMNSxROWS", of inner corners.
  std::optional<double> square_m;  ///< Needed for a rig.
  std::string model;               ///< Empty to choose one.
};

std::vector<std::string> calibrated_model_names();

/// Writes a calibration, with its errors and coverage, and returns a few lines on it. Throws InputError, also where the
/// views are too few.
std::string calibrate_cameras(const CalibrateOptions& options);

}  // namespace cairn
