#pragma once

#include <algorithm>
#include <vector>

namespace cairn {

/// Sorts, and keeps each value once.
template <typename T>
void sort_unique(std::vector<T>& values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

/// At most `limit` evenly spread indices into [0, count), with the first and the last. `limit` is at least 2.
inline std::vector<std::size_t> spread_indices(std::size_t count, std::size_t limit) {
  std::vector<std::size_t> indices(std::min(count, limit));
  for (std::size_t i = 1; i < indices.size(); ++i) indices[i] = i * (count - 1) / (indices.size() - 1);
  return indices;
}

}  // namespace cairn
