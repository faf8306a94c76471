#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace cairn {

/// Each holds those before it. AVX2 comes with FMA, and AVX-512 with its VL, BW and DQ parts.
enum class InstructionSet : std::uint8_t { kPortable, kAvx2, kAvx512, kAmx };

/// "portable", "avx2", "avx512" or "amx", in any case.
std::optional<InstructionSet> instruction_set_named(std::string_view name);

InstructionSet processor_instruction_set();

/// What the kernels use: the processor's, or less if CAIRN_MAX_ISA says so. Only tests change it, between kernels.
extern InstructionSet kernel_instruction_set;

/// Throws InputError if CAIRN_MAX_ISA names no instruction set.
void check_instruction_cap();

}  // namespace cairn
