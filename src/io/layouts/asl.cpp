// The folders of EuRoC and TUM-VI.
#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/calibration/setting.h"
#include "io/layouts/frame_lists.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

std::optional<InputPlace> recognise_asl(const fs::path& folder, const InputOptions& /*options*/) {
  for (const fs::path& root : {folder, folder / "mav0"}) {
    if (is_plain_file(root / "cam0" / "data.csv")) return InputPlace{root};
  }
  if (is_folder(folder / "mav0") || (folder.filename() == "mav0" && is_folder(folder))) {
    throw InputError(folder, "has no cam0/data.csv in mav0", "Unpack the whole data set");
  }
  return std::nullopt;
}

/// cam0, cam1 whether or not it is there, and those that follow.
int asl_camera_count(const fs::path& folder, const InputOptions& options) {
  int count = 2;
  while (!options.predates_large_rigs && is_plain_file(folder / fmt::format("cam{}/data.csv", count))) ++count;
  return count;
}

Listing list_asl(const InputPlace& place, const InputOptions& options, const Calibration& /*calibration*/) {
  Listing listing;
  add_first_camera(place, "cam0/data.csv", "cam0/data", listing);
  for (int camera = 1; camera < asl_camera_count(place.folder, options); ++camera) {
    const StampedFiles own =
        read_sensor_list(place, fmt::format("cam{}/data.csv", camera), fmt::format("cam{}/data", camera), listing);
    for (FrameSource& frame : listing.recording.frames) {
      const StampedFile* partner = own.nearest(frame.time_ns, kStereoToleranceNs);
      if (partner != nullptr && count_of(frame.images) == camera)
        frame.images.push_back(image_within(place, camera, partner->file));
    }
    const int listed = static_cast<int>(listing.recording.rig_size());
    if (own.files.empty() || listed > camera) continue;
    listing.warnings.push_back(
        listed < camera ? fmt::format("cam{} is not used, because cam{} is not.", camera, listed)
                        : fmt::format("cam{} is not used: none of its times is within {} ms of one of cam0's.", camera,
                                      kStereoToleranceNs / 1'000'000));
  }
  if (const fs::path imu = place.folder / "imu0" / "data.csv"; is_plain_file(imu)) listing.imu_file = imu;
  return listing;
}

/// EuRoC has a sensor.yaml for each sensor, and TUM-VI has Kalibr's files in a folder beside mav0.
Calibration read_asl_sensors(const fs::path& folder, int cameras, InputCalibration& input) {
  Calibration calibration = input.read(folder / "cam0" / "sensor.yaml");
  for (int camera = 1; camera < cameras; ++camera) {
    const Calibration own = input.read(folder / ("cam" + std::to_string(camera)) / "sensor.yaml");
    if (!calibration.body_from_rig || !own.body_from_rig || own.cameras.empty()) break;
    calibration.cameras.push_back(
        {own.cameras[0].intrinsics, own.body_from_rig->inverse() * *calibration.body_from_rig});
  }
  calibration.imu = input.read(folder / "imu0" / "sensor.yaml").imu;
  if (calibration.cameras.empty()) {
    calibration.complete_from(input.read(folder.parent_path() / "dso" / "camchain.yaml"));
    calibration.complete_from(input.read(folder.parent_path() / "dso" / "imu_config.yaml"));
  }
  return calibration;
}

Calibration read_asl_calibration(const InputPlace& place, const InputOptions& options, InputCalibration& input) {
  Calibration calibration;
  if (place.folder.filename() == "mav0") calibration = input.read(place.folder.parent_path() / "calibration.json");
  calibration.complete_from(read_asl_sensors(place.folder, asl_camera_count(place.folder, options), input));
  return calibration;
}

std::vector<fs::path> asl_truth_files(const InputPlace& place) {
  return {place.folder / "state_groundtruth_estimate0/data.csv", place.folder / "mocap0/data.csv",
          place.folder / "vicon0/data.csv"};
}

Rigid3 asl_tracked_from_camera(const fs::path& file, const std::string& format, const InputPlace& place,
                               const InputOptions& options) {
  if (format != "euroc") return {};
  const std::optional<Rigid3> body_from_rig = read_input_calibration(place, options).calibration.body_from_rig;
  if (!body_from_rig) {
    throw InputError(file, "holds poses of the body, and the calibration does not place the camera on it",
                     "Give a calibration with the IMU's pose, or the camera's poses in TUM format");
  }
  const fs::path sensor = file.parent_path() / "sensor.yaml";
  if (!is_plain_file(sensor)) return *body_from_rig;
  const Setting body_from_tracked = Setting::parse(sensor, read_text(sensor))["T_BS"];
  return body_from_tracked ? body_from_tracked.transform().inverse() * *body_from_rig : *body_from_rig;
}

}  // namespace

const Layout& asl_layout() {
  static const Layout kLayout{.name = "euroc",
                              .is_data_set = true,
                              .body_is_imu = true,
                              .recognise = recognise_asl,
                              .list = list_asl,
                              .read_calibration = read_asl_calibration,
                              .truth_files = asl_truth_files,
                              .tracked_from_camera = asl_tracked_from_camera};
  return kLayout;
}

}  // namespace cairn
