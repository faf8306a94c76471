#include "scene/upright.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "base/statistics.h"
#include "scene/orientation.h"

namespace cairn {
namespace {

/// Where the top of the picture lies in the camera's frame.
Vec3 picture_up(std::span<const int> exif_orientations, int frame) {
  const std::array<Vec3, 4> by_quarter_turns{-Vec3::UnitY(), -Vec3::UnitX(), Vec3::UnitY(), Vec3::UnitX()};
  const int orientation = frame < count_of(exif_orientations) ? exif_orientations[frame] : 1;
  return by_quarter_turns[quarter_turns_of(std::clamp(orientation, 1, 8))];
}

}  // namespace

Vec3 likely_up(const Map& map, const std::vector<int>& frames, std::span<const int> exif_orientations) {
  constexpr double kWeightOfTops = 0.02;
  Vec3 tops = Vec3::Zero();
  Mat3 scatter = Mat3::Zero();
  for (const int frame : frames) {
    const Quat world_from_cam = map.frames[frame].rig_from_world.rotation.conjugate();
    const Vec3 row = world_from_cam * picture_up(exif_orientations, frame).cross(Vec3::UnitZ());
    scatter += row * row.transpose() / static_cast<double>(frames.size());
    tops += world_from_cam * picture_up(exif_orientations, frame);
  }
  tops.normalize();
  scatter -= kWeightOfTops * tops * tops.transpose();
  const Vec3 up = Eigen::SelfAdjointEigenSolver<Mat3>(scatter).eigenvectors().col(0);
  return up.dot(tops) < 0 ? Vec3(-up) : up;
}

}  // namespace cairn
