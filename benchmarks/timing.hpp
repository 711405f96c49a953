#pragma once

#include <malloc.h>

#include <algorithm>
#include <concepts>
#include <ctime>

namespace bench {

/// The least processor time of several calls, in seconds.
double least_seconds(std::invocable auto&& work, double budget = 0.3) {
  constexpr int least_calls = 3;
  double least = 1e300;
  for (int calls = 0; calls < least_calls || budget > 0; ++calls) {
    const std::clock_t start = std::clock();
    work();
    const double taken = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    least = std::min(least, taken);
    budget -= std::max(taken, 1e-6);
  }
  return least;
}

inline double heap_megabytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

}  // namespace bench
