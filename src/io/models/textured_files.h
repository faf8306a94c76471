#pragma once

#include <filesystem>

#include "geometry/transform.h"
#include "scene/mesh.h"

namespace cairn {

/// Binary glTF 2.0, with the atlas as a JPEG and an unlit material. The points stay in the world's frame, less their
/// mean if that is far away, and their node turns `up` to glTF's y. Returns what was subtracted.
Vec3 write_glb(const std::filesystem::path& path, const TexturedMesh& textured, const Vec3& up);

/// The material and the atlas that go beside an OBJ file. Their names have no blanks, which many readers split at.
std::array<std::filesystem::path, 2> companions_of_obj(const std::filesystem::path& path);

/// In the world's frame.
void write_obj(const std::filesystem::path& path, const TexturedMesh& textured);

}  // namespace cairn
