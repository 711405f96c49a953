#pragma once

// A step size needs two digits at most, and std::pow would cost as much as a stage of a small
// problem. These work on the bits of a double, or of each of its lanes.

#include <bit>
#include <cstdint>

#include <marcher/core/scalar.hpp>

namespace marcher::detail {

template <class Number>
concept DoubleOrLanes = std::same_as<Number, double> || is_lanes<Number>;

template <DoubleOrLanes Number>
[[gnu::always_inline]] constexpr auto bits_of(const Number& number) {
  if constexpr (is_lanes<Number>) {
    return std::bit_cast<typename Number::Bits>(number);
  } else {
    return std::bit_cast<std::uint64_t>(number);
  }
}

/// The lowest 11 bits as a number.
template <DoubleOrLanes Number>
[[gnu::always_inline]] constexpr Number exponent_from(const auto& bits) {
  return opaque(Number(std::bit_cast<Number>((bits & 0x7ffU) | bits_of(0x1p52)) - 0x1p52));
}

/// log2 of a finite x >= 0, to within 0.01.
template <DoubleOrLanes Number>
[[gnu::always_inline]] constexpr Number rough_log2(const Number& x) {
  const auto bits = bits_of(x);
  const Number fraction = std::bit_cast<Number>((bits << 12U >> 12U) | bits_of(1.0)) - 1;
  return (exponent_from<Number>(bits >> 52U) - 1023) + fraction * (1.3466 - 0.3466 * fraction);
}

/// 2^x for |x| < 1000, to within 0.33 %, and exact at whole numbers.
template <DoubleOrLanes Number>
[[gnu::always_inline]] inline Number rough_exp2(const Number& x) {
  // The second sum rounds to a whole number, and -ffast-math must not merge it with the first.
  const auto exponent = bits_of(Number(opaque(Number(x + 1022.5)) + 0x1p52));
  const Number fraction = (x + 1023) - exponent_from<Number>(exponent);
  return std::bit_cast<Number>(exponent << 52U) * (1 + fraction * (0.6565 + 0.3435 * fraction));
}

}  // namespace marcher::detail
