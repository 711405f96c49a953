#pragma once

// A number that is several doubles, each of another member of an ensemble. No operation mixes them.

#include <Eigen/Core>
#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>

#include <marcher/core/packed.hpp>
#include <marcher/core/scalar.hpp>
#include <marcher/core/select.hpp>

namespace marcher::detail {

/// How many doubles one instruction handles, with this program's compiler flags.
inline constexpr int native_lanes = std::max(2, int{Eigen::internal::packet_traits<double>::size});

template <int Width>
struct Lanes;

/// The result of a comparison: in each lane, all bits set or none.
template <int Width>
struct Mask {
  using Number = Lanes<Width>;
  using Bits = typename Packed<std::uint64_t, Width>::Type;

  bool operator[](int lane) const { return bits[lane] != 0; }
  explicit operator bool() const {
    static_assert(Width == 0,
                  "marcher: a model in lanes cannot branch on its state, time or parameters; write "
                  "marcher::select(condition, a, b), or leave out with_lanes");
    return false;
  }

  friend Mask operator!(const Mask& x) { return {~x.bits}; }
  friend Mask operator&&(const Mask& x, const Mask& y) { return {x.bits & y.bits}; }
  friend Mask operator||(const Mask& x, const Mask& y) { return {x.bits | y.bits}; }

  friend bool any(const Mask& x) {
    using Bytes = typename Packed<std::uint8_t, Width>::Type;
    const auto bytes = __builtin_convertvector(x.bits, Bytes);
    std::uint64_t packed = 0;
    static_assert(sizeof(bytes) <= sizeof(packed));
    __builtin_memcpy(&packed, &bytes, sizeof(bytes));
    return packed != 0;
  }
  friend bool every(const Mask& x) { return !any(!x); }

  [[nodiscard]] Number blend(const Number& set, const Number& clear) const {
    return std::bit_cast<Number>((bits & std::bit_cast<Bits>(set)) |
                                 (~bits & std::bit_cast<Bits>(clear)));
  }

  Bits bits;
};

template <int Width>
struct Lanes {
  using Values = typename Packed<double, Width>::Type;
  using Condition = Mask<Width>;
  using Bits = typename Condition::Bits;

  Lanes() = default;
  template <class Number>
  requires std::is_arithmetic_v<Number>
  constexpr Lanes(Number number) : values(static_cast<double>(number) - Values{}) {}

  double operator[](int lane) const { return values[lane]; }
  void set(int lane, double value) { values[lane] = value; }

  friend Lanes operator+(const Lanes& x) { return x; }
  friend Lanes operator-(const Lanes& x) { return of(-x.values); }
  friend Lanes operator+(const Lanes& x, const Lanes& y) { return of(x.values + y.values); }
  friend Lanes operator-(const Lanes& x, const Lanes& y) { return of(x.values - y.values); }
  friend Lanes operator*(const Lanes& x, const Lanes& y) { return of(x.values * y.values); }
  friend Lanes operator/(const Lanes& x, const Lanes& y) { return of(x.values / y.values); }
  Lanes& operator+=(const Lanes& x) { return *this = *this + x; }
  Lanes& operator-=(const Lanes& x) { return *this = *this - x; }
  Lanes& operator*=(const Lanes& x) { return *this = *this * x; }
  Lanes& operator/=(const Lanes& x) { return *this = *this / x; }

  friend Condition operator==(const Lanes& x, const Lanes& y) { return when(x.values == y.values); }
  friend Condition operator!=(const Lanes& x, const Lanes& y) { return when(x.values != y.values); }
  friend Condition operator<(const Lanes& x, const Lanes& y) { return when(x.values < y.values); }
  friend Condition operator<=(const Lanes& x, const Lanes& y) { return when(x.values <= y.values); }
  friend Condition operator>(const Lanes& x, const Lanes& y) { return y < x; }
  friend Condition operator>=(const Lanes& x, const Lanes& y) { return y <= x; }

  // The functions of <cmath> that dual numbers have.
  friend Lanes abs(const Lanes& x) {
    return std::bit_cast<Lanes>(std::bit_cast<Bits>(x) & (~std::uint64_t{0} >> 1U));
  }
  friend Lanes fabs(const Lanes& x) { return abs(x); }
  friend Lanes max(const Lanes& x, const Lanes& y) {
    return of(x.values < y.values ? y.values : x.values);
  }
  friend Lanes min(const Lanes& x, const Lanes& y) {
    return of(y.values < x.values ? y.values : x.values);
  }
  friend Condition isnan(const Lanes& x) { return !(abs(x) >= 0); }
  friend Condition isinf(const Lanes& x) { return abs(x) > std::numeric_limits<double>::max(); }
  friend Condition isfinite(const Lanes& x) {
    if constexpr (assumes_finite) {
      return {std::bit_cast<Bits>((opaque(std::bit_cast<Bits>(x)) << 1U >> 53U) != 0x7ffU)};
    } else {
      return abs(x) <= std::numeric_limits<double>::max();
    }
  }

