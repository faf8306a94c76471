#pragma once

#include <cstddef>

namespace cairn {

/// What one core can do in a second of its own time, and with which instructions. Each is the best of several bursts.
struct Limit {
  double per_s = 0;
  const char* instructions = "";
};

double processor_time_s();

// Multiply-adds on registers, in independent chains.

/// With the instructions that vectorised functions get on this processor.
Limit float_limit();
Limit double_limit();

Limit sse2_integer_limit();
Limit avx2_integer_limit();
Limit vnni_integer_limit();
/// The process must have been granted the tiles.
Limit amx_integer_limit();

/// Bytes read plus bytes written while copying a buffer of this size, in whichever memory it fits.
Limit copy_limit(std::size_t bytes);

}  // namespace cairn
