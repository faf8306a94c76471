#include "geometry/cameras/lens_model.h"

#include <algorithm>

namespace cairn {
namespace {

constexpr LensCoefficients kBrownSpread{0.1, 0.05, 0.003, 0.003, 0.05, 0.05, 0.05, 0.05};

constexpr std::array kLensModels{
    LensModel{CameraModel::kPinhole, "pinhole", LensField::kPerspective, &kBrownProjection, 0, {}, kBrownSpread},
    LensModel{CameraModel::kRadial, "radial", LensField::kPerspective, &kBrownProjection, 2, {}, kBrownSpread},
    LensModel{
        CameraModel::kRadialTangential, "opencv", LensField::kPerspective, &kBrownProjection, 5, {}, kBrownSpread},
    LensModel{CameraModel::kKannalaBrandt,
              "kannala-brandt",
              LensField::kFisheye,
              &kKannalaBrandtProjection,
              4,
              {},
              {0.1, 0.05, 0.05, 0.02}},
    LensModel{CameraModel::kRational, "rational", LensField::kPerspective, &kBrownProjection, 8, {}, kBrownSpread},
    LensModel{CameraModel::kExtendedUnified,
              "eucm",
              LensField::kFisheye,
              &kExtendedUnifiedProjection,
              2,
              {0.6, 1.1},
              {0.1, 0.2}},
    LensModel{CameraModel::kDoubleSphere,
              "double-sphere",
              LensField::kFisheye,
              &kDoubleSphereProjection,
              2,
              {-0.2, 0.6},
              {0.2, 0.1}},
    LensModel{CameraModel::kEquirectangular, "equirectangular", LensField::kPanorama, &kEquirectangularProjection, 0},
};

}  // namespace

std::span<const LensModel> lens_models() { return kLensModels; }

std::optional<CameraModel> camera_model_named(std::string_view name) {
  const auto* found = std::ranges::find(kLensModels, name, &LensModel::name);
  return found == kLensModels.end() ? std::nullopt : std::optional(found->model);
}

std::vector<std::string> camera_model_names() {
  std::vector<std::string> names(kLensModels.size());
  std::ranges::transform(kLensModels, names.begin(), &LensModel::name);
  return names;
}

}  // namespace cairn
