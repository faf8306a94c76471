#pragma once

#include <filesystem>

#include "scene/point_cloud.h"

// Coordinates are written in single precision, which every viewer reads, unless the cloud lies far from the origin.
namespace cairn {

enum class CloudEncoding : std::uint8_t { kBinary, kText };

/// Whether single precision would blur the positions, as it does those on a map grid: they are a hundred times as far
/// from the origin as they are spread.
bool lies_far_from_origin(const std::vector<Vec3>& positions);

void write_ply(const std::filesystem::path& path, const PointCloud& cloud,
               CloudEncoding encoding = CloudEncoding::kBinary);

/// The Point Cloud Library's format, without normals or triangles.
void write_pcd(const std::filesystem::path& path, const PointCloud& cloud,
               CloudEncoding encoding = CloudEncoding::kBinary);

}  // namespace cairn
