#include "scene/recording.h"

#include <algorithm>

namespace cairn {

bool Recording::is_stereo() const {
  return std::ranges::any_of(frames, [](const FrameSource& frame) { return frame.images.size() > 1; });
}

}  // namespace cairn
