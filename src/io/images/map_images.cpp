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

void MapImages::keep(int frame, std::size_t slot, GreyImage grey, GreyImage mask) {
  const std::size_t bytes = grey.pixels.size() + mask.pixels.size();
  const bool has_room = (kept_bytes_ += bytes) <= memory_bytes_ / 2;
  const Place& place = places_[frame];
  if (!has_room || !readers_[place.recording]->keep(place.frame, slot, std::move(grey), std::move(mask)))
    kept_bytes_ -= bytes;
}

void MapImages::forget_kept() {
  for (const std::unique_ptr<FrameReader>& reader : readers_) reader->forget_kept();
  kept_bytes_ = 0;
}

void MapImages::for_each(std::span<const int> frames, const PixelRequest& request, std::size_t bytes_per_frame,
                         const std::function<void(int, FramePixels&)>& visit) {
  const std::size_t free_bytes =
      memory_bytes_ - (request.keeps ? memory_bytes_ / 2 : std::min<std::size_t>(kept_bytes_, memory_bytes_));
  const std::size_t in_flight = std::max<std::size_t>(1, free_bytes / std::max<std::size_t>(1, bytes_per_frame));
  const auto visit_and_keep = [&](int i, FramePixels& pixels) {
    visit(i, pixels);
    for (std::size_t image = 0; request.keeps && image < pixels.grey.size(); ++image)
      keep(frames[i], request.first_image + image, std::move(pixels.grey[image]), std::move(pixels.masks[image]));
  };
  const auto read = [&](int i) {
    return readers_[places_[frames[i]].recording]->read(places_[frames[i]].frame, request);
  };
  if (std::ranges::none_of(frames, [&](int frame) { return source(frame).images.front().video_frame >= 0; })) {
    parallel_for_bounded(frames.size(), in_flight, [&](int i) {
      FramePixels pixels = read(i);
      visit_and_keep(i, pixels);
    });
    return;
  }
  // A video decodes in order only, so a batch is read before its visits start.
  const int batch_size = static_cast<int>(std::min<std::size_t>(in_flight, 16));
  for (int first = 0; first < count_of(frames); first += batch_size) {
    std::vector<FramePixels> batch(std::min(batch_size, count_of(frames) - first));
    for (int i = 0; i < count_of(batch); ++i) batch[i] = read(first + i);
    parallel_for(batch.size(), [&](int i) { visit_and_keep(first + i, batch[i]); });
  }
}

}  // namespace cairn
