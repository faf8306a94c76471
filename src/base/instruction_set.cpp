#include "base/instruction_set.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdlib>

#include "base/error.h"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace cairn {
namespace {

constexpr const char* kCapVariable = "CAIRN_MAX_ISA";

std::string_view stated_cap() {
  const char* name = std::getenv(kCapVariable);
  return name == nullptr || *name == '\0' ? "amx" : name;
}

}  // namespace

std::optional<InstructionSet> instruction_set_named(std::string_view name) {
  constexpr std::array<std::string_view, 4> kNames{"portable", "avx2", "avx512", "amx"};
  for (std::size_t i = 0; i < kNames.size(); ++i) {
    if (std::ranges::equal(name, kNames[i], {}, [](unsigned char letter) { return std::tolower(letter); }))
      return static_cast<InstructionSet>(i);
  }
  return std::nullopt;
}

InstructionSet processor_instruction_set() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
    return InstructionSet::kPortable;
  if (!__builtin_cpu_supports("avx512vl") || !__builtin_cpu_supports("avx512bw") || !__builtin_cpu_supports("avx512dq"))
    return InstructionSet::kAvx2;
  constexpr unsigned kAmxInt8Bit = 1U << 25;
  std::array<unsigned, 4> registers{};
  auto& [eax, ebx, ecx, edx] = registers;
  const bool has_tiles = __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) != 0 && (edx & kAmxInt8Bit) != 0;
  return has_tiles ? InstructionSet::kAmx : InstructionSet::kAvx512;
#else
  return InstructionSet::kPortable;
#endif
}

InstructionSet kernel_instruction_set =
    std::min(processor_instruction_set(), instruction_set_named(stated_cap()).value_or(InstructionSet::kPortable));

void check_instruction_cap() {
  if (instruction_set_named(stated_cap())) return;
  throw InputError(kCapVariable, fmt::format("is '{}'", stated_cap()),
                   "Set it to portable, avx2, avx512 or amx, or unset it");
}

}  // namespace cairn
