#include "simulate/rigs.h"

#include <algorithm>

namespace cairn {
namespace {

struct LensRecipe {
  CameraModel model;
  double focal_per_side;
  LensCoefficients coefficients{};
};

/// In the order of SimulatedLens. A focal length of 0.7 sides spans 71 degrees, and the fisheyes span nearly 200.
constexpr std::array kLensRecipes{
    LensRecipe{CameraModel::kPinhole, 0.7},
    LensRecipe{CameraModel::kRadialTangential, 0.7, {-0.22, 0.06, 0.0004, -0.0003}},
    LensRecipe{CameraModel::kKannalaBrandt, 0.29, {0.004, 0.001, -0.001, 0.0001}},
    LensRecipe{CameraModel::kRational, 0.55, {0.6, 0.05, 0.0004, -0.0003, 0.002, 0.9, 0.15, 0.01}},
    LensRecipe{CameraModel::kExtendedUnified, 0.3, {0.6, 1.05}},
    LensRecipe{CameraModel::kDoubleSphere, 0.25, {-0.18, 0.57}},
};

Camera simulated_lens(const RigOptions& options) {
  if (options.lens == SimulatedLens::kEquirectangular) return panorama_camera(options.width, options.height);
  const LensRecipe& recipe = kLensRecipes.at(static_cast<int>(options.lens));
  const double focal_px = std::max(options.width, options.height) * recipe.focal_per_side;
  return {recipe.model,
          options.width,
          options.height,
          focal_px,
          focal_px,
          (options.width - 1) / 2.0,
          (options.height - 1) / 2.0,
          recipe.coefficients};
}

/// Four cameras that look outwards from a circle: ahead, right, back and left.
std::vector<RigCamera> ring_of(const Camera& lens, double radius_m) {
  std::vector<RigCamera> cameras{{lens, {}}};
  for (const double yaw_deg : {90, 180, 270}) {
    const Quat rig_from_cam = so3_exp({0, to_radians(yaw_deg), 0});
    cameras.push_back(
        {lens, Rigid3{rig_from_cam, radius_m * (rig_from_cam * Vec3::UnitZ() - Vec3::UnitZ())}.inverse()});
  }
  return cameras;
}

}  // namespace

std::vector<RigCamera> make_rig(const RigOptions& options, double usual_baseline_m) {
  if (!options.cameras.empty()) return options.cameras;
  const RigCamera left{simulated_lens(options), {}};
  if (options.kind == SimulatedRig::kMono || options.kind == SimulatedRig::kRgbd) return {left};
  const double baseline_m = options.baseline_m.value_or(usual_baseline_m);
  if (options.kind == SimulatedRig::kRing) return ring_of(left.intrinsics, baseline_m);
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
