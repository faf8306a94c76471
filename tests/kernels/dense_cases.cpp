#include "dense/sensor_depth.h"
#include "dense/tsdf.h"
#include "dense/window_score.h"
#include "tests/kernels/cases.h"
#include "tests/support/textures.h"

namespace cairn {
namespace {

IdealCamera small_camera(float bend) { return {101, 77, 90.3F, 50.21F, 38.17F, bend}; }

/// Two slanted planes with an edge between them, noise and holes.
FloatImage sensed_depth() {
  Random random(6);
  FloatImage depth(small_camera(0).width, small_camera(0).height);
  for (int y = 0; y < depth.height; ++y) {
    for (int x = 0; x < depth.width; ++x) {
      const double inverse_depth = (x < 60 ? 0.5 : 0.3) + 0.001 * y + random.normal(0.001);
      depth.at(x, y) = random.below(40) == 0 ? 0 : 1 / inverse_depth;
    }
  }
  return depth;
}

Numbers denoised_depths() {
  Numbers depths;
  append(depths, denoised_depth(sensed_depth()).pixels);
  return depths;
}

Numbers fused_voxels() {
  constexpr double kVoxelSize = 0.0613;
  const FloatImage depth = sensed_depth();
  Tsdf field(kVoxelSize, 1000);
  for (const float bend : {0.0F, 0.5F}) {
    SurfelImage image{small_camera(bend), {}, {depth.width, depth.height}};
    image.cam_from_world.translation = Vec3(0.0171, -0.0233, 0.0119);
    std::ranges::transform(depth.pixels, image.surfels.pixels.begin(), [&](float z) {
      return Surfel{z, 0.05F, Vec3f(0.1F, bend / 4, -1).normalized(), {static_cast<std::uint8_t>(50 * z), 90, 200}};
    });
    field.integrate(image, field.blocks_near(image));
  }
  Numbers voxels;
  for (const auto& entry : field.blocks()) {
    for (const Tsdf::Voxel& voxel : entry.second) {
      append(voxels, std::array{voxel.distance, voxel.weight, voxel.colour[0] / 65536.0F});
    }
  }
  return voxels;
}

/// The source is shifted as a wall at depth 2 would shift it.
Numbers window_scores() {
  constexpr float kShiftPx = 1.4F;
  Numbers results;
  for (const float bend : {0.0F, 0.5F}) {
    const IdealCamera camera = small_camera(bend);
    const MatchImage reference = match_pyramid(wave_texture(camera.width, camera.height), camera)[0];
    const MatchImage shifted = match_pyramid(wave_texture(camera.width, camera.height, kShiftPx), camera)[0];
    const MatchSource source{&shifted, Eigen::Matrix3f::Identity(), Vec3f(2, 2, 0) * kShiftPx / camera.focal};
    const LocalPlanes planes{Float8{} + 0.5F, Float8{} + 0.002F, Float8{} - 0.001F};
    for (int y = 0; y < camera.height; y += 5) {
      for (int x = 0; x < camera.width; x += 8 * kMatchStepPx) {
        ReferenceWindows windows;
        load_windows(reference, x, y, windows);
        std::array<float, 8> scores{};
        score_windows(camera, windows, planes, {&source, 1}, scores.data());
        append(results, scores);
        for (int lane = 0; lane < 8; ++lane) results.push_back(windows.contrast[lane]);
      }
    }
  }
  return results;
}

const bool kDenseCasesAdded = add_kernel_cases({
    {"DepthDenoising", {denoised_depths, 1e-5}},
    {"VoxelFusion", {fused_voxels, 1e-4}},
    {"WindowScore", {window_scores, 1e-4}},
});

}  // namespace
}  // namespace cairn
