#include "dense/dense_model.h"

#include <algorithm>

#include "base/log.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "dense/depth_maps.h"
#include "dense/meshing.h"

namespace cairn {
namespace {

class DepthFusion {
 public:
  DepthFusion(std::span<const DenseView> plan, DepthStore& store) : plan_(plan), store_(store) {
    for (int place = 0; place < count_of(plan); ++place) {
      if (plan[place].fused && plan[place].has_depth()) places_.push_back(place);
    }
  }

  /// Judged from a few of the depth maps. Zero if none has any depth.
  double natural_voxel_size() {
    constexpr int kSamples = 6;
    const int every = std::max(1, count_of(places_) / kSamples);
    std::vector<double> sizes;
    for (int first = 0; first < every && sizes.empty(); ++first) {
      sizes = parallel_map(places_.size() / every, [&](int i) {
        return consistent_surfels(plan_, places_[i * every + (first + every / 2) % every], store_).finest_voxel_size;
      });
      std::erase(sizes, 0);
    }
    return median(sizes);
  }

  /// Returns the share of the depth maps that went in before the field was full.
  double fill(Tsdf& field) {
    constexpr int kBatch = 8;
    Progress progress("fusing", places_.size());
    pixels_ = confirmed_ = 0;
    for (int first = 0; first < count_of(places_); first += kBatch) {
      const auto batch = parallel_map(std::min(kBatch, count_of(places_) - first), [&](int i) {
        SurfelImage image = consistent_surfels(plan_, places_[first + i], store_);
        std::vector<Tsdf::Key> keys = field.blocks_near(image);
        return std::pair(std::move(image), std::move(keys));
      });
      for (int i = 0; i < count_of(batch); ++i) {
        const auto& [image, keys] = batch[i];
        if (!field.integrate(image, keys)) return (first + i + 0.5) / count_of(places_);
        pixels_ += image.surfels.pixels.size();
        confirmed_ +=
            std::ranges::count_if(image.surfels.pixels, [](const Surfel& surfel) { return surfel.depth > 0; });
        progress.advance();
      }
    }
    return 1;
  }

  double confirmed_share() const { return static_cast<double>(confirmed_) / pixels_; }

 private:
  std::span<const DenseView> plan_;
  DepthStore& store_;
  std::vector<int> places_;
  std::size_t pixels_ = 0;
  std::size_t confirmed_ = 0;
};

void fuse_within_memory(DepthFusion& fusion, int memory_mb, DenseModel& model) {
  constexpr std::size_t kBytesPerBlock = 2 * sizeof(Tsdf::Block);  // Its part of the mesh takes about as much again.
  constexpr double kLeastGrowth = 1.25;
  constexpr double kMostGrowth = 3;
  for (;; model.limited_by_memory = true) {
    Tsdf field(model.voxel_size, (static_cast<std::size_t>(memory_mb) << 20) / kBytesPerBlock);
    const double share = fusion.fill(field);
    if (share == 1) {
      model.mesh = extract_mesh(field);
      model.confirmed_share = fusion.confirmed_share();
      return;
    }
    // A surface's blocks fall in number with the square of their size.
    model.voxel_size *= std::min(kMostGrowth, kLeastGrowth / std::sqrt(share));
  }
}

}  // namespace

DenseModel build_dense_model(const Map& map, int piece, MapImages& images, const DenseOptions& options,
                             const DenseResources& resources) {
  constexpr double kFinestShare = 1.0 / 3;  // Of the natural size. Below it, few depths are certain enough to be used.
  std::vector<bool> has_sensor_depth(map.frames.size());
  for (int frame = 0; frame < count_of(map.frames); ++frame)
    has_sensor_depth[frame] = !images.source(frame).depth_file.empty();
  const std::vector<DenseView> plan = plan_dense_views(map, piece, has_sensor_depth, options);
  DenseModel model;
  for (const DenseView& view : plan) {
    if (view.has_depth()) ++(view.from_sensor ? model.sensor_depth_maps : model.matched_depth_maps);
  }
  DepthStore store(plan, resources.scratch_folder);
  make_depth_maps(map, images, plan, resources.image_memory_bytes, resources.seed, store, resources.units);
  DepthFusion fusion(plan, store);
  const double natural = fusion.natural_voxel_size();
  if (natural == 0) return model;
  model.voxel_size = options.voxel_size > 0 ? std::max(options.voxel_size, kFinestShare * natural) : natural;
  if (options.voxel_size > 0 && model.voxel_size > options.voxel_size) {
    log_warning("the depth maps cannot resolve dense.voxel_size, so it was raised to {:.3g}", model.voxel_size);
  }
  fuse_within_memory(fusion, options.memory_mb, model);
  return model;
}

}  // namespace cairn
