#pragma once

#include <cmath>

namespace cairn {

/// A robust loss on a residual's squared length, which is in units of its standard deviation.
struct Loss {
  enum class Kind { kSquared, kHuber, kCauchy };
  Kind kind = Kind::kSquared;
  double scale = 1;

  static Loss huber(double scale) { return {Kind::kHuber, scale}; }
  static Loss cauchy(double scale) { return {Kind::kCauchy, scale}; }

  /// Half the squared length, for small residuals.
  double cost(double squared) const {
    const double knee = scale * scale;
    if (kind == Kind::kCauchy) return knee / 2 * std::log(1 + squared / knee);
    return kind == Kind::kHuber && squared > knee ? scale * std::sqrt(squared) - knee / 2 : squared / 2;
  }

  /// The factor on a residual and its Jacobians that makes a least-squares step follow this loss.
  double row_weight(double squared) const {
    const double knee = scale * scale;
    if (kind == Kind::kCauchy) return std::sqrt(knee / (knee + squared));
    return kind == Kind::kHuber && squared > knee ? std::sqrt(scale / std::sqrt(squared)) : 1;
  }
};

}  // namespace cairn
