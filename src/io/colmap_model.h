#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "geometry/transform.h"

namespace cairn {

struct ColmapImage {
  std::string name;
  Rigid3 cam_from_world;
};

/// The images.bin or images.txt of the COLMAP model at `path`: that file, its folder, or a project folder with the
/// model in 0, sparse or sparse/0.
std::optional<std::filesystem::path> find_colmap_images(const std::filesystem::path& path);

/// The registered images of an images.bin or images.txt, in the file's order.
std::vector<ColmapImage> read_colmap_images(const std::filesystem::path& file);

}  // namespace cairn
