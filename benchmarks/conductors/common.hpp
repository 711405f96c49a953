#pragma once

#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <numbers>

#include <marcher/models/wire.hpp>

namespace conductors {

inline constexpr double quarter_cycle = 0.005;

/// A superconducting wire in air at 0.6 of its critical current, with about so many edges.
inline marcher::models::EdgeElements wire(double edges) {
  using namespace marcher::models;
  const int rings = static_cast<int>(std::lround(std::sqrt(edges / 11.6)));
  return EdgeElements(RoundWire{
      .current = Waveform::sine(0.6 * 25 * std::numbers::pi, 50), .rings = rings, .grading = 1}
                          .setup());
}

/// The least CPU time of some repeats.
inline double seconds(auto&& action, int repeats = 1) {
  double least = HUGE_VAL;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    const std::clock_t start = std::clock();
    action();
    least = std::min(least, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return least;
}

/// The most memory that this process has held, in MB.
inline double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
}

}  // namespace conductors
