#include "geometry/epipolar_solvers.h"

#include <Eigen/LU>

#include "geometry/polynomial.h"

namespace cairn {
namespace {

/// A basis of the matrices M with b' M a = 0 on all pairs.
template <std::size_t N>
[[gnu::flatten]] std::array<Mat3, 9 - N> epipolar_null_space(const std::array<BearingPair, N>& pairs) {
  using Vec9 = Eigen::Matrix<double, 9, 1>;
  // Householder reflections clear the constraints below the diagonal. Their product's last columns are the basis.
  std::array<Vec9, N> normals;
  for (std::size_t i = 0; i < N; ++i) {
    const Mat3 constraint = pairs[i].b * pairs[i].a.transpose();
    Vec9 column = Vec9::Map(constraint.data());
    for (std::size_t j = 0; j < i; ++j) column -= 2 * normals[j].dot(column) * normals[j];
    std::fill_n(column.data(), i, 0);
    column[i] += std::copysign(column.norm(), column[i]);
    normals[i] = column.normalized();
  }
  std::array<Mat3, 9 - N> basis;
  for (std::size_t i = 0; i < basis.size(); ++i) {
    Vec9 column = Vec9::Unit(N + i);
    for (std::size_t j = N; j-- > 0;) column -= 2 * normals[j].dot(column) * normals[j];
    basis[i] = Mat3::Map(column.data());
  }
  return basis;
}

// Polynomials in x, y and z, by the exponents of their terms. The cubic's order puts the ten terms to eliminate first,
// the last six of them in pairs that differ by a factor z.
using Exponents = std::array<int, 3>;
constexpr std::array<Exponents, 4> kLinearTerms{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}}};
constexpr std::array<Exponents, 10> kQuadraticTerms{
    {{2, 0, 0}, {0, 2, 0}, {0, 0, 2}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}}};
constexpr std::array<Exponents, 20> kCubicTerms{
    {{3, 0, 0}, {0, 3, 0}, {2, 1, 0}, {1, 2, 0}, {2, 0, 1}, {2, 0, 0}, {0, 2, 1}, {0, 2, 0}, {1, 1, 1}, {1, 1, 0},
     {1, 0, 0}, {1, 0, 1}, {1, 0, 2}, {0, 1, 0}, {0, 1, 1}, {0, 1, 2}, {0, 0, 0}, {0, 0, 1}, {0, 0, 2}, {0, 0, 3}}};
using Linear = Eigen::Matrix<double, 1, 4>;
using Quadratic = Eigen::Matrix<double, 1, 10>;
using Cubic = Eigen::Matrix<double, 1, 20>;

/// For each term of `left` and each linear term, the place of their product in `result`.
template <std::size_t N, std::size_t M>
constexpr auto product_places(const std::array<Exponents, N>& left, const std::array<Exponents, M>& result) {
  std::array<std::array<int, 4>, N> places{};
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t j = 0; j < 4; ++j) {
      const Exponents& right = kLinearTerms[j];
      while (result[places[i][j]] != Exponents{left[i][0] + right[0], left[i][1] + right[1], left[i][2] + right[2]}) {
        ++places[i][j];
      }
    }
  }
  return places;
}

template <typename Result, typename Left, typename Places>
Result multiply_terms(const Left& left, const Linear& right, const Places& places) {
  Result product = Result::Zero();
#pragma GCC unroll 10
  for (int i = 0; i < Left::SizeAtCompileTime; ++i) {
#pragma GCC unroll 4
    for (int j = 0; j < 4; ++j) product[places[i][j]] += left[i] * right[j];
  }
  return product;
}

Quadratic times(const Linear& a, const Linear& b) {
  static constexpr auto kPlaces = product_places(kLinearTerms, kQuadraticTerms);
  return multiply_terms<Quadratic>(a, b, kPlaces);
}

Cubic times(const Quadratic& a, const Linear& b) {
  static constexpr auto kPlaces = product_places(kQuadraticTerms, kCubicTerms);
  return multiply_terms<Cubic>(a, b, kPlaces);
}

