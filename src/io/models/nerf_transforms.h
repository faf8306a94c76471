#pragma once

#include <filesystem>

#include "scene/sparse_model.h"

namespace cairn {

/// transforms.json and points.ply as Nerfstudio and Instant NGP read them, for pinhole cameras whose images lie in
/// the folder's images/. With `has_masks`, each has one in masks/, with ".png" added to its name; with `has_depths`,
/// likewise in depths/ and normals/.
void write_nerf_scene(const std::filesystem::path& folder, const SparseModel& model, bool has_masks = false,
                      bool has_depths = false);

}  // namespace cairn
