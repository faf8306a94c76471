#pragma once

#include <filesystem>

#include "scene/sparse_model.h"

namespace cairn {

/// transforms.json and points.ply as Nerfstudio and Instant NGP read them, for pinhole cameras whose images lie in
/// the folder's images/.
void write_nerf_scene(const std::filesystem::path& folder, const SparseModel& model);

}  // namespace cairn
