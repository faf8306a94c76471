// Prints the numbers of the named case, as a processor without AVX2 computes them.

#include <cstdio>

#include "tests/kernels/cases.h"

/// Stands in for the compiler's look at the processor, which the choice between clones calls while the program loads.
extern "C" int skip_feature_detection() __asm__("__wrap___cpu_indicator_init");
extern "C" int skip_feature_detection() { return 0; }

// Chosen while the program loads, as the kernels' clones are.
[[gnu::target("default")]] bool wide_clones_chosen() { return false; }
[[gnu::target("avx2")]] bool wide_clones_chosen() { return true; }

int main(int argc, char** argv) {
  if (wide_clones_chosen()) {
    std::fputs("The processor's features were not hidden, so the portable kernels would not run.\n", stderr);
    return 1;
  }
  const auto& cases = cairn::kernel_cases();
  const auto found = argc == 2 ? cases.find(argv[1]) : cases.end();
  if (found == cases.end()) {
    std::fputs("Name one case.\n", stderr);
    return 2;
  }
  for (const double number : found->second.run()) std::printf("%a\n", number);
}
