#pragma once

#include <algorithm>
#include <limits>

#include <marcher/core/scalar.hpp>

namespace marcher::detail {

/// One trial step. The model may be called from `earliest` to `latest`: the span, or the stretch
/// between two stops with the stops themselves left out, so that a jump is seen from one side.
template <RealNumber Time>
struct Step {
  Time start;
  Time end;
  Time size;  ///< negative when time runs backwards
  Time earliest;
  Time latest;

  /// The time at which to call the model for a stage at the given fraction of the step.
  template <class Fraction>
  requires std::integral<Fraction> || RealNumber<Fraction>
  [[nodiscard, gnu::always_inline]] Time at(const Fraction& fraction) const {
    using std::max, std::min;
    const Time time = fraction == 1 ? end : Time(start + static_cast<Time>(fraction) * size);
    if (fraction < 0 || fraction > 1) return time;  // the tableau asks for it
    return min(max(time, earliest), latest);
  }

  [[nodiscard]] Step first_half() const {
    return {start, start + size / 2, size / 2, earliest, latest};
  }
  [[nodiscard]] Step second_half() const {
    return {start + size / 2, end, size / 2, earliest, latest};
  }
};

/// Whether steps have a given size, or follow an error estimate.
enum class Stepping : bool { fixed, adaptive };

/// A distance that moves `time` by one or two representable numbers.
template <RealNumber Time>
Time resolution(const Time& time) {
  using std::max;
  return max(Time(epsilon<Time>() * magnitude(time)),
             Time(std::numeric_limits<Time>::min() / epsilon<Time>()));
}

/// Times that differ from t by no more than this count as one. It is what sums of many steps from
/// the origin of a run can be off by: three quarters of the digits of `Real` agree.
template <class Real = void, RealNumber Time>
Time rounding_slack(const Time& t, const Time& origin) {
  using std::sqrt;
  const Time root =
      sqrt(static_cast<Time>(epsilon<std::conditional_t<std::is_void_v<Real>, Time, Real>>()));
  return root * sqrt(root) * magnitude(Time(t - origin)) + 4 * resolution(t);
}

}  // namespace marcher::detail
