#include "io/models/clouds/cloud_reader.h"

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "io/models/clouds/cursor.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// Text that was saved with a byte-order mark is brought to plain UTF-8.
std::string cloud_bytes(const std::filesystem::path& path) {
  std::string bytes = read_file(path);
  const bool is_marked =
      bytes.starts_with("\xEF\xBB\xBF") || bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF");
  if (is_marked) bytes = read_text(path);
  return bytes;
}

void drop_infinite_points(PointCloud& cloud) {
  std::vector<int> renumbered;
  int kept = 0;
  for (const Vec3& position : cloud.positions) renumbered.push_back(position.allFinite() ? kept++ : -1);
  for (std::size_t i = 0; i < cloud.colours.size(); ++i) {
    if (renumbered[i] >= 0) cloud.colours[renumbered[i]] = cloud.colours[i];
  }
  if (!cloud.colours.empty()) cloud.colours.resize(kept);
  std::erase_if(cloud.positions, [](const Vec3& position) { return !position.allFinite(); });
  for (std::array<int, 3>& triangle : cloud.triangles) {
    for (int& corner : triangle) corner = renumbered[corner];
  }
  std::erase_if(cloud.triangles, [](const std::array<int, 3>& triangle) { return std::ranges::min(triangle) < 0; });
}

}  // namespace

PointCloud read_cloud(const std::filesystem::path& path) {
  constexpr std::size_t kHeaderBytes = 4096;
  const std::string bytes = cloud_bytes(path);
  const std::string_view start = std::string_view(bytes).substr(0, kHeaderBytes);
  const bool is_ply = to_lower(trim(start).substr(0, 3)) == "ply";
  if (!is_ply && start.find("FIELDS") == std::string_view::npos) {
    throw InputError(path, "is neither a PLY nor a PCD file", "Convert the cloud to one of them");
  }
  CloudCursor cursor(path, bytes);
  PointCloud cloud = is_ply ? parse_ply(cursor) : parse_pcd(cursor);
  drop_infinite_points(cloud);
  return cloud;
}

}  // namespace cairn
