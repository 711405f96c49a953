#pragma once

#include <array>
#include <compare>
#include <concepts>
#include <limits>
#include <ostream>
#include <type_traits>

#include <marcher/autodiff/active_number.hpp>
#include <marcher/core/packed.hpp>
#include <marcher/core/unroll.hpp>
#include <marcher/core/vector.hpp>

namespace marcher {

template <detail::RealNumber Value, int Directions>
class Dual;

namespace detail {

template <class Number>
inline constexpr bool is_dual = false;
template <class Value, int Directions>
inline constexpr bool is_dual<Dual<Value, Directions>> = true;

template <class Value, int Directions>
inline constexpr bool is_active<Dual<Value, Directions>> = true;

template <class Number>
concept DualNumber = is_dual<Number>;

inline constexpr int doubles_in_pack = Eigen::internal::packet_traits<double>::size;

/// Whether the derivatives fill whole vector instructions.
template <class Value, int Directions>
concept FillsPacks = std::same_as<Value, double> &&(Directions > 1) &&
                     (Directions % doubles_in_pack == 0);

}  // namespace detail

/// A number with its derivatives in some directions, for forward automatic differentiation.
/// `Value` may itself be dual, which gives higher derivatives. Comparisons look at the value.
template <detail::RealNumber Value, int Directions = 1>
class Dual {
 public:
  using value_type = Value;
  static constexpr int directions = Directions;

  constexpr Dual() = default;
  template <detail::ConstantFor<Value> Number>
  constexpr Dual(const Number& constant) : value_(detail::constant_for<Value>(constant)) {}

  /// The independent variable of one direction.
  static constexpr Dual variable(const Value& value, int direction = 0) {
    Dual result = value;
    result.derivative(direction) = 1;
    return result;
  }

  [[nodiscard]] constexpr const Value& value() const { return value_; }
  [[nodiscard]] constexpr Value& value() { return value_; }
  [[nodiscard]] constexpr const Value& derivative(int direction = 0) const {
    return derivatives_[static_cast<std::size_t>(direction)];
  }
  [[nodiscard]] constexpr Value& derivative(int direction = 0) {
    return derivatives_[static_cast<std::size_t>(direction)];
  }

  /// Drops the derivatives.
  template <class Number>
  requires std::is_arithmetic_v<Number>
  explicit constexpr operator Number() const { return static_cast<Number>(value_); }

  /// The dual number with the given value, and derivative(i) in direction i.
  [[gnu::always_inline]] static constexpr Dual from(const Value& value, auto&& derivative) {
    Dual result = value;
#pragma GCC unroll 8
    for (int direction = 0; direction < Directions; ++direction) {
      result.derivative(direction) = derivative(direction);
    }
    return result;
  }

