#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "io/calibration/calibration_file.h"
#include "io/datasets/recording_reader.h"
#include "scene/robot_log.h"

namespace cairn {

struct Layout;

/// An input whose layout is known.
struct InputPlace {
  std::filesystem::path folder;                ///< Image names start from here. Absolute.
  std::vector<std::filesystem::path> files{};  ///< The video, a bag's files, or photos that were given one by one.
  bool owns_folder = true;                     ///< If not, what else lies in the folder belongs to other inputs.
  std::filesystem::path frames_folder{};       ///< The one that holds all photos, or all left images; or empty.
  const Layout* layout = nullptr;

  /// The file of this name in `folder`, or else beside the frames.
  std::filesystem::path own_file(const char* name) const;
};

/// What an input lists, before anything is checked or chosen. Nothing is logged in making it.
struct Listing {
  /// Every listed frame, there or not. Where images are no files, it has cameras that hold their sizes.
  Recording recording;
  Calibration calibration;  ///< What the recording says of itself, as a bag does.
  bool has_depth = false;
  double usual_depth_units_per_m = 1000;  ///< Of integers.
  bool has_clock = true;                  ///< If not, a frame's time is its index.
  std::filesystem::path imu_file;
  std::optional<Imu> own_imu;     ///< Within `imu_file`, without its calibration.
  std::optional<RobotLog> robot;  ///< In place of frames.
  std::vector<std::string> warnings;
};

/// The options' calibrations, completed by the input's own.
struct InputCalibration {
  Calibration calibration;
  std::vector<std::filesystem::path> files;
  std::vector<std::string> warnings;

  /// Reads a file and adds it to `files`. Empty if it is not there.
  Calibration read(const std::filesystem::path& file, int first_projection = 0);
};

/// One way to store a recording: a file in this folder, and a row in layout.cpp.
struct Layout {
  enum class Images : std::uint8_t {
    kPhotos,  ///< Each may be of another camera.
    kFiles,   ///< Of a rig's cameras.
    kPacked,  ///< Within a video or a bag.
  };

  const char* name;
  Images images = Images::kFiles;
  bool is_data_set = false;  ///< Its publisher gives a calibration, so the lack of one is worth a warning.
  bool body_is_imu = false;  ///< Unless the IMU's own file places it elsewhere.
  /// Looks at a folder or one file, mostly by names.
  std::optional<InputPlace> (*recognise)(const std::filesystem::path& path, const InputOptions& options);
  Listing (*list)(const InputPlace& place, const InputOptions& options, const Calibration& calibration);

  // The rest may be null.
  Calibration (*read_calibration)(const InputPlace& place, const InputOptions& options,
                                  InputCalibration& input) = nullptr;
  /// Where a calibration file has more cameras than are used: the number of the first.
  int (*first_camera)(const InputPlace& place) = nullptr;
  /// The likeliest first. A groundtruth.txt is looked for after them.
  std::vector<std::filesystem::path> (*truth_files)(const InputPlace& place) = nullptr;
  /// The first camera's pose in the frame that a ground truth of this file and format follows.
  Rigid3 (*tracked_from_camera)(const std::filesystem::path& file, const std::string& format, const InputPlace& place,
                                const InputOptions& options) = nullptr;
};

const Layout& asl_layout();
const Layout& bag_layout();
const Layout& depth_folder_layout();
const Layout& kitti_layout();
const Layout& kitti_raw_layout();
const Layout& photo_layout();
const Layout& carmen_layout();
const Layout& sighting_layout();
const Layout& velocity_layout();
const Layout& stereo_folder_layout();
const Layout& tum_rgbd_layout();
const Layout& video_layout();

/// Throws InputError if there is nothing to recognise.
InputPlace recognise_input(const std::vector<std::filesystem::path>& inputs, const InputOptions& options);

Listing list_input(const InputPlace& place, const InputOptions& options, const Calibration& calibration = {});

InputCalibration read_input_calibration(const InputPlace& place, const InputOptions& options);

}  // namespace cairn
