#pragma once

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// dG/dt at a fixed state and slope: by dual numbers if the model is generic in time too, else by
/// differences that stay between t and t + reach.
template <AnySystem System>
class TimeDerivative {
 public:
  using Vector = typename System::Vector;
  using Time = typename System::Time;

  explicit TimeDerivative(Index size) : base_(zeros<Vector>(size)), work_(base_) {
    if constexpr (is_automatic) {
      for (Work* vector : {&state_, &slope_, &value_}) vector->resize(size);
    }
  }

  /// For the first-order form, within a step.
  void in_step(System& system, const Step<Time>& step, const Vector& y, Vector& derivative) {
    const Time t = step.at(0);
    bool is_found = false;
    run_inlined<typename Vector::Scalar>([&] { is_found = by_duals(system, t, y, y, derivative); });
    if constexpr (!is_lanes<Time>) {
      if (!is_found) by_differences(system, t, step.at(1) - t, y, derivative);
    }
  }

  /// For either form, with no step to give a scale.
  void at_start(System& system, const Time& t, const Time& reach, const Vector& y,
                const Vector& slope, Vector& derivative) {
    if (by_duals(system, t, y, slope, derivative)) return;
    const auto function = [&](const Time& time, Vector& value) {
      static_cast<void>(system.residual(time, y, slope, value));
    };
    function(t, base_);
    difference_in_time_at_any_scale(function, t, Time(reach / 16), base_, derivative);
  }

 private:
  static constexpr bool is_automatic = System::Traits::takes_dual_time();
  using Number = Dual<typename Vector::Scalar>;
  using Work = std::conditional_t<is_automatic, Rebound<Vector, Number>, Unused>;

  /// Returns false if the model takes no dual time, or gives NaN, as t sqrt(t) does at 0.
  bool by_duals(System& system, const Time& t, const Vector& y, const Vector& slope,
                Vector& derivative) {
    if constexpr (is_automatic) {
      const Number time = Number::variable(static_cast<typename System::Real>(t));
      assign(state_, y);
      if constexpr (System::is_implicit) {
        assign(slope_, slope);
        call_residual(system.model(), time, state_, slope_, value_);
      } else {
        call_rhs(system.model(), time, state_, value_);
      }
      set_rows(rows(derivative), [&](Index row) -> typename Vector::Scalar {
        const auto& rate = value_.data()[row].derivative();
        return System::is_implicit ? -rate : rate;
      });
      return system.norm().all_finite(derivative);
    }
    return false;
  }

  /// A thousandth of the step balances truncation against rounding.
  [[gnu::noinline]] void by_differences(System& system, const Time& t, const Time& room,
                                        const Vector& y, Vector& derivative) {
    const Time length =
        std::min(magnitude(room), std::max<Time>(magnitude(room) / 1024, 4 * resolution(t)));
    const auto function = [&](const Time& time, Vector& value) {
      call_rhs(system.model(), time, y, value);
    };
    function(t, base_);
    difference_in_time(function, t, room < 0 ? Time(-length) : length, base_, work_, derivative);
  }

  Work state_;
  Work slope_;
  Work value_;
  Vector base_;
  Vector work_;
};

}  // namespace marcher::detail
