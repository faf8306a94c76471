#include "io/models/colmap/colmap_model.h"

#include <algorithm>
#include <unordered_map>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/models/colmap/cameras.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

struct ColmapImageRecord {
  SparseImage image;
  Rigid3 cam_from_world;
  std::uint32_t camera_id = 0;
  std::vector<std::int64_t> point_ids;  ///< By keypoint.
};

ColmapImageRecord read_colmap_image_record(ColmapRecordReader& file) {
  constexpr std::size_t kKeypointBytes = 24;
  ColmapImageRecord record;
  record.image.id = file.integer<std::uint32_t>();
  record.cam_from_world = file.pose();
  record.camera_id = file.integer<std::uint32_t>();
  record.image.name = file.name();
  record.image.keypoints.resize(file.list_size(3, kKeypointBytes));
  for (SparseKeypoint& keypoint : record.image.keypoints) {
    for (double& value : keypoint.pixel) value = file.number() - kColmapPixelShift;
    record.point_ids.push_back(file.integer<std::int64_t>());
  }
  return record;
}

/// The indices of one kind of record, by id.
class ColmapIds {
 public:
  explicit ColmapIds(const char* kind) : kind_(kind) {}

  void add(const ColmapRecordReader& file, std::uint64_t id) {
    if (!indices_.emplace(id, count_of(indices_)).second) file.fail(fmt::format("{} {} is listed twice", kind_, id));
  }

  int index(const ColmapRecordReader& file, std::uint64_t id) const {
    const auto found = indices_.find(id);
    if (found == indices_.end())
      file.fail(fmt::format("there is no {} {}", kind_, id), "Check that all files are of one model");
    return found->second;
  }

 private:
  const char* kind_;
  std::unordered_map<std::uint64_t, int> indices_;
};

class ColmapModelReader {
 public:
  explicit ColmapModelReader(fs::path images_file) : images_file_(std::move(images_file)) {}

  SparseModel read() {
    read_records("cameras", &ColmapModelReader::read_camera);
    read_records("points3D", &ColmapModelReader::read_point);
    read_records("images", &ColmapModelReader::read_image);
    if (fs::exists(file_of("frames"))) {
      // As in COLMAP, the frames' poses count, not the copies beside the images.
      model_.frames.clear();
      for (SparseImage& image : model_.images) image.frame = kNone;
      read_records("rigs", &ColmapModelReader::read_rig);
      read_records("frames", &ColmapModelReader::read_frame);
    }
    if (const auto loose = std::ranges::find(model_.images, kNone, &SparseImage::frame); loose != model_.images.end()) {
      throw InputError(file_of("frames"), "has no frame for " + loose->name,
                       "Remove it if it is left from another model");
    }
    if (unused_sensors_ > 0)
      log_warning("{} sensors of the rigs are no camera or have no pose, and are left out.", unused_sensors_);
    return std::move(model_);
  }

 private:
  fs::path file_of(const char* stem) const {
    return images_file_.parent_path() / (stem + images_file_.extension().string());
  }

  void read_records(const char* stem, void (ColmapModelReader::*read_one)(ColmapRecordReader&)) {
    for (ColmapRecordReader file(file_of(stem)); file.next();) (this->*read_one)(file);
  }

  void read_camera(ColmapRecordReader& file) {
    cameras_.add(file, model_.cameras.emplace_back(read_colmap_camera(file)).id);
  }

  void read_point(ColmapRecordReader& file) {
    constexpr std::size_t kSightingBytes = 8;
    SparsePoint& point = model_.points.emplace_back();
    point.id = file.integer<std::uint64_t>();
    points_.add(file, point.id);
    for (double& value : point.position) value = file.number();
    for (std::uint8_t& value : point.colour) value = file.integer<std::uint8_t>();
    // The error and the track follow from the images.
    file.skip_number();
    for (std::size_t left = 2 * file.list_size(2, kSightingBytes); left > 0; --left) file.integer<std::uint32_t>();
  }

