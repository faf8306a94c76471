#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "tests/kernels/cases.h"

namespace cairn {
namespace {

Numbers portable_numbers(const std::string& name) {
  Numbers numbers;
  std::FILE* output = popen(("'" CAIRN_PORTABLE_KERNELS "' " + name).c_str(), "r");
  if (output == nullptr) return numbers;
  for (double number = 0; std::fscanf(output, "%la", &number) == 1;) numbers.push_back(number);
  EXPECT_EQ(pclose(output), 0);
  return numbers;
}

std::vector<std::string> case_names() {
  std::vector<std::string> names;
  for (const auto& entry : kernel_cases()) names.push_back(entry.first);
  return names;
}

class Kernel : public testing::TestWithParam<std::string> {};

TEST_P(Kernel, AgreesWithItsPortableVersion) {
  if (!__builtin_cpu_supports("avx2")) GTEST_SKIP() << "This processor runs only the portable version.";
  const KernelCase& kernel = kernel_cases().at(GetParam());
  const Numbers dispatched = kernel.run();
  const Numbers portable = portable_numbers(GetParam());
  ASSERT_EQ(dispatched.size(), portable.size());
  const auto telling = std::ranges::count_if(portable, [&](double x) { return std::abs(x) > 10 * kernel.tolerance; });
  ASSERT_GT(telling, 50) << "The case yields too little to compare.";
  double worst = 0;
  for (std::size_t i = 0; i < portable.size(); ++i) {
    ASSERT_NEAR(dispatched[i], portable[i], kernel.tolerance) << "at number " << i;
    worst = std::max(worst, std::abs(dispatched[i] - portable[i]));
  }
  RecordProperty("largest_difference", testing::PrintToString(worst));
}

INSTANTIATE_TEST_SUITE_P(Vectorised, Kernel, testing::ValuesIn(case_names()),
                         [](const auto& named) { return named.param; });

}  // namespace
}  // namespace cairn
