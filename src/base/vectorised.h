#pragma once

// CAIRN_VECTORISED compiles a function for any x86-64, for AVX2 with FMA and for AVX-512, with everything it calls
// inlined, and picks one at start-up. Such a function must not throw, nor allocate or resize an Eigen matrix.
#if defined(__x86_64__) && defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__)
#define CAIRN_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define CAIRN_VECTORISED
#endif
