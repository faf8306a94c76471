#pragma once

#include <deque>
#include <numeric>
#include <utility>

#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "features/tracking/tracking_image.h"
#include "image/mask.h"
#include "io/images/map_images.h"

namespace cairn {

inline std::size_t tracking_bytes(const Map& map, int frame) {
  constexpr std::size_t kBytesPerPixel = 7;  // The grey image and its pyramid of floats.
  return kBytesPerPixel * map.intrinsics(map.frames[frame].views[0]).pixel_count();
}

/// A short window of one camera's frames, decoded ahead in parallel.
class FrameWindow {
 public:
  FrameWindow(Map& map, const RecordingSpan& span, MapImages& images, const GreyImage& mask, int slot)
      : map_(map),
        images_(images),
        mask_(mask),
        slot_(slot),
        first_(span.begin),
        end_(span.end),
        progress_("tracking", span.end - span.begin) {}

  /// Empty if the frame cannot be read. Stays valid until it is dropped.
  const TrackingImage& at(int frame) {
    while (frame >= first_ + count_of(window_)) append(decode_next(kBatch));
    return window_[frame - first_].image;
  }

  /// For a keyframe, whose pixels later stages need again.
  void keep(int frame) {
    Decoded& decoded = window_[frame - first_];
    if (!decoded.grey.empty()) images_.keep(frame, slot_, std::exchange(decoded.grey, {}), std::move(decoded.own_mask));
  }

  void drop_before(int frame) {
    for (; first_ < frame && !window_.empty(); ++first_) window_.pop_front();
  }

  /// Before any frame was asked for.
  void skip_to(int frame) { progress_.advance(frame - std::exchange(first_, frame)); }

  /// Runs `work`, which may use the frames up to `last`, while later ones are decoded.
  void read_beside(int last, const std::function<void()>& work) {
    // Decoding a frame is about a quarter of the work of tracking it.
    const int batch = std::clamp(thread_count() / 3, 1, kBatch);
    at(std::min(last, end_ - 1));
    const int wanted = first_ + count_of(window_) <= last + batch ? batch : 0;
    std::vector<Decoded> decoded;
    parallel_for(2, [&](int task) { task == 0 ? work() : void(decoded = decode_next(wanted)); });
    append(std::move(decoded));
  }

 private:
  static constexpr int kBatch = 6;

  struct Decoded {
    TrackingImage image;
    GreyImage grey;
    GreyImage own_mask;
    std::string error;
  };

  std::vector<Decoded> decode_next(int count) const {
    const int next = first_ + count_of(window_);
    std::vector<int> frames(std::min(count, end_ - next));
    std::iota(frames.begin(), frames.end(), next);
    std::vector<Decoded> decoded(frames.size());
    if (frames.empty()) return decoded;
    images_.for_each(frames, {.other_cameras = false, .masks = true, .first_image = slot_}, tracking_bytes(map_, next),
                     [&](int i, FramePixels& pixels) {
                       decoded[i].error = pixels.error;
                       if (pixels.grey.empty()) return;
                       decoded[i].image = TrackingImage(pixels.grey[0], joined_masks(pixels.masks[0], mask_));
                       decoded[i].grey = std::move(pixels.grey[0]);
                       decoded[i].own_mask = std::move(pixels.masks[0]);
                     });
    return decoded;
  }

  void append(std::vector<Decoded> decoded) {
    for (Decoded& next : decoded) {
      Frame& frame = map_.frames[first_ + count_of(window_)];
      if (slot_ == 0) {
        frame.left_out_reason = next.error;
        frame.unreadable = !next.error.empty();
      }
      window_.push_back(std::move(next));
    }
    progress_.advance(decoded.size());
  }

  Map& map_;
  MapImages& images_;
  const GreyImage& mask_;
  std::size_t slot_;
  int first_;
  int end_;
  std::deque<Decoded> window_;
  Progress progress_;
};

}  // namespace cairn
