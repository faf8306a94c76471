#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "io/images/frame_reader.h"

namespace cairn {

/// The pixels of a map's frames, which are those of its recordings one after another.
class MapImages {
 public:
  /// The recordings must outlive it. `memory_bytes` limits what is kept and what for_each holds at once.
  explicit MapImages(std::span<const Recording> recordings, std::size_t memory_bytes = std::size_t{1} << 30);

  const FrameSource& source(int frame) const;

  /// Decodes frames, given in rising order, and calls `visit(index in frames, pixels)` for each, from many threads.
  /// `bytes_per_frame` is what a visit needs.
  void for_each(std::span<const int> frames, const PixelRequest& request, std::size_t bytes_per_frame,
                const std::function<void(int, FramePixels&)>& visit);

  /// Spares a keyframe's image being decoded again, while such images take under half of the memory. Thread-safe.
  void keep(int frame, std::size_t slot, GreyImage grey, GreyImage mask);
  void forget_kept();

 private:
  struct Place {
    int recording;
    int frame;
  };
  std::span<const Recording> recordings_;
  std::size_t memory_bytes_;
  std::atomic<std::size_t> kept_bytes_ = 0;
  std::vector<Place> places_;
  std::vector<std::unique_ptr<FrameReader>> readers_;
};

}  // namespace cairn
