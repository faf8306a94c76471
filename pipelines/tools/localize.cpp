#include "pipelines/tools/localize.h"

#include <fmt/ranges.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "features/front_end.h"
#include "features/tracking/corners.h"
#include "features/tracking/tracking_image.h"
#include "io/datasets/recording_reader.h"
#include "io/images/map_images.h"
#include "io/trajectories/pose_json.h"
#include "loops/places.h"
#include "pipelines/run/saved_run.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// Features of the kind that the map was made from.
Features features_like_map(const Map& map, const GreyImage& image, bool tracked) {
  constexpr int kCorners = 2000;
  constexpr float kSpacingPx = 4;
  if (!tracked) return front_end(map).detect(image, {}, {});
  const TrackingImage tracking(image);
  Features features;
  for (const Vec2f& corner : detect_corners(tracking.pyramid[0], {}, kCorners, kSpacingPx)) {
    features.keypoints.push_back(tracking.keypoint_at(corner));
  }
  features.descriptors = front_end(map).describe_corners(tracking, features.keypoints);
  return features;
}

/// A new image's camera: its calibration if it has one, or else the map's camera of that size, or else its EXIF.
RigCamera camera_for_query(const Map& map, const RigCamera& own) {
  for (const RigCamera& known : map.cameras) {
    const bool same_size =
        known.intrinsics.width == own.intrinsics.width && known.intrinsics.height == own.intrinsics.height;
    constexpr double kSameLens = 0.15;
    const bool same_lens =
        own.source == CalibrationSource::kGuessed || std::abs(own.intrinsics.fx / known.intrinsics.fx - 1) < kSameLens;
    if (!own.is_calibrated() && same_size && same_lens) return {known.intrinsics, {}, CalibrationSource::kGiven};
  }
  return own;
}

LocalizedImage localize_one(const Map& map, const PlaceIndex& index, View view, const FramePixels& pixels) {
  if (!pixels.error.empty()) return {.name = view.name, .reason = pixels.error};
  if (map.cameras[view.camera].source == CalibrationSource::kGuessed) {
    return {.name = view.name,
            .reason = "it has no focal length, and none of the map's cameras has its size. Give --calib"};
  }
  for (const bool tracked : {true, false}) {
    if (std::ranges::count(map.recordings, tracked, &RecordingSpan::tracked) == 0) continue;
    Features features = features_like_map(map, pixels.grey[0], tracked);
    view.keypoints = std::move(features.keypoints);
    view.descriptors = std::move(features.descriptors);
    if (const std::optional<Localisation> found = localise(map, index, view, {})) {
      return {view.name, found->recognition.cam_from_world.inverse(),
              count_of(found->recognition.keypoints_and_tracks)};
    }
  }
  return {.name = view.name, .reason = "it shows no place of the map, or fits several equally well"};
}

}  // namespace

std::vector<LocalizedImage> localize_images(const LocalizeOptions& options) {
  require_run_of_images(options.run);
  Map map = load_run_map(options.run, Descriptors::kLoad);
  if (piece_count(map) == 0) throw InputError(options.run, "holds no model", "Give the folder of a run that found one");
  for (int piece = piece_count(map) - 1; piece > 0; --piece) dissolve_piece(map, piece);
  InputOptions input;
  input.calibration = options.calibration;
  const std::array queries{open_recording(options.images, input)};
  std::vector<RigCamera> cameras;
  std::size_t bytes = 0;
  for (const RigCamera& camera : queries[0].cameras) {
    cameras.push_back(camera_for_query(map, camera));
    bytes = std::max(bytes, sift_memory_bytes(camera.intrinsics.width, camera.intrinsics.height, {}));
  }
  const int first_camera = count_of(map.cameras);
  map.cameras.insert(map.cameras.end(), cameras.begin(), cameras.end());

  const PlaceIndex index(map, 0);
  std::vector<int> frames(queries[0].frames.size());
  std::iota(frames.begin(), frames.end(), 0);
  std::vector<LocalizedImage> results(frames.size());
  MapImages(queries).for_each(frames, {.other_cameras = false}, bytes, [&](int i, FramePixels& pixels) {
    const ImageSource& image = queries[0].frames[i].images[0];
    results[i] = localize_one(map, index, {image.name, 0, first_camera + image.camera, {}, {}}, pixels);
  });
  for (const LeftOut& skipped : queries[0].skipped) results.push_back({.name = skipped.name, .reason = skipped.reason});
  return results;
}

std::string localized_rows(const std::vector<LocalizedImage>& images) {
  std::string rows = "# image tx ty tz qx qy qz qw\n";
  for (const LocalizedImage& image : images) {
    if (!image.world_from_cam) continue;
    const auto& [q, t] = *image.world_from_cam;
    rows += fmt::format("{} {:.9f} {:.9f}\n", image.name, fmt::join(t, " "), fmt::join(q.coeffs(), " "));
  }
  return rows;
}

Json to_json(const std::vector<LocalizedImage>& images) {
  Json list = Json::array();
  for (const LocalizedImage& image : images) {
    Json& entry = list.emplace_back(Json{{"name", image.name}, {"localized", image.world_from_cam.has_value()}});
    if (!image.world_from_cam) {
      entry["reason"] = image.reason;
      continue;
    }
    const auto& [q, t] = *image.world_from_cam;
    entry.update({{"position", xyz_json(t)}, {"quaternion_xyzw", xyzw_json(q)}, {"inliers", image.inliers}});
  }
  return {{"images", list}};
}

void report_unlocalized(const std::vector<LocalizedImage>& images) {
  bool any_posed = false;
  for (const LocalizedImage& image : images) {
    any_posed = any_posed || image.world_from_cam;
    if (!image.world_from_cam) log_warning("{} cannot be localized: {}", image.name, image.reason);
  }
  if (!any_posed) throw ReconstructionError("no image could be localized in this map.");
}

}  // namespace cairn
