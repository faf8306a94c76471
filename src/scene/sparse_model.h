#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scene/map.h"
#include "scene/point_cloud.h"

// A finished model as other programs exchange it: no outliers, pieces or uncertainties. Conventions are cairn's. Parts
// refer to each other by index; ids are only the labels that a file gives them.
namespace cairn {

struct SparseCamera {
  std::uint32_t id = 0;
  RigCamera camera;
  std::string stored_model{};  ///< What the file that it was read from called its model; or empty.
};

struct SparseRig {
  std::uint32_t id = 0;
  std::vector<int> cameras;  ///< The first one's frame is the rig's.
};

struct SparseFrame {
  std::uint32_t id = 0;
  int rig = kNone;  ///< kNone in a model without rigs, whose frames have one image each.
  Rigid3 rig_from_world;
};

struct SparseKeypoint {
  Vec2 pixel = Vec2::Zero();
  int point = kNone;
};

struct SparseImage {
  std::uint32_t id = 0;
  std::string name;
  int camera = 0;
  int frame = 0;
  std::vector<SparseKeypoint> keypoints{};
};

struct SparsePoint {
  std::uint64_t id = 0;
  Vec3 position = Vec3::Zero();
  Rgb colour{};
};

struct SparseModel {
  std::vector<SparseCamera> cameras;
  std::vector<SparseRig> rigs;
  std::vector<SparseFrame> frames;
  std::vector<SparseImage> images;
  std::vector<SparsePoint> points;

  const Camera& intrinsics(const SparseImage& image) const { return cameras[image.camera].camera.intrinsics; }
  Rigid3 cam_from_world(const SparseImage& image) const;
  /// The pixel of a keypoint's point minus its own. Nothing if the camera cannot see the point.
  std::optional<Vec2> residual(const SparseImage& image, const SparseKeypoint& keypoint) const;
};

struct SparseSighting {
  int image = 0;
  int keypoint = 0;
};

/// By point: the keypoints that show it, in the images' order.
std::vector<std::vector<SparseSighting>> sightings_of(const SparseModel& model);

/// Removes the points that fewer than two keypoints show, and all keypoints without a point.
void drop_unsupported_points(SparseModel& model);

/// A piece's keyframes and measured points, and with `all_frames` the other frames that images posed.
/// An image's id is its view's index plus one.
SparseModel sparse_model_of(const Map& map, int piece, bool all_frames = false);

PointCloud cloud_of(const SparseModel& model);

}  // namespace cairn
