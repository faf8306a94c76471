#include "scene/sparse_model.h"

#include <algorithm>
#include <map>

#include "base/statistics.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

std::uint32_t id_after(int index) { return static_cast<std::uint32_t>(index) + 1; }

/// Other programs have no model for what a fisheye sees behind itself.
bool others_can_project(const Camera& lens, const Vec3& in_camera) {
  return in_camera.z() > 0 || lens.field() == LensField::kPanorama;
}

std::vector<SparseKeypoint> sparse_keypoints(const Map& map, int view) {
  const Rigid3 cam_from_world = map.cam_from_world(view);
  std::vector<SparseKeypoint> keypoints;
  for (int index = 0; index < count_of(map.views[view].keypoints); ++index) {
    if (!is_inlier(map, view, index)) continue;
    const Keypoint& keypoint = map.views[view].keypoints[index];
    const Track& track = map.tracks[keypoint.track];
    if (track.has_parallax && others_can_project(map.intrinsics(view), cam_from_world * track.position)) {
      keypoints.push_back({keypoint.pixel.cast<double>(), keypoint.track});
    }
  }
  return keypoints;
}

/// The same for a frame that is no keyframe: those of its own keypoints, or of the ones it followed, that fit its pose.
std::vector<SparseKeypoint> sparse_keypoints_between_keyframes(const Map& map, int view) {
  constexpr double kGateSigmas = 3;
  const Rigid3 cam_from_world = map.cam_from_world(view);
  const Frame& frame = map.frame_of(view);
  std::vector<SparseKeypoint> keypoints;
  for_each_tracked_keypoint(map, frame, [&](int camera, const Keypoint& keypoint) {
    const Track& track = map.tracks[keypoint.track];
    const Vec3 in_camera = cam_from_world * track.position;
    if (camera != map.views[view].camera || track.piece != frame.piece || !track.has_parallax ||
        !others_can_project(map.intrinsics(view), in_camera))
      return;
    const std::optional<Vec2> pixel = map.intrinsics(view).project(in_camera);
    const Vec2 seen = keypoint.pixel.cast<double>();
    if (pixel && (*pixel - seen).norm() < kGateSigmas * keypoint.sigma_px) keypoints.push_back({seen, keypoint.track});
  });
  return keypoints;
}

/// One rig for each camera that comes first in a frame, if any frame has several.
void group_sparse_rigs(SparseModel& model) {
  if (model.images.size() == model.frames.size()) return;
  std::map<int, int> rig_of_first_camera;
  for (const SparseImage& image : model.images) {
    int& rig = model.frames[image.frame].rig;
    if (rig == kNone) rig = rig_of_first_camera.try_emplace(image.camera, count_of(model.rigs)).first->second;
    if (rig == count_of(model.rigs)) model.rigs.push_back({id_after(rig), {}});
    std::vector<int>& cameras = model.rigs[rig].cameras;
    if (std::ranges::find(cameras, image.camera) == cameras.end()) cameras.push_back(image.camera);
  }
}

}  // namespace

Rigid3 SparseModel::cam_from_world(const SparseImage& image) const {
  const SparseFrame& frame = frames[image.frame];
  return frame.rig == kNone ? frame.rig_from_world : cameras[image.camera].camera.cam_from_rig * frame.rig_from_world;
}

std::optional<Vec2> SparseModel::residual(const SparseImage& image, const SparseKeypoint& keypoint) const {
  std::optional<Vec2> pixel = intrinsics(image).project(cam_from_world(image) * points[keypoint.point].position);
  if (pixel) *pixel -= keypoint.pixel;
  return pixel;
}

std::vector<std::vector<SparseSighting>> sightings_of(const SparseModel& model) {
  std::vector<std::vector<SparseSighting>> sightings(model.points.size());
  for (int image = 0; image < count_of(model.images); ++image) {
    const std::vector<SparseKeypoint>& keypoints = model.images[image].keypoints;
    for (int keypoint = 0; keypoint < count_of(keypoints); ++keypoint) {
      if (keypoints[keypoint].point != kNone) sightings[keypoints[keypoint].point].push_back({image, keypoint});
    }
  }
  return sightings;
}

void drop_unsupported_points(SparseModel& model) {
  const std::vector<std::vector<SparseSighting>> sightings = sightings_of(model);
  int kept = 0;
  for (int point = 0; point < count_of(sightings); ++point) {
    const int index = sightings[point].size() < 2 ? kNone : kept++;
    if (index != kNone) model.points[index] = model.points[point];
    for (const SparseSighting& seen : sightings[point]) model.images[seen.image].keypoints[seen.keypoint].point = index;
  }
  model.points.resize(kept);
  for (SparseImage& image : model.images) {
    std::erase_if(image.keypoints, [](const SparseKeypoint& keypoint) { return keypoint.point == kNone; });
  }
}

SparseModel sparse_model_of(const Map& map, int piece, bool all_frames) {
  SparseModel model;
  std::map<int, int> index_of_camera;
  for (const int index : frames_of_piece(map, piece)) {
    const Frame& frame = map.frames[index];
    if (!frame.is_keyframe && !(all_frames && frame.pose_source == PoseSource::kImages)) continue;
    for (const int view : frame.views) {
      const int camera = map.views[view].camera;
      const auto [entry, is_new] = index_of_camera.try_emplace(camera, count_of(model.cameras));
      if (is_new) model.cameras.push_back({id_after(camera), map.cameras[camera]});
      model.images.push_back(
          {id_after(view), map.views[view].name, entry->second, count_of(model.frames),
           frame.is_keyframe ? sparse_keypoints(map, view) : sparse_keypoints_between_keyframes(map, view)});
    }
    model.frames.push_back({id_after(index), kNone, frame.rig_from_world});
  }
  group_sparse_rigs(model);
  for (const Track& track : map.tracks) model.points.push_back({model.points.size() + 1, track.position, track.colour});
  drop_unsupported_points(model);
  return model;
}

PointCloud cloud_of(const SparseModel& model) {
  PointCloud cloud;
  for (const SparsePoint& point : model.points) {
    cloud.positions.push_back(point.position);
    cloud.colours.push_back(point.colour);
  }
  return cloud;
}

}  // namespace cairn
