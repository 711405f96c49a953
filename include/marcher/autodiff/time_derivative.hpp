#pragma once

#include <algorithm>

#include <marcher/core/rows.hpp>
#include <marcher/core/step.hpp>

namespace marcher::detail {

/// The derivative of function(t, value) by one-sided differences of second order. They reach to
/// t + reach and no further, so that they cross no jump.
template <StateVector Vector>
class TimeDifferences {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;

  explicit TimeDifferences(Index size = std::max(0, int{Vector::RowsAtCompileTime}))
      : base_(zeros<Vector>(size)),
        work_(base_),
        previous_(base_),
        estimate_(base_),
        least_change_(zeros<RealVectorOf<Vector>>(size)),
        first_reach_(least_change_) {}

  /// From the `value` at t, within a step of length `room`. A thousandth of that balances
  /// truncation against rounding.
  void in_step(auto&& function, const Time& t, const Vector& value, const Time& room,
               Vector& derivative) {
    const Time length =
        std::min(magnitude(room), std::max<Time>(magnitude(room) / 1024, 4 * resolution(t)));
    assign(base_, value);
    quotient(function, t, room < 0 ? Time(-length) : length, derivative);
  }

  /// With no time scale known, by a falling sequence of reaches. An estimate that rounding has left
  /// four digits overrules longer ones that contradict it. Of those that agree, the one that
  /// differs least from its neighbour stands. So the result does not depend on the first reach.
  void at_any_scale(auto&& function, const Time& t, Time reach, Vector& derivative) {
    constexpr int most_levels = 60;
    function(t, base_);
    set_zero(derivative);
    set_zero(previous_);
    bool is_open = true;
    for (int level = 0; level < most_levels && is_open; ++level) {
      quotient(function, t, reach, estimate_);
      is_open = false;
      for (Index row = 0; row < base_.size(); ++row) {
        is_open = weigh(row, static_cast<Real>(t), static_cast<Real>(magnitude(reach)),
                        derivative[row]) ||
                  is_open;
      }
      previous_ = estimate_;
      const bool is_flat = all_zero(estimate_) && all_zero(derivative);
      level += is_flat ? 2 : 0;
      reach /= is_flat ? 7 * 7 * 7 : 7;
      is_open = is_open && magnitude(reach) > 1e4 * resolution(t);
    }
  }

 private:
  void quotient(auto&& function, const Time& t, const Time& reach, Vector& derivative) {
    const Time near_time = t + reach / 2;
    const Time far_time = t + reach;
    const Time near = near_time - t;
    const Time far = far_time - t;
    set_zero(derivative);
    if (near == 0 || near == far) return;
    function(near_time, work_);
    subtract_from(work_, base_);
    if (all_zero(work_)) return;
    function(far_time, derivative);
    assign(derivative,
           static_cast<Real>(far / near / (far - near)) * rows(work_) -
               static_cast<Real>(near / far / (far - near)) * (rows(derivative) - base_));
  }

  /// Takes in the latest estimate of a row. Returns whether a shorter reach can still tell more.
  bool weigh(Index row, const Real& t, const Real& reach, Scalar& best) {
    const Scalar& estimate = estimate_[row];
    if (!is_finite(estimate)) return true;
    const Real slope = std::max(magnitude(best), magnitude(estimate));
    const Real reached = is_zero(best) ? Real(0) : first_reach_[row];
    const Real size = magnitude(base_[row]) + slope * (reached + magnitude(t));
    const Real digits = std::min<Real>(1e4 * epsilon<Real>(), Real(1e-4));
    if (slope * reach <= digits * size) return is_zero(best);
    const Real change = magnitude(Scalar(estimate - previous_[row])) / slope;
    const bool contradicts = magnitude(Scalar(estimate - best)) > slope / 100;
    if (contradicts) first_reach_[row] = reach;
    if (contradicts || change < least_change_[row]) {
      best = estimate;
      least_change_[row] = is_finite(change) ? change : Real(1);
    }
    return true;
  }

  Vector base_;
  Vector work_;
  Vector previous_;
  Vector estimate_;
  RealVectorOf<Vector> least_change_;
  RealVectorOf<Vector> first_reach_;  // of the estimates that agree with the best
};

}  // namespace marcher::detail
