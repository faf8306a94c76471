#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace cairn {

using Numbers = std::vector<double>;

/// Runs vectorised kernels on fixed inputs, through their public functions.
struct KernelCase {
  std::function<Numbers()> run;
  double tolerance = 0;  ///< What rounding may change, in the numbers' own units.
};

/// By name. Each file of cases adds its own at start-up.
inline std::map<std::string, KernelCase>& kernel_cases() {
  static std::map<std::string, KernelCase> cases;
  return cases;
}

inline bool add_kernel_cases(std::map<std::string, KernelCase> cases) {
  kernel_cases().merge(cases);
  return true;
}

template <typename Range>
void append(Numbers& numbers, const Range& values) {
  for (const auto value : values) numbers.push_back(value);
}

}  // namespace cairn
