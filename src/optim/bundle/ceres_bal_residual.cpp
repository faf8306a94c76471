#include "optim/bundle/ceres_bal_residual.h"

#include <ceres/autodiff_cost_function.h>
#include <ceres/rotation.h>

namespace cairn {
namespace {

struct CeresBalResidual {
  Vec2 observed;

  template <typename T>
  __attribute__((flatten)) bool operator()(const T* camera, const T* point, T* residual) const {
    Eigen::Matrix<T, 3, 1> in_camera;
    ceres::AngleAxisRotatePoint(camera, point, in_camera.data());
    for (int i = 0; i < 3; ++i) in_camera[i] += camera[3 + i];
    const T x = -in_camera.x() / in_camera.z();
    const T y = -in_camera.y() / in_camera.z();
    const T r2 = x * x + y * y;
    const T scale = camera[6] * (1.0 + r2 * (camera[7] + r2 * camera[8]));
    residual[0] = scale * x - observed.x();
    residual[1] = scale * y - observed.y();
    return true;
  }
};

}  // namespace

ceres::CostFunction* new_ceres_bal_cost(const Vec2& observed) {
  return new ceres::AutoDiffCostFunction<CeresBalResidual, 2, 9, 3>(new CeresBalResidual{observed});
}

}  // namespace cairn
