#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/json.h"
#include "geometry/transform.h"

namespace cairn {

struct LocalizeOptions {
  std::filesystem::path run;
  std::vector<std::filesystem::path> images;  ///< Files, or one folder.
  std::string calibration;                    ///< Empty for the map's camera of the same size, or else EXIF.
};

struct LocalizedImage {
  std::string name;
  std::optional<Rigid3> world_from_cam{};  ///< In the main model's world.
  int inliers = 0;
  std::string reason{};  ///< Why there is no pose.
};

/// Poses images in a saved run's main model, which stays as it is.
std::vector<LocalizedImage> localize_images(const LocalizeOptions& options);

/// Rows of name, position and quaternion for the images that have a pose.
std::string localized_rows(const std::vector<LocalizedImage>& images);
Json to_json(const std::vector<LocalizedImage>& images);

/// Warns of each image without a pose, and throws ReconstructionError if none has one.
void report_unlocalized(const std::vector<LocalizedImage>& images);

}  // namespace cairn
