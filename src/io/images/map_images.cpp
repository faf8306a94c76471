#include "io/images/map_images.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/statistics.h"

namespace cairn {

MapImages::MapImages(std::span<const Recording> recordings, std::size_t memory_bytes)
    : recordings_(recordings), memory_bytes_(memory_bytes) {
  for (const Recording& recording : recordings) {
    for (int frame = 0; frame < count_of(recording.frames); ++frame) places_.push_back({count_of(readers_), frame});
    readers_.push_back(std::make_unique<FrameReader>(recording));
  }
}

const FrameSource& MapImages::source(int frame) const {
  return recordings_[places_[frame].recording].frames[places_[frame].frame];
}

void MapImages::for_each(std::span<const int> frames, const PixelRequest& request, std::size_t bytes_per_frame,
                         const std::function<void(int, FramePixels&)>& visit) {
  const std::size_t in_flight = std::max<std::size_t>(1, memory_bytes_ / std::max<std::size_t>(1, bytes_per_frame));
  const auto read = [&](int i) {
    return readers_[places_[frames[i]].recording]->read(places_[frames[i]].frame, request);
  };
  if (std::ranges::none_of(frames, [&](int frame) { return source(frame).images.front().video_frame >= 0; })) {
    parallel_for_bounded(frames.size(), in_flight, [&](int i) {
      FramePixels pixels = read(i);
      visit(i, pixels);
    });
    return;
  }
  // A video decodes in order only, so a batch is read before its visits start.
  const int batch_size = static_cast<int>(std::min<std::size_t>(in_flight, 16));
  for (int first = 0; first < count_of(frames); first += batch_size) {
    std::vector<FramePixels> batch(std::min(batch_size, count_of(frames) - first));
    for (int i = 0; i < count_of(batch); ++i) batch[i] = read(first + i);
    parallel_for(batch.size(), [&](int i) { visit(first + i, batch[i]); });
  }
}

}  // namespace cairn
