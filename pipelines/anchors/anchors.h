#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/datasets/recording_reader.h"
#include "scene/control_point.h"
#include "scene/map.h"

// What ties a model to the world: known poses, measured positions, control points, or a known length.
namespace cairn {

/// The files refer to the first input.
struct AnchorOptions {
  std::filesystem::path poses;
  std::filesystem::path positions;
  std::string distance;  ///< "IMAGE,IMAGE,METRES"
  bool no_gps = false;
  std::filesystem::path control;
  std::string markers;  ///< "[FAMILY:]METRES"
};

struct KnownDistance {
  int view_a = 0;
  int view_b = 0;
  double length_m = 0;
};

struct KnownMarkers {
  std::string family;  ///< Empty for any.
  double side_m = 0;
};

struct Anchors {
  std::vector<std::optional<Rigid3>> poses;  ///< By frame, rig_from_world; empty without --poses.
  bool poses_in_metres = false;
  std::vector<std::optional<MeasuredPosition>> positions;  ///< By frame; empty without GPS or --positions.
  bool positions_from_exif = false;
  std::optional<GpsFix> origin;  ///< If the positions are east, north and up from a place on Earth.
  std::optional<KnownDistance> distance;
  std::optional<KnownMarkers> markers;
  std::vector<ControlPoint> control;
  std::optional<GpsFix> control_origin;
};

/// For the map of `recordings`, the first of which was opened from `first_input`. Throws InputError.
Anchors read_anchors(const AnchorOptions& options, const std::vector<std::filesystem::path>& first_input,
                     const InputOptions& input, std::span<const Recording> recordings, const Map& map);

}  // namespace cairn
