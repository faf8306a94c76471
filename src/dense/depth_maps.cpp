#include "dense/depth_maps.h"

#include <map>
#include <set>

#include "base/log.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/random.h"
#include "base/statistics.h"
#include "dense/patch_match.h"
#include "dense/sensor_depth.h"

namespace cairn {
namespace {

constexpr std::size_t kHeldBytesPerPixel = 8;
constexpr std::size_t kDecodingBytesPerPixel = 16;

struct LoadedView {
  MatchPyramid pyramid;
  ColourImage colour;  ///< This and the next have the size of the depth map.
  GreyImage seen;      ///< Zero where the lens has no image, or that is masked.
  FloatImage sensor_depth;
};

/// Views that get their depth together, and all the images which that takes.
struct DepthBatch {
  std::vector<int> places;
  std::map<int, LoadedView> loaded;
};

DepthBatch next_batch(std::span<const DenseView> plan, int& place, std::size_t memory_bytes) {
  DepthBatch batch;
  for (std::size_t bytes = 0; place < count_of(plan) && bytes <= memory_bytes; ++place) {
    if (!plan[place].has_depth()) continue;
    batch.places.push_back(place);
    std::vector<int> needed = plan[place].sources;
    needed.push_back(place);
    for (const int other : needed) {
      const IdealCamera& camera = plan[other].camera;
      if (batch.loaded.try_emplace(other).second) bytes += kHeldBytesPerPixel * camera.width * camera.height;
    }
  }
  return batch;
}

void keep_seen_depths(const GreyImage& seen, FloatImage& depth) {
  for (std::size_t i = 0; i < depth.pixels.size(); ++i) depth.pixels[i] *= seen.pixels[i];
}

ColourImage in_shades_of_grey(const GreyImage& grey) {
  ColourImage colour(grey.width, grey.height);
  std::ranges::transform(grey.pixels, colour.pixels.begin(), [](std::uint8_t value) {
    return Rgb{value, value, value};
  });
  return colour;
}

LoadedView resample_view(const Map& map, const DenseView& view, const FramePixels& pixels, bool for_matching) {
  const Camera& lens = map.intrinsics(view.view);
  const IdealCamera cells = view.depth_camera();
  const Resampler to_cells(lens, cells, view.lens_from_cam);
  LoadedView loaded;
  const std::vector<int>& rig = map.frame_of(view.view).views;
  const std::size_t in_rig = std::ranges::find(rig, view.view) - rig.begin();
  if (for_matching)
    loaded.pyramid =
        match_pyramid(Resampler(lens, view.camera, view.lens_from_cam).grey(pixels.grey[in_rig]), view.camera);
  const GreyImage unmasked;
  const GreyImage& mask = in_rig < pixels.masks.size() ? pixels.masks[in_rig] : unmasked;
  loaded.seen = GreyImage(cells.width, cells.height);
  for (int y = 0; y < cells.height; ++y) {
    for (int x = 0; x < cells.width; ++x) loaded.seen.at(x, y) = to_cells.sees(x, y, mask) ? 1 : 0;
  }
  if (view.fused && in_rig == 0) {
    loaded.colour = to_cells.colour(pixels.colour);
  } else {
    loaded.colour = view.fused && for_matching ? to_cells.colour(in_shades_of_grey(pixels.grey[in_rig]))
                                               : ColourImage(cells.width, cells.height);
  }
  if (view.from_sensor) loaded.sensor_depth = denoised_depth(to_cells.depth(pixels.depth_m));
  if (!mask.empty()) keep_seen_depths(loaded.seen, loaded.sensor_depth);
  return loaded;
}

/// Returns each frame's error, which is empty if it was read.
std::vector<std::string> load_batch(const Map& map, MapImages& images, std::span<const DenseView> plan,
                                    DepthBatch& batch) {
  std::vector<int> frames;
  std::vector<std::vector<int>> places;
  std::size_t most_pixels = 0;
  for (const auto& [place, unused] : batch.loaded) {
    const int frame = map.views[plan[place].view].frame;
    if (frames.empty() || frames.back() != frame) {
      frames.push_back(frame);
      places.emplace_back();
    }
    places.back().push_back(place);
    most_pixels = std::max(most_pixels, map.intrinsics(plan[place].view).pixel_count());
  }
  const bool matches = std::ranges::any_of(batch.places, [&](int place) { return !plan[place].from_sensor; });
  std::vector<std::string> errors(frames.size());
  const PixelRequest request{.grey = matches, .colour = true, .depth = true, .masks = true};
  images.for_each(frames, request, kDecodingBytesPerPixel * most_pixels, [&](int i, FramePixels& pixels) {
    errors[i] = pixels.error;
    if (!pixels.error.empty()) return;
    for (const int place : places[i]) batch.loaded.at(place) = resample_view(map, plan[place], pixels, matches);
  });
  return errors;
}

FloatImage matched_depth(std::span<const DenseView> plan, const DepthBatch& batch, int place, std::uint64_t seed) {
  const DenseView& view = plan[place];
  const LoadedView& own = batch.loaded.at(place);
  std::vector<StereoSource> sources;
  for (const int other : view.sources) {
    const MatchPyramid& pyramid = batch.loaded.at(other).pyramid;
    if (!pyramid.empty()) sources.push_back({&pyramid, plan[other].cam_from_world * view.cam_from_world.inverse()});
  }
  if (sources.empty() || own.pyramid.empty()) return {};
  FloatImage depth = match_depth(own.pyramid, sources, view.points, Random(seed, place).next());
  keep_seen_depths(own.seen, depth);
  return depth;
}

}  // namespace

void make_depth_maps(const Map& map, MapImages& images, std::span<const DenseView> plan, std::size_t memory_bytes,
                     std::uint64_t seed, DepthStore& store, UnitStore* units) {
  Progress progress("depth maps", std::ranges::count_if(plan, &DenseView::has_depth));
  int reused = 0;
  for (int place = 0; units != nullptr && place < count_of(plan); ++place)
    reused += units->has(std::to_string(place)) ? 1 : 0;
  if (reused > 0) log_info("{} depth maps are reused", reused);
  std::set<std::string> errors;
  for (int next = 0; next < count_of(plan);) {
    DepthBatch batch = next_batch(plan, next, memory_bytes);
    for (const std::string& error : load_batch(map, images, plan, batch)) errors.insert(error);
    parallel_for(batch.places.size(), [&](int i) {
      const int place = batch.places[i];
      const LoadedView& own = batch.loaded.at(place);
      FloatImage depth = own.sensor_depth;
      const auto match = [&] { depth = matched_depth(plan, batch, place, seed); };
      const auto fields = [&](auto& file) { file(depth.width, depth.height, depth.pixels); };
      if (!plan[place].from_sensor)
        units != nullptr ? units->read_or_make(std::to_string(place), fields, match) : match();
      if (!depth.empty()) store.put(place, depth, own.colour);
      progress.advance();
    });
  }
  for (const std::string& error : errors) {
    if (!error.empty()) log_warning("the dense model does without {}", error);
  }
}

}  // namespace cairn
