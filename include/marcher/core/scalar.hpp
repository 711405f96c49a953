#pragma once

#include <bit>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace marcher::detail {

/// A scalar seen as a few real parts: one for a real number, two for a complex one, and the value
/// followed by the derivatives for a dual number. Error control treats each part as a component.
template <class Number>
struct ScalarTraits {
  using Real = Number;
  static constexpr int parts = 1;
  template <std::convertible_to<const Number&> Self>
  static constexpr Self& part(Self& number, int /*index*/) {
    return number;
  }
};

template <std::floating_point Number>
struct ScalarTraits<std::complex<Number>> {
  using Real = Number;
  static constexpr int parts = 2;
  // The standard guarantees this layout.
  static Real& part(std::complex<Number>& number, int index) {
    return reinterpret_cast<Real*>(&number)[index];
  }
  static const Real& part(const std::complex<Number>& number, int index) {
    return reinterpret_cast<const Real*>(&number)[index];
  }
};

template <class Number>
inline constexpr bool is_complex = false;
template <class Number>
inline constexpr bool is_complex<std::complex<Number>> = true;

/// Whether a number is several at once, in SIMD lanes.
template <class Number>
inline constexpr bool is_lanes = false;

/// A number whose arithmetic is single instructions, so that unrolling and inlining pay.
template <class Number>
concept HardwareNumber = std::floating_point<Number> || is_lanes<Number>;

/// Whether a condition holds in all lanes. A plain number has one.
constexpr bool every(bool condition) { return condition; }

/// float, double, long double, a multiprecision number, or lanes.
template <class Number>
concept RealNumber = std::floating_point<Number> ||
    (std::is_class_v<Number>&& std::numeric_limits<Number>::is_specialized &&
     !std::numeric_limits<Number>::is_integer);

/// A real, complex or dual number.
template <class Number>
concept ScalarNumber = RealNumber<Number> || is_complex<Number>;

template <class Number>
using RealOf = typename ScalarTraits<Number>::Real;

/// The type of a constant that is the same in all lanes.
template <class Real>
using ConstantOf = std::conditional_t<is_lanes<Real>, double, Real>;

/// Time is never coarser than a double, so a float run keeps the times that it is given.
template <class Number>
using TimeOf = std::conditional_t<std::same_as<RealOf<Number>, float>, double, RealOf<Number>>;

template <class Number>
constexpr const RealOf<Number>& primal(const Number& number) {
  return ScalarTraits<Number>::part(number, 0);
}

template <RealNumber Real>
constexpr Real epsilon() {
  return std::numeric_limits<Real>::epsilon();
}

/// A cheap measure of size, for pivots and scales. Derivative parts do not count.
template <ScalarNumber Number>
auto magnitude(const Number& number) {
  using std::abs;
  if constexpr (is_complex<Number>) {
    using Real = RealOf<typename Number::value_type>;
    return Real(magnitude(number.real()) + magnitude(number.imag()));
  } else {
    return RealOf<Number>(abs(primal(number)));
  }
}

/// Whether the compiler may assume that NaN and infinity never occur, as under -ffast-math.
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
inline constexpr bool assumes_finite = true;
#else
inline constexpr bool assumes_finite = false;
#endif

/// The same value, of which a compiler that takes liberties with floating point knows nothing.
template <class Value>
[[gnu::always_inline]] constexpr Value opaque(Value value) {
#if defined(__ASSOCIATIVE_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
  if constexpr (std::is_trivially_copyable_v<Value>) {
    if (!std::is_constant_evaluated()) __asm__("" : "+m"(value));
  }
#endif
  return value;
}

/// Under -ffast-math a compiler may put any number for the constants of std::numeric_limits.
template <class Real = double>
constexpr Real infinity() {
  if constexpr (assumes_finite && std::floating_point<Real>) {
    return static_cast<Real>(std::bit_cast<double>(opaque(0x7ffULL << 52U)));
  } else {
    return std::numeric_limits<Real>::infinity();
  }
}

template <class Real = double>
constexpr Real not_a_number() {
  if constexpr (assumes_finite && std::floating_point<Real>) {
    return static_cast<Real>(std::bit_cast<double>(opaque(0xfffULL << 51U)));
  } else {
    return std::numeric_limits<Real>::quiet_NaN();
  }
}

/// Whether every part is finite. Doubles are tested by their bits, which survives -ffast-math if
/// the compiler cannot see where those come from.
template <ScalarNumber Number>
bool is_finite(const Number& number) {
  if constexpr (std::same_as<Number, double> || std::same_as<Number, float>) {
    constexpr std::uint64_t exponent = 0x7ffULL << 52U;
    const auto bits = opaque(std::bit_cast<std::uint64_t>(static_cast<double>(number)));
    return (bits & exponent) != exponent;
  } else if constexpr (assumes_finite && std::floating_point<Number>) {
    return is_finite(static_cast<double>(opaque(number * opaque(Number(0)))));
  } else if constexpr (is_complex<Number>) {
    return is_finite(number.real()) && is_finite(number.imag());
  } else if constexpr (ScalarTraits<Number>::parts == 1) {
    using std::isfinite;
    return every(isfinite(number));
  } else {
    for (int part = 0; part < ScalarTraits<Number>::parts; ++part) {
      if (!is_finite(ScalarTraits<Number>::part(number, part))) return false;
    }
    return true;
  }
}

inline bool is_nan(double number) {
  return opaque(std::bit_cast<std::uint64_t>(number)) << 1U > 0x7ffULL << 53U;
}

/// Whether every part is zero, and so are derivatives that are kept elsewhere.
template <ScalarNumber Number>
bool is_zero(const Number& number) {
  if constexpr (is_complex<Number>) {
    return is_zero(number.real()) && is_zero(number.imag());
  } else if constexpr (requires { ScalarTraits<Number>::varies(number); }) {
    return number == 0 && !ScalarTraits<Number>::varies(number);
  } else {
    for (int part = 0; part < ScalarTraits<Number>::parts; ++part) {
      if (!every(ScalarTraits<Number>::part(number, part) == 0)) return false;
    }
    return true;
  }
}

/// The product, without the recovery of infinities that makes std::complex slow.
template <ScalarNumber Number>
[[gnu::always_inline]] inline Number product(const Number& left, const Number& right) {
  if constexpr (is_complex<Number>) {
    return {left.real() * right.real() - left.imag() * right.imag(),
            left.real() * right.imag() + left.imag() * right.real()};
  } else {
    return left * right;
  }
}

/// target -= left * right, in an order that fused multiply-adds can follow.
template <ScalarNumber Number>
[[gnu::always_inline]] inline void subtract_product(Number& target, const Number& left,
                                                    const Number& right) {
  if constexpr (is_complex<Number>) {
    target = Number{target.real() - left.real() * right.real() + left.imag() * right.imag(),
                    target.imag() - left.imag() * right.real() - left.real() * right.imag()};
  } else {
    target -= left * right;
  }
}

template <ScalarNumber Number>
[[gnu::always_inline]] inline Number reciprocal(const Number& number) {
  if constexpr (std::same_as<Number, std::complex<float>>) {
    return Number(reciprocal(std::complex<double>(number)));  // the square would overflow
  } else if constexpr (is_complex<Number>) {
    using Part = typename Number::value_type;
    const Part scale = 1 / (number.real() * number.real() + number.imag() * number.imag());
    return {number.real() * scale, -number.imag() * scale};
  } else {
    return 1 / number;
  }
}

}  // namespace marcher::detail
