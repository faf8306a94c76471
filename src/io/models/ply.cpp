#include "io/models/ply.h"

#include <fmt/format.h>

#include <bit>

#include "base/files.h"
#include "base/statistics.h"

namespace cairn {
namespace {

static_assert(std::endian::native == std::endian::little);

/// A header, then rows of values as bytes or as lines of text.
struct CloudRows {
  std::string bytes;
  CloudEncoding encoding;

  template <typename T>
  void put(T value) {
    if (encoding == CloudEncoding::kBinary) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof(T));
    } else {
      fmt::format_to(std::back_inserter(bytes), "{} ", value);
    }
  }
  void put_all(const auto& values) {
    for (const auto value : values) put(value);
  }
  void put_position(const Vec3& position, bool as_doubles) {
    if (as_doubles) return put_all(position);
    put_all(Eigen::Vector3f(position.cast<float>()));
  }
  void end_row() {
    if (encoding == CloudEncoding::kText) bytes.back() = '\n';
  }
};

std::string ply_header(const PointCloud& cloud, CloudEncoding encoding, bool as_doubles) {
  std::string header =
      fmt::format("ply\nformat {} 1.0\nelement vertex {}\n",
                  encoding == CloudEncoding::kText ? "ascii" : "binary_little_endian", cloud.positions.size());
  header += fmt::format("property {0} x\nproperty {0} y\nproperty {0} z\n", as_doubles ? "double" : "float");
  if (!cloud.normals.empty()) header += "property float nx\nproperty float ny\nproperty float nz\n";
  if (!cloud.colours.empty()) header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
  if (!cloud.triangles.empty()) {
    header += fmt::format("element face {}\nproperty list uchar int vertex_indices\n", cloud.triangles.size());
  }
  return header + "end_header\n";
}

std::string pcd_header(const PointCloud& cloud, CloudEncoding encoding, bool as_doubles) {
  const auto if_coloured = [&](const char* text) { return cloud.colours.empty() ? "" : text; };
  return fmt::format(
      "VERSION 0.7\nFIELDS x y z{}\nSIZE {}{}\nTYPE F F F{}\nCOUNT 1 1 1{}\nWIDTH {}\nHEIGHT 1\n"
      "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {}\nDATA {}\n",
      if_coloured(" rgb"), as_doubles ? "8 8 8" : "4 4 4", if_coloured(" 4"), if_coloured(" U"), if_coloured(" 1"),
      cloud.positions.size(), cloud.positions.size(), encoding == CloudEncoding::kText ? "ascii" : "binary");
}

}  // namespace

bool lies_far_from_origin(const std::vector<Vec3>& positions) {
  constexpr double kFarInSpreads = 100;
  constexpr std::size_t kSamples = 1000;
  // Medians, because a few distant points must not hide the offset.
  std::vector<double> distances;
  std::vector<double> spreads;
  for (std::size_t i = 0; i < positions.size(); i += 1 + positions.size() / kSamples) {
    distances.push_back(positions[i].norm());
    spreads.push_back((positions[i] - positions[(i + positions.size() / 2) % positions.size()]).norm());
  }
  return positions.size() > 1 && median(distances) > kFarInSpreads * median(spreads);
}

void write_ply(const std::filesystem::path& path, const PointCloud& cloud, CloudEncoding encoding) {
  const bool as_doubles = lies_far_from_origin(cloud.positions);
  CloudRows rows{ply_header(cloud, encoding, as_doubles), encoding};
  for (std::size_t i = 0; i < cloud.positions.size(); ++i) {
    rows.put_position(cloud.positions[i], as_doubles);
    if (!cloud.normals.empty()) rows.put_all(cloud.normals[i]);
    if (!cloud.colours.empty()) rows.put_all(cloud.colours[i]);
    rows.end_row();
  }
  for (const std::array<int, 3>& triangle : cloud.triangles) {
    rows.put(std::uint8_t{3});
    rows.put_all(triangle);
    rows.end_row();
  }
  write_file(path, rows.bytes);
}

void write_pcd(const std::filesystem::path& path, const PointCloud& cloud, CloudEncoding encoding) {
  const bool as_doubles = lies_far_from_origin(cloud.positions);
  CloudRows rows{pcd_header(cloud, encoding, as_doubles), encoding};
  for (std::size_t i = 0; i < cloud.positions.size(); ++i) {
    rows.put_position(cloud.positions[i], as_doubles);
    if (!cloud.colours.empty()) {
      const auto [red, green, blue] = cloud.colours[i];
      rows.put<std::uint32_t>(red << 16 | green << 8 | blue);
    }
    rows.end_row();
  }
  write_file(path, rows.bytes);
}

}  // namespace cairn