  // Eigen has these three in vector instructions. The others go lane by lane.
  friend Lanes sqrt(const Lanes& x) {
    return by_eigen(x, [](auto array) { return array.sqrt(); });
  }
  friend Lanes exp(const Lanes& x) {
    return by_eigen(x, [](auto array) { return array.exp(); });
  }
  friend Lanes log(const Lanes& x) {
    return by_eigen(x, [](auto array) { return array.log(); });
  }

#define MARCHER_UNARY(name)                                    \
  friend Lanes name(const Lanes& x) {                          \
    return each([&](int lane) { return std::name(x[lane]); }); \
  }
#define MARCHER_BINARY(name)                                            \
  friend Lanes name(const Lanes& x, const Lanes& y) {                   \
    return each([&](int lane) { return std::name(x[lane], y[lane]); }); \
  }
  // clang-format off
  MARCHER_UNARY(cbrt) MARCHER_UNARY(exp2) MARCHER_UNARY(expm1)
  MARCHER_UNARY(log2) MARCHER_UNARY(log10) MARCHER_UNARY(log1p)
  MARCHER_UNARY(sin) MARCHER_UNARY(cos) MARCHER_UNARY(tan)
  MARCHER_UNARY(asin) MARCHER_UNARY(acos) MARCHER_UNARY(atan)
  MARCHER_UNARY(sinh) MARCHER_UNARY(cosh) MARCHER_UNARY(tanh)
  MARCHER_UNARY(asinh) MARCHER_UNARY(acosh) MARCHER_UNARY(atanh)
  MARCHER_UNARY(erf) MARCHER_UNARY(erfc)
  MARCHER_UNARY(floor) MARCHER_UNARY(ceil) MARCHER_UNARY(round) MARCHER_UNARY(trunc)
  MARCHER_BINARY(pow) MARCHER_BINARY(atan2) MARCHER_BINARY(hypot) MARCHER_BINARY(fmod)
  MARCHER_BINARY(copysign) MARCHER_BINARY(fmax) MARCHER_BINARY(fmin)
#undef MARCHER_UNARY
#undef MARCHER_BINARY

  Values values;
  // clang-format on

 private:
  static Lanes of(const Values& given) {
    Lanes result;
    result.values = given;
    return result;
  }
  static Condition when(const auto& compared) { return {std::bit_cast<Bits>(compared)}; }

  static Lanes each(auto&& value) {
    Lanes result = 0;
    for (int lane = 0; lane < Width; ++lane) result.set(lane, value(lane));
    return result;
  }

  static Lanes by_eigen(const Lanes& x, auto&& function) {
    using Array = Eigen::Array<double, Width, 1>;
    Lanes result = 0;
    Eigen::Map<Array>{reinterpret_cast<double*>(&result)} =
        function(Eigen::Map<const Array>(reinterpret_cast<const double*>(&x)));
    return result;
  }
};

template <int Width>
inline constexpr bool is_lanes<Lanes<Width>> = true;

/// Copies each entry of a vector or matrix of doubles into one lane of its counterpart.
template <int Width>
void set_lane(Lanes<Width>& target, int lane, double value) {
  target.set(lane, value);
}
template <class Target, class Source>
requires requires(Target& target, const Source& source) { target.data()->set(0, *source.data()); }
void set_lane(Target& target, int lane, const Source& source) {
  for (decltype(source.size()) entry = 0; entry < source.size(); ++entry) {
    target.data()[entry].set(lane, source.data()[entry]);
  }
}

}  // namespace marcher::detail

template <int Width>
struct std::numeric_limits<marcher::detail::Lanes<Width>> : std::numeric_limits<double> {};

namespace Eigen {

template <int Width>
struct NumTraits<marcher::detail::Lanes<Width>> : GenericNumTraits<marcher::detail::Lanes<Width>> {
  using Literal = double;
};

template <int Width, class Operation>
struct ScalarBinaryOpTraits<marcher::detail::Lanes<Width>, double, Operation> {
  using ReturnType = marcher::detail::Lanes<Width>;
};

template <int Width, class Operation>
struct ScalarBinaryOpTraits<double, marcher::detail::Lanes<Width>, Operation> {
  using ReturnType = marcher::detail::Lanes<Width>;
};

}  // namespace Eigen
