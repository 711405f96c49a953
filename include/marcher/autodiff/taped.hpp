#pragma once

#include <compare>
#include <limits>
#include <ostream>

#include <marcher/autodiff/dual.hpp>
#include <marcher/autodiff/tape.hpp>

namespace marcher {

/// A number that records how it was computed, for derivatives in reverse. `loss_gradient` calls a
/// model and a loss with these. They have all the functions of `Dual`.
class Taped {
 public:
  using value_type = double;

  constexpr Taped() = default;
  template <detail::ConstantFor<double> Number>
  constexpr Taped(const Number& constant) : value_(static_cast<double>(constant)) {}

  [[nodiscard]] constexpr const double& value() const { return value_; }

  /// Drops the derivatives.
  template <class Number>
  requires std::is_arithmetic_v<Number>
  explicit constexpr operator Number() const { return static_cast<Number>(value_); }

  [[gnu::always_inline]] friend Taped operator+(const Taped& x) { return x; }
  [[gnu::always_inline]] friend Taped operator-(const Taped& x) { return x.chain(-x.value_, -1); }
  [[gnu::always_inline]] friend Taped operator+(const Taped& x, const Taped& y) {
    return x.chain(x.value_ + y.value_, 1, y, 1);
  }
  [[gnu::always_inline]] friend Taped operator-(const Taped& x, const Taped& y) {
    return x.chain(x.value_ - y.value_, 1, y, -1);
  }
  [[gnu::always_inline]] friend Taped operator*(const Taped& x, const Taped& y) {
    return x.chain(x.value_ * y.value_, y.value_, y, x.value_);
  }
  [[gnu::always_inline]] friend Taped operator/(const Taped& x, const Taped& y) {
    const double quotient = x.value_ / y.value_;
    const double inverse = 1 / y.value_;
    return x.chain(quotient, inverse, y, -quotient * inverse);
  }

  Taped& operator+=(const Taped& x) { return *this = *this + x; }
  Taped& operator-=(const Taped& x) { return *this = *this - x; }
  Taped& operator*=(const Taped& x) { return *this = *this * x; }
  Taped& operator/=(const Taped& x) { return *this = *this / x; }

  friend constexpr bool operator==(const Taped& x, const Taped& y) { return x.value_ == y.value_; }
  friend constexpr std::partial_ordering operator<=>(const Taped& x, const Taped& y) {
    return x.value_ <=> y.value_;
  }

  friend std::ostream& operator<<(std::ostream& stream, const Taped& x) {
    return stream << x.value_;
  }

 private:
  friend struct detail::ScalarTraits<Taped>;

  constexpr Taped(double value, double factor, detail::Tape* tape, detail::Tape::Place place)
      : value_(value), factor_(factor), tape_(tape), place_(place) {}

  /// A result with that partial derivative by this number. Only one of two numbers needs a record.
  [[nodiscard, gnu::always_inline]] Taped chain(double value, double slope) const {
    return {value, slope * factor_, tape_, place_};
  }
  [[nodiscard, gnu::always_inline]] Taped chain(double value, double slope, const Taped& other,
                                                double other_slope) const {
    if (other.tape_ == nullptr) return chain(value, slope);
    if (tape_ == nullptr) return other.chain(value, other_slope);
    return {value, 1, tape_,
            tape_->record(place_, slope * factor_, other.place_, other_slope * other.factor_)};
  }

  double value_ = 0;
  double factor_ = 0;             // its derivative by the result at its place
  detail::Tape* tape_ = nullptr;  // none for a constant
  detail::Tape::Place place_ = 0;
};

}  // namespace marcher

template <>
struct std::numeric_limits<marcher::Taped> : std::numeric_limits<double> {};

namespace marcher {
namespace detail {

template <>
inline constexpr bool is_active<Taped> = true;

/// Also the library's way to the record of a number.
template <>
struct ScalarTraits<Taped> {
  using Real = double;
  static constexpr int parts = 1;
  static constexpr double& part(Taped& number, int /*index*/) { return number.value_; }
  static constexpr const double& part(const Taped& number, int /*index*/) { return number.value_; }
  static constexpr bool varies(const Taped& number) { return number.tape_ != nullptr; }

  static Taped variable(Tape& tape, Tape::Place place, double value) {
    return {value, 1, &tape, place};
  }
  static Tape::Result result(const Taped& number) {
    return {number.tape_ == nullptr ? 0 : number.factor_, number.place_};
  }

  /// A function of dual numbers gives the partial derivatives.
  static Taped apply(auto&& function, const Taped& x) {
    const Dual<double> y = function(Dual<double>::variable(x.value_));
    return x.chain(y.value(), y.derivative());
  }
  static Taped apply(auto&& function, const Taped& x, const Taped& y) {
    const auto z =
        function(Dual<double, 2>::variable(x.value_, 0), Dual<double, 2>::variable(y.value_, 1));
    return x.chain(z.value(), z.derivative(0), y, z.derivative(1));
  }
};

using Recording = ScalarTraits<Taped>;

template <class Left, class Right>
concept TapedPair = ActivePair<Left, Right> && std::same_as<Wider<Left, Right>, Taped>;

}  // namespace detail

// They are templates so that no plain number converts to take them.
#define MARCHER_UNARY(name)                                                                     \
  template <std::same_as<Taped> Number>                                                         \
  Number name(const Number& x) {                                                                \
    return detail::ScalarTraits<Number>::apply([](const auto& dual) { return name(dual); }, x); \
  }
#define MARCHER_BINARY(name)                                                                    \
  template <class Left, detail::TapedPair<Left> Right>                                          \
  Taped name(const Left& x, const Right& y) {                                                   \
    return detail::Recording::apply([](const auto&... duals) { return name(duals...); }, x, y); \
  }

// clang-format off
MARCHER_UNARY(sqrt) MARCHER_UNARY(cbrt) MARCHER_UNARY(exp) MARCHER_UNARY(exp2) MARCHER_UNARY(expm1)
MARCHER_UNARY(log) MARCHER_UNARY(log2) MARCHER_UNARY(log10) MARCHER_UNARY(log1p) MARCHER_UNARY(abs)
MARCHER_UNARY(sin) MARCHER_UNARY(cos) MARCHER_UNARY(tan) MARCHER_UNARY(erf) MARCHER_UNARY(erfc)
MARCHER_UNARY(asin) MARCHER_UNARY(acos) MARCHER_UNARY(atan) MARCHER_UNARY(floor) MARCHER_UNARY(ceil)
MARCHER_UNARY(sinh) MARCHER_UNARY(cosh) MARCHER_UNARY(tanh) MARCHER_UNARY(round) MARCHER_UNARY(trunc)
MARCHER_UNARY(asinh) MARCHER_UNARY(acosh) MARCHER_UNARY(atanh)
MARCHER_BINARY(atan2) MARCHER_BINARY(hypot) MARCHER_BINARY(fmod) MARCHER_BINARY(pow)
// clang-format on

#undef MARCHER_BINARY
#undef MARCHER_UNARY

}  // namespace marcher
