#pragma once

#include "base/instruction_set.h"

// Marks a hot function that is called through `vectorised`. Clang's flatten reaches only one call deep.
#if defined(__clang__)
#define CAIRN_KERNEL __attribute__((always_inline, flatten)) inline
#else
#define CAIRN_KERNEL inline
#endif

namespace cairn {

template <typename Work>
[[gnu::flatten, gnu::noinline]] auto with_portable_instructions(const Work& work) {
  return work();
}

#if defined(__x86_64__)
template <typename Work>
[[gnu::target("avx2,fma,bmi,bmi2,popcnt"), gnu::flatten, gnu::noinline]] auto with_avx2(const Work& work) {
  return work();
}

template <typename Work>
[[gnu::target("avx512f,avx512vl,avx512bw,avx512dq,avx2,fma,bmi,bmi2,popcnt"), gnu::flatten, gnu::noinline]] auto
with_avx512(const Work& work) {
  return work();
}
#endif

/// The same as `vectorised`, but for AVX2 at most.
template <typename Work>
auto vectorised_narrowly(const Work& work) {
#if defined(__x86_64__)
  if (kernel_instruction_set >= InstructionSet::kAvx2) return with_avx2(work);
#endif
  return with_portable_instructions(work);
}

/// Calls `work`, which is compiled for each instruction set with all that it calls inlined. It must not allocate or
/// resize an Eigen matrix.
template <typename Work>
auto vectorised(const Work& work) {
#if defined(__x86_64__)
  if (kernel_instruction_set >= InstructionSet::kAvx512) return with_avx512(work);
#endif
  return vectorised_narrowly(work);
}

}  // namespace cairn
