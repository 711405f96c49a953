#pragma once

#include <algorithm>
#include <array>

#include <marcher/core/step.hpp>

namespace marcher::detail {

/// The first time in (before, after] at which function(t) <= 0, to the last digit, given that it is
/// positive at `before` and not at `after`. False position in its Illinois form (Dowell and Jarratt
/// 1971), with every fourth step a bisection.
template <RealNumber Time>
Time refine_root(auto&& function, Time before, Time at_before, Time after, Time at_after) {
  constexpr int most_iterations = 16 * std::numeric_limits<Time>::digits10 + 100;
  int last_moved = 0;
  for (int iteration = 1; iteration <= most_iterations && at_after != 0; ++iteration) {
    const Time middle = before + (after - before) / 2;
    if (middle == before || middle == after) break;
    const Time least = std::min<Time>(resolution(after) / magnitude(Time(after - before)), 0.5);
    const Time fraction = std::clamp<Time>(at_before / (at_before - at_after), least, 1 - least);
    Time time = before + fraction * (after - before);
    if (iteration % 4 == 0 || !is_finite(time) || time == before || time == after) time = middle;
    const Time value = function(time);
    const int moved = value > 0 ? -1 : 1;
    (moved < 0 ? before : after) = time;
    (moved < 0 ? at_before : at_after) = value;
    if (moved == last_moved) (moved < 0 ? at_after : at_before) /= 2;
    last_moved = moved;
  }
  return after;
}

/// Five samples of a function. They are unevenly spaced, so that no period can hide between them.
template <RealNumber Time>
struct Panel {
  static constexpr int last = 4;
  static constexpr std::array<double, last + 1> fractions{0, 0.2361, 0.5279, 0.7321, 1};

  std::array<Time, last + 1> times;
  std::array<Time, last + 1> values;

  /// Whether signs at the samples tell all: the function stays well clear of zero, or is monotone,
  /// by a margin that its curvature cannot eat up.
  [[nodiscard]] bool is_resolved() const {
    Time bend = 0;
    for (int i = 1; i < last; ++i) {
      const Time weight = (fractions[i] - fractions[i - 1]) / (fractions[i + 1] - fractions[i - 1]);
      const Time chord = values[i - 1] + weight * (values[i + 1] - values[i - 1]);
      bend = std::max(bend, magnitude(Time(values[i] - chord)));
    }
    bool clear = true;
    bool monotone = true;
    for (int i = 0; i <= last; ++i) {
      clear = clear && (values[0] < 0 ? -values[i] : values[i]) >= 16 * bend;
      if (i == last) break;
      const Time change = values[i + 1] - values[i];
      monotone = monotone && (values[last] < values[0] ? -change : change) >= 4 * bend;
    }
    return clear || monotone;
  }
};

}  // namespace marcher::detail
