#pragma once

#include <cstdlib>

namespace support {

// Counting stands in for malloc, which needs glibc, and which the sanitizers claim for themselves.
#if defined(__GLIBC__) && !defined(MARCHER_SANITIZED)
#define MARCHER_COUNTS_ALLOCATIONS
inline constexpr bool counts_allocations = true;
#else
inline constexpr bool counts_allocations = false;
#endif

/// The calls of malloc, calloc and realloc in this thread so far. Eigen and `new` both use them.
long heap_allocations();

}  // namespace support
