#include "scene/recording.h"

#include <algorithm>

namespace cairn {

std::size_t Recording::rig_size() const {
  std::size_t size = 0;
  for (const FrameSource& frame : frames) size = std::max(size, frame.images.size());
  return size;
}

bool Recording::has_baseline() const {
  const auto lies_apart = [](const RigCamera& camera) { return !camera.cam_from_rig.translation.isZero(); };
  return is_stereo() && std::ranges::any_of(cameras, lies_apart);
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
