#include "scene/recording.h"

#include <algorithm>

namespace cairn {

bool Recording::is_stereo() const {
  return std::ranges::any_of(frames, [](const FrameSource& frame) { return frame.images.size() > 1; });
}

bool any_has_imu(std::span<const Recording> recordings) {
  return std::ranges::any_of(recordings, [](const Recording& recording) { return recording.imu.has_value(); });
}

std::vector<std::string> first_image_names(std::span<const FrameSource> frames) {
  std::vector<std::string> names;
  for (const FrameSource& frame : frames) names.push_back(frame.images[0].name);
  return names;
}

}  // namespace cairn
