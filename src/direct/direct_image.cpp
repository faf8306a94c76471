#include "direct/direct_image.h"

#include <numeric>

#include "base/statistics.h"

namespace cairn {
namespace {

FloatImage halved_depth(const FloatImage& depth) {
  constexpr float kSameSurface = 1.08F;
  FloatImage half((depth.width + 1) / 2, (depth.height + 1) / 2);
  for (int y = 1; 2 * y + 1 < depth.height; ++y) {
    for (int x = 1; 2 * x + 1 < depth.width; ++x) {
      std::array<float, 9> around{};
      float nearest = INFINITY;
      for (int i = 0; i < 9; ++i) {
        around[i] = depth.at(2 * x + i % 3 - 1, 2 * y + i / 3 - 1);
        if (around[i] > 0) nearest = std::min(nearest, around[i]);
      }
      // A plane is linear in inverse depth.
      float sum = 0;
      float count = 0;
      for (const float each : around) {
        if (each <= 0 || each > kSameSurface * nearest) continue;
        sum += 1 / each;
        ++count;
      }
      half.at(x, y) = count > 0 ? count / sum : 0;
    }
  }
  return half;
}

}  // namespace

std::optional<Shade> shade_at(const FloatImage& image, const Vec2f& pixel) {
  if (!is_inside(image, pixel, 1)) return std::nullopt;
  const int x = static_cast<int>(pixel.x());
  const int y = static_cast<int>(pixel.y());
  const float across = pixel.x() - x;
  const float down = pixel.y() - y;
  const auto blend = [&](const float* at) {
    const float* below = at + image.width;
    return (1 - down) * (at[0] + across * (at[1] - at[0])) + down * (below[0] + across * (below[1] - below[0]));
  };
  const float* at = &image.at(x, y);
  const Shade shade{blend(at),
                    Vec2f(blend(at + 1) - blend(at - 1), blend(at + image.width) - blend(at - image.width)) / 2};
  return std::isnan(shade.gradient.sum()) ? std::nullopt : std::optional(shade);
}

DirectImage::DirectImage(const IdealCamera& camera, FloatImage full_grey, FloatImage full_depth) : cameras{camera} {
  constexpr int kLeastSidePx = 24;
  grey.push_back(std::move(full_grey));
  while (std::min(cameras.back().width, cameras.back().height) >= 2 * kLeastSidePx || grey.size() < 2) {
    cameras.push_back(cameras.back().halved());
    grey.push_back(halved(grey.back()));
  }
  if (!full_depth.empty()) depth = depth_pyramid(std::move(full_depth), grey.size());
}

Pyramid depth_pyramid(FloatImage depth, std::size_t levels) {
  Pyramid pyramid;
  pyramid.push_back(std::move(depth));
  while (pyramid.size() < levels) pyramid.push_back(halved_depth(pyramid.back()));
  return pyramid;
}

DirectFrame DirectFrames::at(int frame, int last) {
  constexpr int kBatch = 16;
  constexpr std::size_t kBytesPerPixel = 16;
  if (const auto kept = batch_.find(frame); kept != batch_.end()) return kept->second;
  std::vector<int> frames(std::min(kBatch, std::abs(last - frame) + 1));
  std::iota(frames.begin(), frames.end(), last < frame ? frame + 1 - count_of(frames) : frame);
  if (lenses_.size() > kBatch) lenses_.clear();  // A zoom has one for each frame.
  for (const int each : frames) {
    for (const int view : map_.frames[each].views) prepare_lens(map_.views[view].camera);
  }
  std::vector<DirectFrame> read(frames.size());
  images_.for_each(frames, {.depth = true, .masks = true},
                   kBytesPerPixel * map_.intrinsics(map_.frames[frame].views[0]).pixel_count(),
                   [&](int i, FramePixels& pixels) { read[i] = resampled(frames[i], pixels); });
  batch_.clear();
  for (std::size_t i = 0; i < frames.size(); ++i) batch_[frames[i]] = std::move(read[i]);
  return batch_[frame];
}

void DirectFrames::prepare_lens(int camera) {
  constexpr double kMegapixels = 0.35;
  const Camera& lens = map_.cameras[camera].intrinsics;
  if (lenses_.contains(camera)) return;
  const IdealCamera ideal = ideal_camera_for(lens, kMegapixels);
  Lens made{ideal, Resampler(lens, ideal), FloatImage(ideal.width, ideal.height)};
  for (int y = 0; y < ideal.height; ++y) {
    for (int x = 0; x < ideal.width; ++x) made.blind.at(x, y) = made.resampler.sees(x, y) ? 0 : NAN;
  }
  lenses_.emplace(camera, std::move(made));
}

DirectFrame DirectFrames::resampled(int frame, FramePixels& pixels) const {
  DirectFrame views;
  for (std::size_t slot = 0; slot < pixels.grey.size(); ++slot) {
    const auto& [ideal, resampler, blind] = lenses_.at(map_.views[map_.frames[frame].views[slot]].camera);
    FloatImage grey = resampler.grey(pixels.grey[slot]);
    FloatImage depth = slot > 0 || pixels.depth_m.empty() ? FloatImage() : resampler.depth(std::move(pixels.depth_m));
    const GreyImage& mask = pixels.masks[slot];
    for (int i = 0; i < count_of(grey.pixels); ++i) {
      grey.pixels[i] += mask.empty() || resampler.sees(i % ideal.width, i / ideal.width, mask) ? blind.pixels[i] : NAN;
      if (!depth.empty() && std::isnan(grey.pixels[i])) depth.pixels[i] = 0;
    }
    views.push_back(std::make_shared<DirectImage>(ideal, std::move(grey), std::move(depth)));
  }
  return views;
}

}  // namespace cairn
