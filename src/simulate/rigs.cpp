#include "simulate/rigs.h"

#include <algorithm>

namespace cairn {
namespace {

Camera simulated_lens(const RigOptions& options) {
  constexpr double kPerspectiveFocalPerSide = 0.7;  // 71 degrees across the longer side.
  constexpr double kFisheyeFocalPerSide = 0.29;     // Nearly 200 degrees.
  const bool is_fisheye = options.lens == SimulatedLens::kFisheye;
  Camera camera;
  camera.width = options.width;
  camera.height = options.height;
  camera.fx = std::max(options.width, options.height) * (is_fisheye ? kFisheyeFocalPerSide : kPerspectiveFocalPerSide);
  camera.fy = camera.fx;
  camera.cx = (options.width - 1) / 2.0;
  camera.cy = (options.height - 1) / 2.0;
  if (is_fisheye) {
    camera.model = CameraModel::kKannalaBrandt;
    camera.distortion = {0.004, 0.001, -0.001, 0.0001, 0};
  } else if (options.lens == SimulatedLens::kDistorted) {
    camera.model = CameraModel::kRadialTangential;
    camera.distortion = {-0.22, 0.06, 0.0004, -0.0003, 0};
  }
  return camera;
}

}  // namespace

std::vector<RigCamera> make_rig(const RigOptions& options, double usual_baseline_m) {
  if (!options.cameras.empty()) return options.cameras;
  const RigCamera left{simulated_lens(options), {}};
  if (options.kind == SimulatedRig::kMono || options.kind == SimulatedRig::kRgbd) return {left};
  const double baseline_m = options.baseline_m.value_or(usual_baseline_m);
  RigCamera right = left;
  right.cam_from_rig.translation.x() = -baseline_m;
  if (options.kind == SimulatedRig::kUnrectifiedStereo) {
    const Vec3 centre = baseline_m * Vec3(1, 0.03, -0.02).normalized();
    right.cam_from_rig = Rigid3{so3_exp({0.02, -0.035, 0.025}), centre}.inverse();
    right.intrinsics.fx *= 1.012;
    right.intrinsics.fy *= 1.01;
    right.intrinsics.cx += 0.01 * options.width;
    right.intrinsics.cy -= 0.008 * options.height;
  }
  return {left, right};
}

}  // namespace cairn
