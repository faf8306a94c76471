#pragma once

#include "geometry/types.h"

namespace ceres {
class CostFunction;
}

namespace cairn {

/// One BAL observation's error in its camera and point, with automatic derivatives. A ceres::Problem takes ownership.
ceres::CostFunction* new_ceres_bal_cost(const Vec2& observed);

}  // namespace cairn
