#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <marcher/autodiff/differences.hpp>
#include <marcher/problem/any_model.hpp>

namespace marcher::detail {

/// Products with the derivatives of a problem at one point, without their matrices. Each costs a
/// call of the model: with dual numbers if it takes them, or else at a nearby point.
template <class Problem, StateVector Vector>
class DirectionalDerivative {
 public:
  using Traits = ProblemTraits<Problem, Vector>;
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  static constexpr bool is_automatic = Traits::template takes_duals<1>();

  explicit DirectionalDerivative(Index size)
      : y_(zeros<Vector>(size)), argument_(zeros<Argument>(size)), value_(argument_) {
    if constexpr (Traits::is_implicit) {
      slope_ = y_;
      slope_argument_ = argument_;
    }
    if constexpr (!is_automatic) base_ = y_;
  }

  void move_to(const Time& t, const Vector& y, const Vector& slope, const Real& step) {
    t_ = t;
    y_ = y;
    if constexpr (Traits::is_implicit) slope_ = slope;
    step_ = magnitude(step);
    has_base_ = false;
  }

  [[nodiscard]] const Time& time() const { return t_; }
  [[nodiscard]] const Vector& state() const { return y_; }

  /// The derivative of f, or of F, as y moves by `of_state` times x and y' by `of_slope` times x.
  void apply(auto& model, const Norm<Vector>& norm, const Vector& x, const Real& of_state,
             const Real& of_slope, Vector& result) {
    if constexpr (is_automatic) {
      evaluate(model, of_state, of_slope, [&](const Scalar& value, const Real& rate, Index row) {
        Dual<Scalar> number = value;
        number.derivative() = rate * x[row];
        return number;
      });
      for (Index row = 0; row < x.size(); ++row) result[row] = value_[row].derivative();
    } else {
      const auto moved = [&](const Scalar& value, const Real& length, Index row) -> Scalar {
        return value + length * x[row];
      };
      if (!std::exchange(has_base_, true)) {
        evaluate(model, 0, 0, [](const Scalar& value, const Real&, Index) { return value; });
        base_ = value_;
      }
      const Real scale = std::max<Real>(of_state, of_slope * step_);
      const auto function = [&](const Real& length, Vector& value) {
        evaluate(model, length * of_state / scale, length * of_slope / scale, moved);
        value = value_;
      };
      difference_along(function, norm, y_, x, base_, result);
      assign(result, scale * rows(result));
    }
  }

 private:
  using Argument = Rebound<Vector, std::conditional_t<is_automatic, Dual<Scalar>, Scalar>>;

  void evaluate(auto& model, const Real& of_state, const Real& of_slope, auto&& moved) {
    for (Index row = 0; row < y_.size(); ++row) {
      argument_[row] = moved(y_[row], of_state, row);
      if (Traits::is_implicit) slope_argument_[row] = moved(slope_[row], of_slope, row);
    }
    call_model<Traits::is_implicit>(model, t_, argument_, slope_argument_, value_);
  }

  Time t_ = 0;
  Real step_ = 1;
  Vector y_;
  Vector slope_{};
  Vector base_{};
  Argument argument_;
  Argument value_;
  Argument slope_argument_{};
  bool has_base_ = false;
};

/// df/dt or dF/dt, for a model that is generic in time too.
template <StateVector Vector, bool Implicit>
class DualTime {
 public:
  using Number = Dual<ScalarOf<Vector>>;
  using Work = Rebound<Vector, Number>;

  explicit DualTime(Index size) : state_(zeros<Work>(size)), slope_(state_), value_(state_) {}

  void evaluate(auto& model, const TimeFor<Vector>& t, const Vector& y, const Vector& slope,
                Vector& derivative) {
    const auto time = Number::variable(static_cast<RealOf<Number>>(t));
    assign(state_, y);
    if constexpr (Implicit) assign(slope_, slope);
    call_model<Implicit>(model, time, state_, slope_, value_);
    set_rows(rows(derivative), [&](Index row) { return value_.data()[row].derivative(); });
  }

 private:
  Work state_;
  Work slope_;
  Work value_;
};

}  // namespace marcher::detail
