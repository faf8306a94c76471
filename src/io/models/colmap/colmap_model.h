#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "scene/sparse_model.h"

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

/// The model that an images.bin or images.txt belongs to, with its rigs if it has any. Throws InputError.
SparseModel read_colmap_model(const std::filesystem::path& images_file);

enum class ColmapEncoding : std::uint8_t { kBinary, kText };

/// Writes cameras, images and points3D, and for a model with rigs also rigs and frames.
void write_colmap_model(const std::filesystem::path& folder, const SparseModel& model, ColmapEncoding encoding);

}  // namespace cairn
