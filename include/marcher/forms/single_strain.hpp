#pragma once

#include <cmath>
#include <concepts>

#include <marcher/autodiff/dual.hpp>

namespace marcher::detail {

/// The strain of an element that has only one. It is a vector of one entry, and a number too.
template <RealNumber Number>
class SingleStrain : public Eigen::Matrix<Number, 1, 1> {
  template <class Other>
  static constexpr bool is_operand = (std::is_arithmetic_v<Other> ||
                                      ScalarNumber<Other>)&&std::convertible_to<Other, Number>;

 public:
  using Eigen::Matrix<Number, 1, 1>::operator=;

  /// Only one of the two conversions is implicit, so that `s > 0 ? s : 0` has a type.
  template <class Other>
  requires is_operand<Other>
  explicit(std::same_as<Other, Number>) SingleStrain(const Other& value) {
    this->data()[0] = value;
  }

  /// To no other type, which could round it.
  template <std::same_as<Number> Target>
  operator Target() const {
    return this->data()[0];
  }

  friend SingleStrain operator-(const SingleStrain& s) { return SingleStrain(Number(-s[0])); }

  // NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names and operators
#define MARCHER_OF_TWO(name, Result, call)                         \
  friend auto name(const SingleStrain& s, const SingleStrain& t) { \
    return Result(call(s[0], t[0]));                               \
  }                                                                \
  template <class Other>                                           \
  requires is_operand<Other>                                       \
  friend auto name(const SingleStrain& s, const Other& t) {        \
    return Result(call(s[0], Number(t)));                          \
  }                                                                \
  template <class Other>                                           \
  requires is_operand<Other>                                       \
  friend auto name(const Other& s, const SingleStrain& t) { return Result(call(Number(s), t[0])); }
#define MARCHER_OPERATOR(symbol, Result, Value) \
  MARCHER_OF_TWO(operator symbol, Result,       \
                 [](const Number& x, const Number& y) -> Value { return x symbol y; })
#define MARCHER_FUNCTION_OF_TWO(name)                                           \
  MARCHER_OF_TWO(name, Number, [](const Number& x, const Number& y) -> Number { \
    using std::name;                                                            \
    return name(x, y);                                                          \
  })
#define MARCHER_FUNCTION(name)                \
  friend Number name(const SingleStrain& s) { \
    using std::name;                          \
    return name(s[0]);                        \
  }
  // NOLINTEND(bugprone-macro-parentheses)

  // clang-format off
  MARCHER_OPERATOR(+, SingleStrain, Number) MARCHER_OPERATOR(-, SingleStrain, Number)
  MARCHER_OPERATOR(*, SingleStrain, Number) MARCHER_OPERATOR(/, SingleStrain, Number)
  MARCHER_OPERATOR(<, bool, bool) MARCHER_OPERATOR(<=, bool, bool) MARCHER_OPERATOR(==, bool, bool)
  MARCHER_OPERATOR(>, bool, bool) MARCHER_OPERATOR(>=, bool, bool) MARCHER_OPERATOR(!=, bool, bool)
  MARCHER_FUNCTION_OF_TWO(max) MARCHER_FUNCTION_OF_TWO(fmax) MARCHER_FUNCTION_OF_TWO(atan2)
  MARCHER_FUNCTION_OF_TWO(min) MARCHER_FUNCTION_OF_TWO(fmin) MARCHER_FUNCTION_OF_TWO(hypot)
  MARCHER_FUNCTION(abs) MARCHER_FUNCTION(fabs) MARCHER_FUNCTION(sqrt) MARCHER_FUNCTION(cbrt)
  MARCHER_FUNCTION(exp) MARCHER_FUNCTION(exp2) MARCHER_FUNCTION(expm1) MARCHER_FUNCTION(erf)
  MARCHER_FUNCTION(log) MARCHER_FUNCTION(log2) MARCHER_FUNCTION(log10) MARCHER_FUNCTION(log1p)
  MARCHER_FUNCTION(sin) MARCHER_FUNCTION(cos) MARCHER_FUNCTION(tan) MARCHER_FUNCTION(erfc)
  MARCHER_FUNCTION(asin) MARCHER_FUNCTION(acos) MARCHER_FUNCTION(atan)
  MARCHER_FUNCTION(sinh) MARCHER_FUNCTION(cosh) MARCHER_FUNCTION(tanh)
  MARCHER_FUNCTION(asinh) MARCHER_FUNCTION(acosh) MARCHER_FUNCTION(atanh)
  // clang-format on
#undef MARCHER_FUNCTION
#undef MARCHER_FUNCTION_OF_TWO
#undef MARCHER_OPERATOR
#undef MARCHER_OF_TWO

      /// The exponent stays a constant, so that a negative strain has a power.
      template <class Other>
  requires is_operand<Other>
  friend Number pow(const SingleStrain& s, const Other& exponent) {
    using std::pow;
    return pow(s[0], exponent);
  }
};

}  // namespace marcher::detail
