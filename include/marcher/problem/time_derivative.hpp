#pragma once

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/problem/system.hpp>

namespace marcher::detail {

/// dG/dt at a fixed state and slope: by dual numbers if the model is generic in time too, else by
/// differences that stay between t and t + reach.
template <AnySystem System>
class TimeDerivative {
 public:
  using Vector = typename System::Vector;
  using Time = typename System::Time;

  explicit TimeDerivative(Index size)
      : state_(zeros<Work>(size)), slope_(zeros<Work>(size)), value_(zeros<Work>(size)) {}

  /// For the first-order form, within a step.
  void in_step(System& system, const Step<Time>& step, const Vector& y, Vector& derivative) {
    const Time t = step.at(0);
    if constexpr (is_automatic) {
      by_duals(system, t, y, y, derivative);
    } else {
      // A thousandth of the step balances truncation against rounding.
      const Time shortest = 4 * resolution(t);
      const Time room = step.at(1) - t;
      const Time length =
          std::min(magnitude(room), std::max<Time>(magnitude(room) / 1024, shortest));
      const auto function = [&](const Time& time, Vector& value) {
        call_rhs(system.model(), time, y, value);
      };
      function(t, slope_);
      difference_in_time(function, t, room < 0 ? Time(-length) : length, slope_, value_,
                         derivative);
    }
  }

  /// For either form, with no step to give a scale.
  void at_start(System& system, const Time& t, const Time& reach, const Vector& y,
                const Vector& slope, Vector& derivative) {
    if constexpr (is_automatic) {
      by_duals(system, t, y, slope, derivative);
    } else {
      const auto function = [&](const Time& time, Vector& value) {
        static_cast<void>(system.residual(time, y, slope, value));
      };
      function(t, value_);
      difference_in_time_at_any_scale(function, t, Time(reach / 16), value_, derivative);
    }
  }

 private:
  static constexpr bool is_automatic = System::Traits::takes_dual_time();
  using Number = Dual<typename Vector::Scalar>;
  using Work = std::conditional_t<is_automatic, Rebound<Vector, Number>, Vector>;

  void by_duals(System& system, const Time& t, const Vector& y, const Vector& slope,
                Vector& derivative) {
    const Number time = Number::variable(static_cast<typename System::Real>(t));
    assign(state_, y);
    if constexpr (System::is_implicit) {
      assign(slope_, slope);
      call_residual(system.model(), time, state_, slope_, value_);

    } else {
      call_rhs(system.model(), time, state_, value_);
    }
    for (Index row = 0; row < y.size(); ++row) {
      const auto& rate = value_.data()[row].derivative();
      derivative.data()[row] = System::is_implicit ? -rate : rate;
      if (!is_finite(rate)) derivative.data()[row] = 0;  // as of sqrt(t) at 0
    }
  }

  Work state_;
  Work slope_;
  Work value_;
};

}  // namespace marcher::detail
