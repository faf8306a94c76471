#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace cairn {

/// Union-find over the numbers from 0 to count - 1. A set is known by its lowest member.
class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }

  int lowest_with(int member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  void join(int first, int second) {
    const int a = lowest_with(first);
    const int b = lowest_with(second);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<int> parents_;
};

}  // namespace cairn
