#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include <marcher/core/step.hpp>
#include <marcher/core/tuning.hpp>

namespace marcher::detail {

template <RealNumber Time>
int sign_of(const Time& value) {
  return value > 0 ? 1 : value < 0 ? -1 : 0;
}

/// The side that a condition is on, which an event changes. It is the condition's sign, except
/// while the condition rests at the zero where the run last started afresh.
template <RealNumber Time>
struct Side {
  int sign = 0;  ///< 0 until a condition that starts at zero leaves it
  /// While it rests: how far past zero the end of a step must lie to count as a crossing, and how
  /// far a point of the dense output, which is less exact.
  Time band_at_ends = 0;
  Time band = 0;
  Time since = 0;
  bool is_turned_back = false;    ///< by its own action, and not yet seen to leave zero
  bool returns_silently = false;  ///< whether leaving zero for the old side is no event

  [[nodiscard]] bool rests() const { return band > 0; }
};

/// A condition at the instant of an event, and how its value changes along the slope.
template <RealNumber Time>
struct Reading {
  Time value = 0;
  Time change = 0;
};

/// Where a condition that has just crossed to the side `far` stands after the actions, if they have
/// left it at zero. It goes on through, unless they stopped or reversed it. Only the comparison of
/// the two rates tells that: in a stiff component, each alone has the sign of an error.
///
/// `noise` is what the tolerances allow in its value, and `acts` whether its own action ran.
template <RealNumber Time>
Side<Time> side_at_zero(int far, const Reading<Time>& before, const Reading<Time>& after,
                        const Time& noise, bool acts) {
  const Time offset = 2 * magnitude(after.value) + std::numeric_limits<Time>::min();
  // A path that is only within its error can cross a zero that the model is moving away from.
  const bool is_turned =
      sign_of(before.change) != sign_of(after.change) &&
      (far * after.change <= 0 || magnitude(after.change) <= magnitude(before.change));
  if (!is_turned) {
    const Time band = offset + Time(tuning::crossing_noise) * noise;
    return {.sign = far,
            .band_at_ends = band,
            .band = band,
            .returns_silently = acts && before.value != after.value};
  }
  const Time band = offset + Time(tuning::resting_noise) * noise;
  return {.sign = acts ? -far : far,
          .band_at_ends = band,
          .band = band + noise,
          .is_turned_back = acts};
}

/// Tells when an event recurs without end.
template <RealNumber Time>
class Recurrence {
 public:
  /// Notes a firing at t. `side` is where the condition stood until it crossed, and `slack` the
  /// distance within which times count as one.
  bool is_endless(const Time& t, const Time& slack, const Side<Time>& side, bool was_turned) {
    const std::optional<Time> previous = std::exchange(last_, t);
    if (!previous) return false;
    const Time gap = magnitude(Time(t - *previous));
    longest_gap_ = std::max(longest_gap_, gap);
    const bool is_short = gap <= std::max<Time>(4 * slack, Time(1e-9) * longest_gap_);
    short_gaps_ = is_short ? short_gaps_ + 1 : 0;
    stuck_ = side.is_turned_back ? stuck_ + 1 : 0;
    faint_ = was_turned && side.rests() ? faint_ + 1 : 0;
    return short_gaps_ >= 3 || stuck_ >= 2 || faint_ >= tuning::most_faint_events;
  }

 private:
  std::optional<Time> last_;
  Time longest_gap_ = 0;
  int short_gaps_ = 0;
  int stuck_ = 0;  // firings in a row for which the condition never left zero
  int faint_ = 0;  // those for which it left by less than the tolerance
};

}  // namespace marcher::detail
