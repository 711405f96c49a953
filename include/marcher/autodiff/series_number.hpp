#pragma once

#include <array>
#include <concepts>
#include <limits>
#include <ostream>

#include <marcher/autodiff/active_number.hpp>

namespace marcher {

/// The first `Length` Taylor coefficients of a function of time. `any_index` calls a model with
/// these, over plain or dual numbers. Comparisons look at the value.
template <detail::RealNumber Value, int Length>
class Series {
 public:
  using value_type = Value;
  static constexpr int length = Length;

  constexpr Series() = default;
  template <detail::ConstantFor<Value> Number>
  constexpr Series(const Number& constant) : terms_{Value(detail::constant_for<Value>(constant))} {}

  [[nodiscard]] constexpr const Value& value() const { return terms_[0]; }
  /// The derivative of that order, divided by its factorial.
  [[nodiscard]] constexpr const Value& operator[](int order) const {
    return terms_[static_cast<std::size_t>(order)];
  }
  [[nodiscard]] constexpr Value& operator[](int order) {
    return terms_[static_cast<std::size_t>(order)];
  }

  /// Drops the derivatives.
  template <class Number>
  requires std::is_arithmetic_v<Number>
  explicit constexpr operator Number() const { return static_cast<Number>(value()); }

  friend constexpr Series operator+(const Series& x) { return x; }
  friend constexpr Series operator-(Series x) {
    for (Value& term : x.terms_) term = -term;
    return x;
  }
  friend constexpr Series operator+(Series x, const Series& y) {
    for (int k = 0; k < Length; ++k) x[k] += y[k];
    return x;
  }
  friend constexpr Series operator-(Series x, const Series& y) {
    for (int k = 0; k < Length; ++k) x[k] -= y[k];
    return x;
  }
  friend constexpr Series operator*(const Series& x, const Series& y) {
    Series product;
    for (int k = 0; k < Length; ++k) {
      Value sum = x[0] * y[k];
      for (int j = 1; j <= k; ++j) sum += x[j] * y[k - j];
      product[k] = sum;
    }
    return product;
  }
  friend constexpr Series operator/(Series x, const Series& y) {
    const Value inverse = 1 / y[0];
    x[0] /= y[0];
    for (int k = 1; k < Length; ++k) {
      Value rest = x[k];
      for (int j = 1; j <= k; ++j) rest -= y[j] * x[k - j];
      x[k] = rest * inverse;
    }
    return x;
  }

  template <detail::ConstantFor<Value> Number>
  friend constexpr Series operator+(Series x, const Number& constant) {
    x[0] += detail::constant_for<Value>(constant);
    return x;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Series operator-(Series x, const Number& constant) {
    x[0] -= detail::constant_for<Value>(constant);
    return x;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Series operator*(Series x, const Number& constant) {
    for (Value& term : x.terms_) term *= detail::constant_for<Value>(constant);
    return x;
  }
  template <detail::ConstantFor<Value> Number>
  friend constexpr Series operator/(Series x, const Number& constant) {
    for (Value& term : x.terms_) term /= detail::constant_for<Value>(constant);
    return x;
  }
  friend constexpr Series operator+(const detail::ConstantFor<Value> auto& constant,
                                    const Series& x) {
    return x + constant;
  }
  friend constexpr Series operator-(const detail::ConstantFor<Value> auto& constant,
                                    const Series& x) {
    return -x + constant;
  }
  friend constexpr Series operator*(const detail::ConstantFor<Value> auto& constant,
                                    const Series& x) {
    return x * constant;
  }

  constexpr Series& operator+=(const std::convertible_to<Series> auto& x) {
    return *this = *this + x;
  }
  constexpr Series& operator-=(const std::convertible_to<Series> auto& x) {
    return *this = *this - x;
  }
  constexpr Series& operator*=(const std::convertible_to<Series> auto& x) {
    return *this = *this * x;
  }
  constexpr Series& operator/=(const std::convertible_to<Series> auto& x) {
    return *this = *this / x;
  }

  friend constexpr bool operator==(const Series& x, const Series& y) { return x[0] == y[0]; }
  friend constexpr bool operator<(const Series& x, const Series& y) { return x[0] < y[0]; }
  friend constexpr bool operator>(const Series& x, const Series& y) { return x[0] > y[0]; }
  friend constexpr bool operator<=(const Series& x, const Series& y) { return x[0] <= y[0]; }
  friend constexpr bool operator>=(const Series& x, const Series& y) { return x[0] >= y[0]; }

  friend std::ostream& operator<<(std::ostream& stream, const Series& x) {
    for (int k = 0; k < Length; ++k) stream << (k == 0 ? "(" : ", ") << x[k];
    return stream << ')';
  }

 private:
  std::array<Value, Length> terms_{};
};

namespace detail {

template <class Number>
inline constexpr bool is_series = false;
template <class Value, int Length>
inline constexpr bool is_series<Series<Value, Length>> = true;
template <class Value, int Length>
inline constexpr bool is_active<Series<Value, Length>> = true;

template <class Number>
concept SeriesNumber = is_series<Number>;

template <class Value, int Length>
struct ScalarTraits<Series<Value, Length>> {
  using Inner = ScalarTraits<Value>;
  using Real = typename Inner::Real;
  static constexpr int parts = Length * Inner::parts;
  static constexpr auto& part(auto& number, int index) {
    return Inner::part(number[index / Inner::parts], index % Inner::parts);
  }
};

}  // namespace detail
}  // namespace marcher

template <class Value, int Length>
struct std::numeric_limits<marcher::Series<Value, Length>> : std::numeric_limits<Value> {};