  void read_image(ColmapRecordReader& file) {
    ColmapImageRecord record = read_colmap_image_record(file);
    SparseImage& image = model_.images.emplace_back(std::move(record.image));
    images_.add(file, image.id);
    image.camera = cameras_.index(file, record.camera_id);
    image.frame = count_of(model_.frames);
    model_.frames.push_back({image.id, kNone, record.cam_from_world});
    for (std::size_t i = 0; i < image.keypoints.size(); ++i) {
      if (record.point_ids[i] != kNoColmapPoint) image.keypoints[i].point = points_.index(file, record.point_ids[i]);
    }
  }

  void read_rig(ColmapRecordReader& file) {
    SparseRig& rig = model_.rigs.emplace_back();
    rig.id = file.integer<std::uint32_t>();
    rigs_.add(file, rig.id);
    for (std::uint32_t i = 0, sensors = file.integer<std::uint32_t>(); i < sensors; ++i) {
      const bool is_camera = file.choice(kColmapSensorTypes, "the sensor type") == kColmapCameraSensor;
      const auto id = file.integer<std::uint32_t>();
      const bool has_pose = i == 0 || file.integer<std::uint8_t>() != 0;
      const Rigid3 cam_from_rig = i > 0 && has_pose ? file.pose() : Rigid3{};
      if (i == 0 && !is_camera)
        file.fail("the rig's reference sensor is no camera", "Remove the rigs and frames files");
      if (is_camera && has_pose) {
        rig.cameras.push_back(cameras_.index(file, id));
        rig_cameras_.add(file, id);
        model_.cameras[rig.cameras.back()].camera.cam_from_rig = cam_from_rig;
      } else {
        ++unused_sensors_;
      }
    }
  }

  void read_frame(ColmapRecordReader& file) {
    SparseFrame& frame = model_.frames.emplace_back();
    frame.id = file.integer<std::uint32_t>();
    frame.rig = rigs_.index(file, file.integer<std::uint32_t>());
    frame.rig_from_world = file.pose();
    for (auto left = file.integer<std::uint32_t>(); left > 0; --left) {
      const bool is_camera = file.choice(kColmapSensorTypes, "the sensor type") == kColmapCameraSensor;
      file.integer<std::uint32_t>();  // The image names its camera.
      const auto id = file.integer<std::uint64_t>();
      if (!is_camera) continue;
      SparseImage& image = model_.images[images_.index(file, id)];
      if (std::ranges::count(model_.rigs[frame.rig].cameras, image.camera) == 0) {
        file.fail(fmt::format("the camera of {} has no pose in the frame's rig", image.name));
      }
      image.frame = count_of(model_.frames) - 1;
    }
  }

  fs::path images_file_;
  SparseModel model_;
  ColmapIds cameras_{"camera"};
  ColmapIds rig_cameras_{"among the rigs, camera"};
  ColmapIds points_{"point"};
  ColmapIds images_{"image"};
  ColmapIds rigs_{"rig"};
  int unused_sensors_ = 0;
};

}  // namespace

std::optional<fs::path> find_colmap_images(const fs::path& path) {
  for (const char* name : {"images.bin", "images.txt"}) {
    if (path.filename() == name) return path;
    for (const char* folder : {"", "0", "sparse", "sparse/0"}) {
      if (is_plain_file(path / folder / name)) return path / folder / name;
    }
  }
  return std::nullopt;
}

std::vector<ColmapImage> read_colmap_images(const fs::path& file) {
  std::vector<ColmapImage> images;
  for (ColmapRecordReader records(file); records.next();) {
    const ColmapImageRecord record = read_colmap_image_record(records);
    images.push_back({record.image.name, record.cam_from_world});
  }
  return images;
}

SparseModel read_colmap_model(const fs::path& images_file) { return ColmapModelReader(images_file).read(); }

}  // namespace cairn
