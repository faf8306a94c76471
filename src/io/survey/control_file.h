#pragma once

#include <filesystem>

#include "scene/control_point.h"

namespace cairn {

struct ControlFile {
  /// Their marks' views are indices into `images`, and their pixels are in the images as a viewer shows them.
  std::vector<ControlPoint> points;
  std::vector<std::string> images;
  std::optional<GpsFix> origin;  ///< If the points are east, north and up from there, rather than on the file's grid.
};

/// OpenDroneMap's gcp_list.txt: the coordinate system, then rows of "x y z column row image [name]". A name that starts
/// with "CHK-" is a check point's. Points stay on a grid whose unit is a metre on the ground. Throws InputError.
ControlFile read_control_file(const std::filesystem::path& path);

}  // namespace cairn
