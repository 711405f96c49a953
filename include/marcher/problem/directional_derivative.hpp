#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <marcher/core/norm.hpp>
#include <marcher/problem/concepts.hpp>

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
      const Real length = increment(norm, x) / std::max<Real>(of_state, of_slope * step_);
      evaluate(model, length * of_state, length * of_slope, moved);
      assign(result, Real(1 / length) * (rows(value_) - base_));
    }
  }

 private:
  using Argument = Rebound<Vector, std::conditional_t<is_automatic, Dual<Scalar>, Scalar>>;

  void evaluate(auto& model, const Real& of_state, const Real& of_slope, auto&& moved) {
    for (Index row = 0; row < y_.size(); ++row) argument_[row] = moved(y_[row], of_state, row);
    if constexpr (Traits::is_implicit) {
      for (Index row = 0; row < y_.size(); ++row) {
        slope_argument_[row] = moved(slope_[row], of_slope, row);
      }
      call_residual(model, t_, argument_, slope_argument_, value_);
    } else {
      call_rhs(model, t_, argument_, value_);
    }
  }

  /// The multiple of x that moves y by half its digits, or by a tolerance where y is small.
  [[nodiscard]] Real increment(const Norm<Vector>& norm, const Vector& x) const {
    using std::sqrt;
    const Real root = sqrt(epsilon<Real>());
    Real sum = 0;
    for (Index row = 0; row < x.size(); ++row) {
      const Real ratio = magnitude(x[row]) / (root * magnitude(y_[row]) + norm.atol()[row]);
      sum += ratio * ratio;
    }
    return sum > 0 ? Real(sqrt(static_cast<Real>(x.size()) / sum)) : Real(1);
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

}  // namespace marcher::detail
