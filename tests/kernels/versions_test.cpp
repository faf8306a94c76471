#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/instruction_set.h"
#include "tests/kernels/cases.h"

namespace cairn {
namespace {

Numbers numbers_with(InstructionSet instructions, const KernelCase& kernel) {
  const InstructionSet before = std::exchange(kernel_instruction_set, instructions);
  Numbers numbers = kernel.run();
  kernel_instruction_set = before;
  return numbers;
}

std::vector<std::string> case_names() {
  std::vector<std::string> names;
  for (const auto& entry : kernel_cases()) names.push_back(entry.first);
  return names;
}

class Kernel : public testing::TestWithParam<std::tuple<std::string, std::string>> {};

TEST_P(Kernel, AgreesWithItsPortableVersion) {
  const auto& [name, instructions_name] = GetParam();
  const InstructionSet instructions = instruction_set_named(instructions_name).value();
  if (instructions > processor_instruction_set()) GTEST_SKIP() << "This processor lacks " << instructions_name;
  const KernelCase& kernel = kernel_cases().at(name);
  const Numbers wide = numbers_with(instructions, kernel);
  const Numbers portable = numbers_with(InstructionSet::kPortable, kernel);
  ASSERT_EQ(wide.size(), portable.size());
  const auto telling = std::ranges::count_if(portable, [&](double x) { return std::abs(x) > 10 * kernel.tolerance; });
  ASSERT_GT(telling, 50) << "The case yields too little to compare.";
  for (std::size_t i = 0; i < portable.size(); ++i)
    ASSERT_NEAR(wide[i], portable[i], kernel.tolerance) << "at number " << i;
}

INSTANTIATE_TEST_SUITE_P(Vectorised, Kernel,
                         testing::Combine(testing::ValuesIn(case_names()), testing::Values("avx2", "avx512")),
                         [](const auto& named) { return std::get<0>(named.param) + "_" + std::get<1>(named.param); });

}  // namespace
}  // namespace cairn
