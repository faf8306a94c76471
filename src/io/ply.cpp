#include "io/ply.h"

#include <fmt/core.h>

#include <bit>

#include "base/files.h"

namespace cairn {
namespace {

static_assert(std::endian::native == std::endian::little);

template <typename T>
void append_ply_value(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof(T));
}

std::string ply_header(const PointCloud& cloud) {
  std::string header = fmt::format("ply\nformat binary_little_endian 1.0\nelement vertex {}\n", cloud.positions.size());
  header += "property float x\nproperty float y\nproperty float z\n";
  if (!cloud.normals.empty()) header += "property float nx\nproperty float ny\nproperty float nz\n";
  if (!cloud.colours.empty()) header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
  if (!cloud.triangles.empty()) {
    header += fmt::format("element face {}\nproperty list uchar int vertex_indices\n", cloud.triangles.size());
  }
  return header + "end_header\n";
}

}  // namespace

void write_ply(const std::filesystem::path& path, const PointCloud& cloud) {
  std::string bytes = ply_header(cloud);
  for (std::size_t i = 0; i < cloud.positions.size(); ++i) {
    append_ply_value(bytes, Eigen::Vector3f(cloud.positions[i].cast<float>()));
    if (!cloud.normals.empty()) append_ply_value(bytes, cloud.normals[i]);
    if (!cloud.colours.empty()) append_ply_value(bytes, cloud.colours[i]);
  }
  for (const std::array<int, 3>& triangle : cloud.triangles) {
    append_ply_value(bytes, std::uint8_t{3});
    append_ply_value(bytes, triangle);
  }
  write_file(path, bytes);
}

}  // namespace cairn
