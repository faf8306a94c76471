#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/calibration/calibration_file.h"
#include "io/datasets/recording_reader.h"

namespace cairn {

enum class Layout { kImages, kStereoFolders, kVideo, kKitti, kAsl, kTumRgbd };

/// An input whose layout is known.
struct InputPlace {
  Layout layout = Layout::kImages;
  std::filesystem::path folder;              ///< Image names start from here. Absolute.
  std::vector<std::filesystem::path> files;  ///< The video, or photos that were given one by one.
  bool owns_folder = true;                   ///< If not, what else lies in the folder belongs to other inputs.
  std::filesystem::path frames_folder{};     ///< The one that holds all photos, or all left images; or empty.

  /// The file of this name in `folder`, or else beside the frames.
  std::filesystem::path own_file(const char* name) const;
};

/// Looks only at names. Throws InputError if there is nothing to recognise.
InputPlace recognise_input(const std::vector<std::filesystem::path>& inputs);

/// What an input lists, before anything is checked or chosen. Nothing is logged in making it.
struct Listing {
  Recording recording;  ///< Every listed frame, there or not. Only a video has a camera yet, which holds its size.
  bool has_depth = false;
  bool has_clock = true;  ///< If not, a frame's time is its index.
  std::filesystem::path imu_file;
  std::vector<std::string> warnings;
};

Listing list_input(const InputPlace& place, const InputOptions& options);

// One for each layout.
Listing list_photos(const InputPlace& place, const InputOptions& options);
Listing list_stereo_folders(const InputPlace& place, const InputOptions& options);
Listing list_video(const InputPlace& place);
Listing list_kitti(const InputPlace& place);
Listing list_asl(const InputPlace& place, const InputOptions& options);
Listing list_tum_rgbd(const InputPlace& place);

/// Takes out the images of the folder's depth/, unless there are no others. Returns whether there were any.
bool drop_depth_images(const std::filesystem::path& folder, std::vector<std::filesystem::path>& images);

/// cam0, cam1 whether or not it is there, and those that follow.
int asl_camera_count(const std::filesystem::path& folder, const InputOptions& options);

/// 0 for KITTI's grey cameras, or 2 if only the colour ones are there.
int first_kitti_camera(const std::filesystem::path& folder);

ImageSource image_within(const InputPlace& place, int camera, const std::filesystem::path& file);

/// The options' calibrations, completed by the input's own.
struct InputCalibration {
  Calibration calibration;
  std::vector<std::filesystem::path> files;
  std::vector<std::string> warnings;
};

InputCalibration read_input_calibration(const InputPlace& place, const InputOptions& options);

}  // namespace cairn
