#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace cairn {

/// The value that `fraction` of the others lie below, without interpolation; zero for no values.
template <typename T>
T quantile(std::vector<T> values, double fraction) {
  if (values.empty()) return T{};
  const auto rank = std::min(values.size() - 1, static_cast<std::size_t>(fraction * values.size()));
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return values[rank];
}

template <typename T>
T median(std::vector<T> values) {
  return quantile(std::move(values), 0.5);
}

template <typename T>
constexpr T square(T value) {
  return value * value;
}

/// The median length of a normal error in the plane, in sigmas.
constexpr double kRayleighMedian = 1.1774;

/// A container's size as the signed type that indices have.
template <typename Container>
constexpr int count_of(const Container& container) {
  return static_cast<int>(container.size());
}

}  // namespace cairn
