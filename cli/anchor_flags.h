#pragma once

#include "cli/command.h"
#include "pipelines/anchors/anchors.h"

namespace cairn {

inline void declare_anchor_flags(Flags& flags, AnchorOptions& options) {
  flags.add("--poses", options.poses,
            "Known camera poses, by image name or time: they are kept, and points are triangulated");
  flags.add("--positions", options.positions, "Measured camera positions, by image name or time, for scale and place");
  flags.add("--distance", options.distance, "The distance between two images' cameras, for scale")
      .value_name("IMAGE,IMAGE,METRES");
  flags.add("--control", options.control, "Ground control and check points, as in OpenDroneMap's gcp_list.txt");
  flags.add("--markers", options.markers, "The side of the printed ArUco or AprilTag markers in view, for scale")
      .value_name("[FAMILY:]METRES");
  flags.add("--no-gps", options.no_gps, "Do not take scale and place from the photos' GPS");
}

}  // namespace cairn
