#pragma once

// The functions of <cmath> for dual numbers. Generic code finds them by calling without a
// qualifier: `using std::sin; sin(y[0])`.

#include <algorithm>
#include <cmath>

#include <marcher/autodiff/dual_number.hpp>
#include <marcher/core/select.hpp>

namespace marcher {
namespace detail {

/// The chain rule. Where the slope is infinite, a direction in which x does not move gets zero and
/// not NaN: that keeps the norm of a vector at rest, and the other columns of a Jacobian, finite.
template <DualNumber Number>
Number chain(const Number& x, const typename Number::value_type& value,
             const typename Number::value_type& slope) {
  using Value = typename Number::value_type;
  if (is_finite(primal(slope))) [[likely]] {
    return Number::from(value, [&](int i) -> Value { return slope * x.derivative(i); });
  }
  return Number::from(value, [&](int i) -> Value {
    return select(x.derivative(i) == 0, Value(0), Value(slope * x.derivative(i)));
  });
}

template <class Left, class Right>
concept DualPair = ActivePair<Left, Right> && DualNumber<Wider<Left, Right>>;

}  // namespace detail

// In `slope`, x is the argument's value and y the function's.
#define MARCHER_DUAL_FUNCTION(name, slope)                                \
  template <detail::RealNumber Value, int Directions>                     \
  Dual<Value, Directions> name(const Dual<Value, Directions>& argument) { \
    using std::name, std::sqrt, std::sin, std::cos, std::sinh, std::cosh; \
    using std::exp, std::log, std::atan;                                  \
    using Real [[maybe_unused]] = detail::RealOf<Value>;                  \
    const Value& x = argument.value();                                    \
    const Value y = name(x);                                              \
    return detail::chain(argument, y, Value(slope));                      \
  }

// clang-format off
MARCHER_DUAL_FUNCTION(sqrt, 1 / (2 * y))
MARCHER_DUAL_FUNCTION(cbrt, 1 / (3 * y * y))
MARCHER_DUAL_FUNCTION(exp, y)
MARCHER_DUAL_FUNCTION(exp2, y * log(Real(2)))
MARCHER_DUAL_FUNCTION(expm1, exp(x))
MARCHER_DUAL_FUNCTION(log, 1 / x)
MARCHER_DUAL_FUNCTION(log2, 1 / (x * log(Real(2))))
MARCHER_DUAL_FUNCTION(log10, 1 / (x * log(Real(10))))
MARCHER_DUAL_FUNCTION(log1p, 1 / (1 + x))
MARCHER_DUAL_FUNCTION(sin, cos(x))
MARCHER_DUAL_FUNCTION(cos, -sin(x))
MARCHER_DUAL_FUNCTION(tan, 1 + y * y)
MARCHER_DUAL_FUNCTION(asin, 1 / sqrt((1 - x) * (1 + x)))
MARCHER_DUAL_FUNCTION(acos, -1 / sqrt((1 - x) * (1 + x)))
MARCHER_DUAL_FUNCTION(atan, 1 / (1 + x * x))
MARCHER_DUAL_FUNCTION(sinh, cosh(x))
MARCHER_DUAL_FUNCTION(cosh, sinh(x))
MARCHER_DUAL_FUNCTION(tanh, (1 - y) * (1 + y))
MARCHER_DUAL_FUNCTION(asinh, 1 / sqrt(x * x + 1))
MARCHER_DUAL_FUNCTION(acosh, 1 / sqrt((x - 1) * (x + 1)))
MARCHER_DUAL_FUNCTION(atanh, 1 / ((1 - x) * (1 + x)))
MARCHER_DUAL_FUNCTION(erf, exp(-x * x) / sqrt(atan(Real(1))))
MARCHER_DUAL_FUNCTION(erfc, -exp(-x * x) / sqrt(atan(Real(1))))
MARCHER_DUAL_FUNCTION(floor, 0)
MARCHER_DUAL_FUNCTION(ceil, 0)
MARCHER_DUAL_FUNCTION(round, 0)
MARCHER_DUAL_FUNCTION(trunc, 0)
// clang-format on

#undef MARCHER_DUAL_FUNCTION

/// At zero, the slope is the one from the right.
template <detail::RealNumber Value, int Directions>
Dual<Value, Directions> abs(const Dual<Value, Directions>& x) {
  return select(x.value() < 0, -x, x);
}

template <detail::RealNumber Value, int Directions, detail::ConstantFor<Value> Number>
Dual<Value, Directions> pow(const Dual<Value, Directions>& base, const Number& constant) {
  using std::pow;
  const auto& exponent = detail::constant_for<Value>(constant);
  using Exponent = std::remove_cvref_t<decltype(exponent)>;
  const Value& x = base.value();
  const Value power = pow(x, exponent);
  if (detail::is_zero(exponent)) return power;
  using detail::every;
  if (every(power != 0)) return detail::chain(base, power, Value(exponent * power / x));
  return detail::chain(base, power, Value(exponent * pow(x, Exponent(exponent - 1))));
}

template <detail::RealNumber Value, int Directions, detail::ConstantFor<Value> Number>
Dual<Value, Directions> pow(const Number& constant, const Dual<Value, Directions>& exponent) {
  using std::log, std::pow;
  const auto& base = detail::constant_for<Value>(constant);
  const Value power = pow(base, exponent.value());
  return detail::chain(exponent, power, select(base == 0, Value(0), Value(power * log(base))));
}

template <detail::RealNumber Value, int Directions>
Dual<Value, Directions> pow(const Dual<Value, Directions>& base,
                            const Dual<Value, Directions>& exponent) {
  const Dual<Value, Directions> by_exponent = pow(base.value(), exponent);
  return pow(base, exponent.value()) + (by_exponent - by_exponent.value());
}

template <class Left, detail::DualPair<Left> Right>
auto atan2(const Left& left, const Right& right) {
  using std::atan2;
  using Number = detail::Wider<Left, Right>;
  using Value = typename Number::value_type;
  const Number y = left;
  const Number x = right;
  const Value square = x.value() * x.value() + y.value() * y.value();
  const Value scale = select(square == 0, Value(0), Value(1 / square));
  return Number::from(atan2(y.value(), x.value()), [&](int i) -> Value {
    return (x.value() * y.derivative(i) - y.value() * x.derivative(i)) * scale;
  });
}

template <class Left, detail::DualPair<Left> Right>
auto hypot(const Left& left, const Right& right) {
  using std::hypot;
  using Number = detail::Wider<Left, Right>;
  using Value = typename Number::value_type;
  const Number x = left;
  const Number y = right;
  const Value length = hypot(x.value(), y.value());
  const Value scale = select(length == 0, Value(0), Value(1 / length));
  return Number::from(length, [&](int i) -> Value {
    return x.value() * scale * x.derivative(i) + y.value() * scale * y.derivative(i);
  });
}

template <class Left, detail::DualPair<Left> Right>
auto fmod(const Left& left, const Right& right) {
  using std::fmod, std::round;
  using Number = detail::Wider<Left, Right>;
  using Value = typename Number::value_type;
  const Number x = left;
  const Number y = right;
  const Value remainder = fmod(x.value(), y.value());
  const Value count = round(Value((x.value() - remainder) / y.value()));
  return Number::from(remainder,
                      [&](int i) -> Value { return x.derivative(i) - count * y.derivative(i); });
}

}  // namespace marcher