  friend constexpr Dual operator+(const Dual& x) { return x; }
  friend constexpr Dual operator-(const Dual& x) {
    return linear(-x.value_, x, x,
                  []<class Part>(const Part& dx, const Part&) -> Part { return -dx; });
  }
  friend constexpr Dual operator+(const Dual& x, const Dual& y) {
    return linear(x.value_ + y.value_, x, y,
                  []<class Part>(const Part& dx, const Part& dy) -> Part { return dx + dy; });
  }
  friend constexpr Dual operator-(const Dual& x, const Dual& y) {
    return linear(x.value_ - y.value_, x, y,
                  []<class Part>(const Part& dx, const Part& dy) -> Part { return dx - dy; });
  }
  friend constexpr Dual operator*(const Dual& x, const Dual& y) {
    return linear(x.value_ * y.value_, x, y,
                  [&]<class Part>(const Part& dx, const Part& dy) -> Part {
                    return dx * y.value_ + x.value_ * dy;
                  });
  }
  friend constexpr Dual operator/(const Dual& x, const Dual& y) {
    const Value inverse = 1 / y.value_;
    const Value quotient = x.value_ / y.value_;
    return linear(quotient, x, y, [&]<class Part>(const Part& dx, const Part& dy) -> Part {
      return (dx - quotient * dy) * inverse;
    });
  }

  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator+(Dual x, const Number& constant) {
    x.value_ += detail::constant_for<Value>(constant);
    return x;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator+(const Number& constant, const Dual& x) {
    return x + constant;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator-(Dual x, const Number& constant) {
    x.value_ -= detail::constant_for<Value>(constant);
    return x;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator-(const Number& constant, const Dual& x) {
    return -x + constant;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator*(const Dual& x, const Number& constant) {
    const auto& factor = detail::constant_for<Value>(constant);
    return linear(x.value_ * factor, x, x,
                  [&]<class Part>(const Part& dx, const Part&) -> Part { return dx * factor; });
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator*(const Number& constant, const Dual& x) {
    return x * constant;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator/(const Dual& x, const Number& constant) {
    const auto& divisor = detail::constant_for<Value>(constant);
    const std::remove_cvref_t<decltype(divisor)> inverse = 1 / divisor;
    return linear(x.value_ / divisor, x, x,
                  [&]<class Part>(const Part& dx, const Part&) -> Part { return dx * inverse; });
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Dual operator/(const Number& constant, const Dual& x) {
    const Value quotient = detail::constant_for<Value>(constant) / x.value_;
    const Value slope = -quotient / x.value_;
    return linear(quotient, x, x,
                  [&]<class Part>(const Part& dx, const Part&) -> Part { return slope * dx; });
  }

  constexpr Dual& operator+=(const std::convertible_to<Dual> auto& x) { return *this = *this + x; }
  constexpr Dual& operator-=(const std::convertible_to<Dual> auto& x) { return *this = *this - x; }
  constexpr Dual& operator*=(const std::convertible_to<Dual> auto& x) { return *this = *this * x; }
  constexpr Dual& operator/=(const std::convertible_to<Dual> auto& x) { return *this = *this / x; }

  friend constexpr auto operator==(const Dual& x, const Dual& y) { return x.value_ == y.value_; }
  friend constexpr auto operator!=(const Dual& x, const Dual& y) { return x.value_ != y.value_; }
  friend constexpr auto operator<(const Dual& x, const Dual& y) { return x.value_ < y.value_; }
  friend constexpr auto operator>(const Dual& x, const Dual& y) { return x.value_ > y.value_; }
  friend constexpr auto operator<=(const Dual& x, const Dual& y) { return x.value_ <= y.value_; }
  friend constexpr auto operator>=(const Dual& x, const Dual& y) { return x.value_ >= y.value_; }

  friend std::ostream& operator<<(std::ostream& stream, const Dual& x) {
    stream << x.value_;
    for (int i = 0; i < Directions; ++i) stream << (i == 0 ? " [" : ", ") << x.derivative(i);
    return stream << ']';
  }

 private:
  /// The number whose derivatives are rule(dx, dy). With whole packs of them, an operator is so few
  /// instructions that compilers inline it even in a long model.
  [[gnu::always_inline]] static constexpr Dual linear(const Value& value, const Dual& x,
                                                      const Dual& y, auto&& rule) {
    if constexpr (detail::FillsPacks<Value, Directions>) {
      if (!std::is_constant_evaluated()) {
        using Pack = typename detail::Packed<Value, detail::doubles_in_pack>::Type;
        Dual result = value;
        detail::unroll<Directions / detail::doubles_in_pack>([&](
            auto index) __attribute__((always_inline)) {
          constexpr std::size_t first = index * std::size_t{detail::doubles_in_pack};
          Pack dx;
          Pack dy;
          __builtin_memcpy(&dx, &x.derivatives_[first], sizeof dx);
          __builtin_memcpy(&dy, &y.derivatives_[first], sizeof dy);
          dx = rule(dx, dy);
          __builtin_memcpy(&result.derivatives_[first], &dx, sizeof dx);
        });
        return result;
      }
    }
    return from(value, [&](int i) -> Value { return rule(x.derivative(i), y.derivative(i)); });
  }

  std::array<Value, Directions> derivatives_{};
  Value value_{};
};

namespace detail {

template <class Value, int Directions>
struct ScalarTraits<Dual<Value, Directions>> {
  using Inner = ScalarTraits<Value>;
  using Real = typename Inner::Real;
  static constexpr int parts = (Directions + 1) * Inner::parts;
  static constexpr auto& part(auto& number, int index) {
    const int outer = index / Inner::parts;
    return Inner::part(outer == 0 ? number.value() : number.derivative(outer - 1),
                       index % Inner::parts);
  }
};

}  // namespace detail
}  // namespace marcher

template <class Value, int Directions>
struct std::numeric_limits<marcher::Dual<Value, Directions>> : std::numeric_limits<Value> {};
