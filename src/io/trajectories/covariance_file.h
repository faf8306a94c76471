#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "io/text/time_unit.h"
#include "scene/pose_covariance.h"

namespace cairn {

/// In a run folder, beside trajectory.txt.
constexpr const char* kCovarianceFileName = "covariances.txt";

/// One row a pose: its time, then the upper triangle row by row. Reading it back gives the same numbers exactly.
void write_covariances(const std::filesystem::path& path, std::span<const StampedCovariance> covariances);

/// Rows may also hold the whole matrix. They are returned in time order. Throws InputError.
std::vector<StampedCovariance> read_covariances(const std::filesystem::path& path, TimeUnit unit = TimeUnit::kSeconds);

/// Those in a folder; none if it has no such file.
std::vector<StampedCovariance> covariances_in_folder(const std::filesystem::path& folder);

}  // namespace cairn
