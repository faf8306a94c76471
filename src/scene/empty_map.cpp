#include "scene/empty_map.h"

#include "base/statistics.h"

namespace cairn {

Map empty_map_of(std::span<const Recording> recordings) {
  Map map;
  for (const Recording& recording : recordings) {
    const int number = count_of(map.recordings);
    const std::string prefix = recordings.size() > 1 ? std::to_string(number + 1) + "/" : "";
    map.recordings.push_back({count_of(map.frames), count_of(map.frames) + count_of(recording.frames)});
    map.metric = map.metric || recording.is_metric();
    for (const FrameSource& source : recording.frames) {
      Frame& frame = map.frames.emplace_back();
      frame.time_ns = source.time_ns;
      frame.recording = number;
      for (const ImageSource& image : source.images) {
        frame.views.push_back(count_of(map.views));
        map.views.push_back(
            {prefix + image.name, count_of(map.frames) - 1, count_of(map.cameras) + image.camera, {}, {}});
      }
    }
    map.cameras.insert(map.cameras.end(), recording.cameras.begin(), recording.cameras.end());
  }
  return map;
}

}  // namespace cairn
