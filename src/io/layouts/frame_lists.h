#pragma once

#include "io/datasets/time_lists.h"
#include "io/layouts/layout.h"

// What layouts share.
namespace cairn {

constexpr std::int64_t kStereoToleranceNs = 3'000'000;
/// A little over half the period of an unsynchronised 30 Hz sensor, so that a depth image is nearly always this close.
constexpr std::int64_t kDepthToleranceNs = 20'000'000;
constexpr double kTumDepthUnitsPerM = 5000;

ImageSource image_within(const InputPlace& place, int camera, const std::filesystem::path& file);

/// Rows of times and of files that start from `folder`. Empty if the list is not there.
StampedFiles read_sensor_list(const InputPlace& place, const std::string& list, const std::string& folder,
                              Listing& listing);

/// A frame for each row of such a list.
void add_first_camera(const InputPlace& place, const std::string& list, const std::string& folder, Listing& listing);

/// The images whose names are numbers, by those.
std::map<std::int64_t, std::filesystem::path> numbered_images(const std::filesystem::path& folder);

/// The times in names like "1403636584763555584.png"; none if a name is no time, or the names only count frames.
std::vector<std::int64_t> times_in_names(const std::vector<std::string>& names);

/// Frames take their times from a times.txt beside them; with `may_use_names`, from their names; or else their index.
void set_folder_times(const InputPlace& place, bool may_use_names, Listing& listing);

/// Each of the first files' partner, or an empty path: by the digits in their names where those agree, otherwise by
/// order. Nothing if neither works.
std::optional<std::vector<std::filesystem::path>> partners_by_name(const std::vector<std::filesystem::path>& first,
                                                                   const std::vector<std::filesystem::path>& second);

/// The camera matrix or Open3D's file beside a depth recording, and ScanNet's.
Calibration read_depth_recording_calibration(const InputPlace& place, const InputOptions& options,
                                             InputCalibration& input);

}  // namespace cairn
