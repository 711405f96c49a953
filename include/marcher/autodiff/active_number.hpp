#pragma once

// What all numbers that carry derivatives have in common: how they mix with constants and with
// Eigen, and the functions that only choose among their arguments.

#include <Eigen/Core>
#include <cmath>
#include <concepts>
#include <type_traits>

#include <marcher/core/select.hpp>

namespace marcher {
namespace detail {

/// Whether a number has a `value()` of its `value_type`, and derivatives of it.
template <class Number>
inline constexpr bool is_active = false;

template <class Number>
concept ActiveNumber = is_active<Number>;

template <class Number, class Value>
constexpr bool is_constant_for() {
  if constexpr (std::is_arithmetic_v<Number> || std::same_as<Number, Value>) {
    return true;
  } else if constexpr (is_active<Value>) {
    return is_constant_for<Number, typename Value::value_type>();
  } else {  // an unevaluated multiprecision expression
    return requires { requires std::same_as<typename Number::result_type, Value>; };
  }
}

/// What an active number over `Value` treats as a constant: plain numbers, and its inner levels.
template <class Number, class Value>
concept ConstantFor = is_constant_for<Number, Value>();

/// A constant in a type that combines with `Value` without changing its precision.
template <RealNumber Value, ConstantFor<Value> Number>
constexpr decltype(auto) constant_for(const Number& number) {
  if constexpr (is_active<Number> || std::same_as<Number, RealOf<Value>>) {
    return number;
  } else {
    return static_cast<RealOf<Value>>(number);
  }
}

/// Two operands of which at least one is active, and the other converts to its type.
template <class Left, class Right>
concept ActivePair = (ActiveNumber<Left> && std::convertible_to<Right, Left>) ||
                     (ActiveNumber<Right> && std::convertible_to<Left, Right>);

template <class Left, class Right>
using Wider =
    std::conditional_t<ActiveNumber<Left> && std::convertible_to<Right, Left>, Left, Right>;

/// Integers are left out, so that Eigen promotes them as it does for a matrix of doubles.
template <class Factor, class Number>
concept FactorFor = ActiveNumber<Number> && !std::integral<Factor> &&
                    ConstantFor<Factor, typename Number::value_type>;

}  // namespace detail

template <class Left, detail::ActivePair<Left> Right>
auto copysign(const Left& size, const Right& sign) {
  const auto result = abs(detail::Wider<Left, Right>(size));
  return select(sign < 0, -result, result);
}

template <detail::ActiveNumber Number>
Number fabs(const Number& x) {
  return abs(x);
}

template <class Left, detail::ActivePair<Left> Right>
auto fmax(const Left& left, const Right& right) {
  using Number = detail::Wider<Left, Right>;
  return select(left < right, Number(right), Number(left));
}

template <class Left, detail::ActivePair<Left> Right>
auto fmin(const Left& left, const Right& right) {
  using Number = detail::Wider<Left, Right>;
  return select(right < left, Number(right), Number(left));
}

// These two are preferred to std::max and std::min, which would branch.
template <detail::ActiveNumber Number>
Number max(const Number& left, const Number& right) {
  return fmax(left, right);
}

template <detail::ActiveNumber Number>
Number min(const Number& left, const Number& right) {
  return fmin(left, right);
}

template <class Left, detail::ActivePair<Left> Right>
auto max(const Left& left, const Right& right) {
  return fmax(left, right);
}

template <class Left, detail::ActivePair<Left> Right>
auto min(const Left& left, const Right& right) {
  return fmin(left, right);
}

auto isfinite(const detail::ActiveNumber auto& x) {
  using std::isfinite;
  return isfinite(x.value());
}

auto isnan(const detail::ActiveNumber auto& x) {
  using std::isnan;
  return isnan(x.value());
}

auto isinf(const detail::ActiveNumber auto& x) {
  using std::isinf;
  return isinf(x.value());
}

}  // namespace marcher

namespace Eigen {

template <marcher::detail::ActiveNumber Number>
struct NumTraits<Number> : GenericNumTraits<Number> {
  using Real = Number;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = marcher::detail::ConstantOf<marcher::detail::RealOf<typename Number::value_type>>;
  enum {
    RequireInitialization = 1,
    ReadCost = sizeof(Number) / sizeof(typename Number::value_type),
    AddCost = ReadCost,
    MulCost = 3 * ReadCost - 2,
  };
  static Real dummy_precision() {
    return NumTraits<typename Number::value_type>::dummy_precision();
  }
};

template <class Left, class Right, class Operation>
requires marcher::detail::FactorFor<Left, Right> || marcher::detail::FactorFor<Right, Left>
struct ScalarBinaryOpTraits<Left, Right, Operation> {
  using ReturnType = std::conditional_t<marcher::detail::FactorFor<Left, Right>, Right, Left>;
};

}  // namespace Eigen