/// det(E) = 0 and (E E' - trace(E E') / 2) E = 0, for E = x X + y Y + z Z + W.
[[gnu::flatten]] Eigen::Matrix<double, 10, 20> essential_constraints(const std::array<Mat3, 4>& basis) {
  const auto e = [&](int i, int j) { return Linear(basis[0](i, j), basis[1](i, j), basis[2](i, j), basis[3](i, j)); };
  std::array<std::array<Quadratic, 3>, 3> gram;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) {
      gram[i][j] = gram[j][i] = times(e(i, 0), e(j, 0)) + times(e(i, 1), e(j, 1)) + times(e(i, 2), e(j, 2));
    }
  }
  const Quadratic half_trace = (gram[0][0] + gram[1][1] + gram[2][2]) / 2;
  Eigen::Matrix<double, 10, 20> constraints = Eigen::Matrix<double, 10, 20>::Zero();
  for (int i = 0; i < 3; ++i) {
    gram[i][i] -= half_trace;
    for (int j = 0; j < 3; ++j) {
      constraints.row(3 * i + j) = times(gram[i][0], e(0, j)) + times(gram[i][1], e(1, j)) + times(gram[i][2], e(2, j));
    }
    const Quadratic minor = times(e(1, (i + 1) % 3), e(2, (i + 2) % 3)) - times(e(1, (i + 2) % 3), e(2, (i + 1) % 3));
    constraints.row(9) += times(minor, e(0, i));
  }
  return constraints;
}

/// One equation x p(z) + y q(z) + r(z) = 0.
struct HiddenVariableRow {
  Polynomial<4> by_x;
  Polynomial<4> by_y;
  Polynomial<5> constant;

  Vec3 at(double z) const { return {by_x(z), by_y(z), constant(z)}; }
};

/// Row `upper` minus z times the row below it, which cancels their leading terms.
HiddenVariableRow cancel_leading_terms(const Eigen::Matrix<double, 10, 10>& reduced, int upper) {
  const Polynomial<2> z{{0, 1}};
  const auto quadratic = [&](int row, int first) {
    return Polynomial<3>{{reduced(row, first), reduced(row, first + 1), reduced(row, first + 2)}};
  };
  const auto cubic = [&](int row) {
    return Polynomial<4>{{reduced(row, 6), reduced(row, 7), reduced(row, 8), reduced(row, 9)}};
  };
  return {quadratic(upper, 0) - z * quadratic(upper + 1, 0), quadratic(upper, 3) - z * quadratic(upper + 1, 3),
          cubic(upper) - z * cubic(upper + 1)};
}

/// Gauss-Jordan elimination of the first ten terms; returns the columns of the other ten.
Eigen::Matrix<double, 10, 10> eliminate_leading_terms(Eigen::Matrix<double, 10, 20, Eigen::RowMajor> rows) {
  for (int column = 0; column < 10; ++column) {
    int pivot = 0;
    rows.col(column).tail(10 - column).cwiseAbs().maxCoeff(&pivot);
    rows.row(column).swap(rows.row(column + pivot));
    const Cubic unit = rows.row(column) / rows(column, column);
    for (int row = 0; row < 10; ++row) rows.row(row) -= rows(row, column) * unit;
    rows.row(column) = unit;
  }
  return rows.rightCols<10>();
}

}  // namespace

void essentials_from_five(const std::array<BearingPair, 5>& pairs, std::vector<Mat3>& essentials) {
  const std::array<Mat3, 4> basis = epipolar_null_space(pairs);
  const Eigen::Matrix<double, 10, 10> reduced = eliminate_leading_terms(essential_constraints(basis));
  if (!reduced.allFinite()) return;
  const HiddenVariableRow k = cancel_leading_terms(reduced, 4);
  const HiddenVariableRow l = cancel_leading_terms(reduced, 6);
  const HiddenVariableRow m = cancel_leading_terms(reduced, 8);
  const Polynomial<11> determinant = k.constant * (l.by_x * m.by_y - l.by_y * m.by_x) +
                                     l.constant * (m.by_x * k.by_y - m.by_y * k.by_x) +
                                     m.constant * (k.by_x * l.by_y - k.by_y * l.by_x);
  for (const double z : real_roots(determinant.coefficients)) {
    const Vec3 xy1 = k.at(z).cross(l.at(z));
    const Mat3 essential = xy1.x() * basis[0] + xy1.y() * basis[1] + xy1.z() * (z * basis[2] + basis[3]);
    if (std::isnormal(essential.norm())) essentials.push_back(essential.normalized());
  }
}

void fundamentals_from_seven(const std::array<BearingPair, 7>& pairs, std::vector<Mat3>& fundamentals) {
  const auto [slope, base] = epipolar_null_space(pairs);
  // det(base + x slope) is a cubic; its values at 0, 1, -1 and infinity give its coefficients.
  const double constant = base.determinant();
  const double leading = slope.determinant();
  const double at_one = (base + slope).determinant();
  const double at_minus_one = (base - slope).determinant();
  const std::array cubic{constant, (at_one - at_minus_one) / 2 - leading, (at_one + at_minus_one) / 2 - constant,
                         leading};
  for (const double x : real_roots(cubic)) fundamentals.push_back((base + x * slope).normalized());
}

}  // namespace cairn
