#include <algorithm>

#include "base/log.h"
#include "io/models/colmap/cameras.h"
#include "io/models/colmap/colmap_model.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

void write_colmap_cameras(const fs::path& path, const SparseModel& model) {
  ColmapRecordWriter file(path, model.cameras.size(), "CAMERA_ID MODEL WIDTH HEIGHT PARAMS...");
  for (const SparseCamera& camera : model.cameras) write_colmap_camera(file, camera);
  file.save();
}

void write_colmap_images(const fs::path& path, const SparseModel& model) {
  ColmapRecordWriter file(path, model.images.size(),
                          "IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, then a line of (X Y POINT3D_ID)...");
  for (const SparseImage& image : model.images) {
    file.put(image.id);
    file.pose(model.cam_from_world(image));
    file.put(model.cameras[image.camera].id);
    file.name(image.name);
    file.list_size(image.keypoints.size());
    for (const SparseKeypoint& keypoint : image.keypoints) {
      for (const double value : keypoint.pixel) file.put(value + kColmapPixelShift);
      file.put(keypoint.point == kNone ? kNoColmapPoint : static_cast<std::int64_t>(model.points[keypoint.point].id));
    }
    file.end_record();
  }
  file.save();
}

/// The mean length of a point's residuals, or COLMAP's -1 for none.
double colmap_point_error_px(const SparseModel& model, const std::vector<SparseSighting>& sightings) {
  double sum_px = 0;
  int count = 0;
  for (const SparseSighting& seen : sightings) {
    const SparseImage& image = model.images[seen.image];
    if (const std::optional<Vec2> residual = model.residual(image, image.keypoints[seen.keypoint])) {
      sum_px += residual->norm();
      ++count;
    }
  }
  return count == 0 ? -1 : sum_px / count;
}

void write_colmap_points(const fs::path& path, const SparseModel& model) {
  ColmapRecordWriter file(path, model.points.size(), "POINT3D_ID X Y Z R G B ERROR (IMAGE_ID POINT2D_IDX)...");
  const std::vector<std::vector<SparseSighting>> sightings = sightings_of(model);
  for (std::size_t i = 0; i < model.points.size(); ++i) {
    file.put(model.points[i].id);
    for (const double value : model.points[i].position) file.put(value);
    for (const std::uint8_t value : model.points[i].colour) file.put(value);
    file.put(colmap_point_error_px(model, sightings[i]));
    file.list_size(sightings[i].size());
    for (const SparseSighting& seen : sightings[i]) {
      file.put(model.images[seen.image].id);
      file.put<std::uint32_t>(seen.keypoint);
    }
    file.end_record();
  }
  file.save();
}

void write_colmap_sensor(ColmapRecordWriter& file, const SparseCamera& camera) {
  file.choice(kColmapSensorTypes, kColmapCameraSensor);
  file.put(camera.id);
}

void write_colmap_rigs(const fs::path& path, const SparseModel& model) {
  ColmapRecordWriter file(path, model.rigs.size(),
                          "RIG_ID NUM_SENSORS TYPE ID (TYPE ID HAS_POSE QW QX QY QZ TX TY TZ)...");
  for (const SparseRig& rig : model.rigs) {
    file.put(rig.id);
    file.put<std::uint32_t>(rig.cameras.size());
    for (const int camera : rig.cameras) {
      write_colmap_sensor(file, model.cameras[camera]);
      if (camera == rig.cameras.front()) continue;
      file.put<std::uint8_t>(1);
      file.pose(model.cameras[camera].camera.cam_from_rig);
    }
    file.end_record();
  }
  file.save();
}

void write_colmap_frames(const fs::path& path, const SparseModel& model) {
  ColmapRecordWriter file(path, model.frames.size(),
                          "FRAME_ID RIG_ID QW QX QY QZ TX TY TZ NUM_DATA_IDS (TYPE SENSOR_ID DATA_ID)...");
  std::vector<std::vector<const SparseImage*>> images(model.frames.size());
  for (const SparseImage& image : model.images) images[image.frame].push_back(&image);
  for (std::size_t i = 0; i < model.frames.size(); ++i) {
    file.put(model.frames[i].id);
    file.put(model.rigs[model.frames[i].rig].id);
    file.pose(model.frames[i].rig_from_world);
    file.put<std::uint32_t>(images[i].size());
    for (const SparseImage* image : images[i]) {
      write_colmap_sensor(file, model.cameras[image->camera]);
      file.put<std::uint64_t>(image->id);
    }
    file.end_record();
  }
  file.save();
}

void warn_of_blanks_in_names(const SparseModel& model) {
  const auto has_blank = [](const SparseImage& image) {
    return image.name.find_first_of(" \t\n") != std::string::npos;
  };
  const auto found = std::ranges::find_if(model.images, has_blank);
  if (found == model.images.end()) return;
  log_warning("COLMAP may cut names such as '{}' at the blank when it reads text. The binary format keeps them.",
              found->name);
}

}  // namespace

void write_colmap_model(const fs::path& folder, const SparseModel& model, ColmapEncoding encoding) {
  const std::string extension = encoding == ColmapEncoding::kBinary ? ".bin" : ".txt";
  if (encoding == ColmapEncoding::kText) warn_of_blanks_in_names(model);
  if (!model.rigs.empty()) {
    write_colmap_rigs(folder / ("rigs" + extension), model);
    write_colmap_frames(folder / ("frames" + extension), model);
  }
  write_colmap_cameras(folder / ("cameras" + extension), model);
  write_colmap_points(folder / ("points3D" + extension), model);
  write_colmap_images(folder / ("images" + extension), model);
}

}  // namespace cairn
