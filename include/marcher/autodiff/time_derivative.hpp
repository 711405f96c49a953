#pragma once

#include <algorithm>

#include <marcher/core/rows.hpp>
#include <marcher/core/step.hpp>

namespace marcher::detail {

/// The derivative of function(t, value) at t by a one-sided difference of second order, which
/// reaches to t + reach and no further. `base` is the value at t.
template <StateVector Vector, RealNumber Time>
void difference_in_time(auto&& function, const Time& t, const Time& reach, const Vector& base,
                        Vector& work, Vector& derivative) {
  using Real = RealOf<typename Vector::Scalar>;
  const Time near_time = t + reach / 2;
  const Time far_time = t + reach;
  const Time near = near_time - t;
  const Time far = far_time - t;
  set_zero(derivative);
  if (near == 0 || near == far) return;
  function(near_time, work);
  subtract_from(work, base);
  if (all_zero(work)) return;
  function(far_time, derivative);
  assign(derivative, static_cast<Real>(far / near / (far - near)) * rows(work) -
                         static_cast<Real>(near / far / (far - near)) * (rows(derivative) - base));
}

/// The same without a known time scale: of a falling sequence of reaches, each component takes the
/// estimate that differs least, relatively, from the one before.
template <StateVector Vector, RealNumber Time>
void difference_in_time_at_any_scale(auto&& function, const Time& t, Time reach, const Vector& base,
                                     Vector& derivative) {
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  Vector work = base;
  Vector previous = base;
  Vector estimate = base;
  auto least_change = filled<RealVectorOf<Vector>>(base.size(), 1);
  difference_in_time(function, t, reach, base, work, previous);
  derivative = previous;
  constexpr int most_levels = 20;
  for (int level = 0; level < most_levels && !all_zero(previous); ++level) {
    reach /= 7;
    difference_in_time(function, t, reach, base, work, estimate);
    for (Index index = 0; index < base.size(); ++index) {
      if (is_zero(estimate[index])) continue;
      const Real change =
          magnitude(Scalar(estimate[index] - previous[index])) / magnitude(estimate[index]);
      if (change >= least_change[index]) continue;
      least_change[index] = change;
      derivative[index] = estimate[index];
    }
    previous = estimate;
  }
}

}  // namespace marcher::detail
