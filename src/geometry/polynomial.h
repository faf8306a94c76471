#pragma once

#include <algorithm>
#include <array>
#include <span>

namespace cairn {

/// Coefficients, the constant first. N is one more than the degree.
template <std::size_t N>
struct Polynomial {
  std::array<double, N> coefficients{};

  double operator()(double x) const {
    double value = 0;
    for (std::size_t i = N; i-- > 0;) value = value * x + coefficients[i];
    return value;
  }
};

template <std::size_t N, std::size_t M>
Polynomial<N + M - 1> operator*(const Polynomial<N>& a, const Polynomial<M>& b) {
  Polynomial<N + M - 1> product;
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t j = 0; j < M; ++j) product.coefficients[i + j] += a.coefficients[i] * b.coefficients[j];
  }
  return product;
}

template <std::size_t N>
Polynomial<N> operator*(double factor, const Polynomial<N>& a) {
  return Polynomial<1>{{factor}} * a;
}

template <std::size_t N, std::size_t M>
Polynomial<std::max(N, M)> operator+(const Polynomial<N>& a, const Polynomial<M>& b) {
  Polynomial<std::max(N, M)> sum;
  for (std::size_t i = 0; i < N; ++i) sum.coefficients[i] += a.coefficients[i];
  for (std::size_t i = 0; i < M; ++i) sum.coefficients[i] += b.coefficients[i];
  return sum;
}

template <std::size_t N, std::size_t M>
auto operator-(const Polynomial<N>& a, const Polynomial<M>& b) {
  return a + -1.0 * b;
}

constexpr int kMaxPolynomialDegree = 10;

struct RealRoots {
  std::array<double, kMaxPolynomialDegree> values{};
  int count = 0;

  const double* begin() const { return values.data(); }
  const double* end() const { return values.data() + count; }
};

/// The real roots at which the sign changes, in rising order.
RealRoots real_roots(std::span<const double> coefficients);

}  // namespace cairn
