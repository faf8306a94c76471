#pragma once

#include <functional>
#include <memory>

#include "io/images/frame_reader.h"

namespace cairn {

/// The pixels of a map's frames, which are those of its recordings one after another.
class MapImages {
 public:
  /// The recordings must outlive it. `memory_bytes` limits what for_each holds at once.
  explicit MapImages(std::span<const Recording> recordings, std::size_t memory_bytes = std::size_t{1} << 30);

  const FrameSource& source(int frame) const;

  /// Decodes frames, given in rising order, and calls `visit(index in frames, pixels)` for each, from many threads.
  /// `bytes_per_frame` is what a visit needs.
  void for_each(std::span<const int> frames, const PixelRequest& request, std::size_t bytes_per_frame,
                const std::function<void(int, FramePixels&)>& visit);

 private:
  struct Place {
    int recording;
    int frame;
  };
  std::span<const Recording> recordings_;
  std::size_t memory_bytes_;
  std::vector<Place> places_;
  std::vector<std::unique_ptr<FrameReader>> readers_;
};

}  // namespace cairn
