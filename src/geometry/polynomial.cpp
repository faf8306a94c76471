#include "geometry/polynomial.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cairn {
namespace {

std::pair<double, double> value_and_slope(std::span<const double> coefficients, double x) {
  double value = 0;
  double slope = 0;
  for (std::size_t i = coefficients.size(); i-- > 0;) {
    slope = slope * x + value;
    value = value * x + coefficients[i];
  }
  return {value, slope};
}

/// A point inside a bracket, in the middle on a scale that shrinks large values: most roots are small, and bounds
/// loose.
double inside_bracket(double low, double high) {
  const double middle = (low / (1 + std::abs(low)) + high / (1 + std::abs(high))) / 2;
  const double x = middle / (1 - std::abs(middle));
  return x > low && x < high ? x : (low + high) / 2;
}

/// Newton's method, kept inside a bracket in which the polynomial is monotonic.
double root_between(std::span<const double> coefficients, double low, double high, bool rising, double tolerance) {
  double x = inside_bracket(low, high);
  for (int i = 0; i < 200; ++i) {
    const auto [value, slope] = value_and_slope(coefficients, x);
    ((value > 0) == rising ? high : low) = x;
    const double next = x - value / slope;
    if (std::abs(next - x) <= tolerance * std::abs(x)) return next;
    x = next > low && next < high ? next : inside_bracket(low, high);
    if (high - low <= 1e-14 * std::abs(x)) break;
  }
  return x;
}

/// Fujiwara's bound on the size of any root, rounded up to a power of two.
double root_bound(std::span<const double> coefficients) {
  const int degree = static_cast<int>(coefficients.size()) - 1;
  int exponent = -100;
  for (int i = 1; i <= degree; ++i) {
    const double ratio = coefficients[degree - i] / coefficients[degree];
    if (std::isnormal(ratio)) exponent = std::max(exponent, std::ilogb(ratio) / i + 1);
  }
  return std::ldexp(2.0, exponent);
}

/// All roots lie within `bound`, and so do those of the derivatives. Newton's last step is below `tolerance`.
RealRoots roots_within(std::span<const double> coefficients, double bound, double tolerance) {
  constexpr double kTurningPointTolerance = 1e-3;
  RealRoots roots;
  if (coefficients.size() < 2) return roots;
  // Between two turning points lies at most one root.
  std::array<double, kMaxPolynomialDegree> slope{};
  for (std::size_t i = 1; i < coefficients.size(); ++i) slope[i - 1] = static_cast<double>(i) * coefficients[i];
  RealRoots ends = roots_within(std::span(slope).first(coefficients.size() - 1), bound, kTurningPointTolerance);
  double low = -bound;
  ends.values[ends.count++] = bound;
  bool was_positive = value_and_slope(coefficients, low).first > 0;
  for (const double high : ends) {
    const bool positive = value_and_slope(coefficients, high).first > 0;
    if (positive != was_positive)
      roots.values[roots.count++] = root_between(coefficients, low, high, positive, tolerance);
    low = high;
    was_positive = positive;
  }
  return roots;
}

}  // namespace

RealRoots real_roots(std::span<const double> coefficients) {
  while (!coefficients.empty() && coefficients.back() == 0) coefficients = coefficients.first(coefficients.size() - 1);
  return roots_within(coefficients, root_bound(coefficients), 1e-8);
}

}  // namespace cairn
