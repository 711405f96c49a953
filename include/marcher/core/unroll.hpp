#pragma once

#include <type_traits>
#include <utility>

#include <marcher/core/scalar.hpp>

namespace marcher::detail {

/// Calls body(0), ..., body(Count - 1), each index a compile-time constant.
template <int Count>
[[gnu::always_inline]] inline void unroll(auto&& body) {
  [&]<int... Indices>(std::integer_sequence<int, Indices...>) __attribute__((always_inline)) {
    (body(std::integral_constant<int, Indices>{}), ...);
  }
  (std::make_integer_sequence<int, Count>{});
}

/// Calls work() with all that it calls inlined, if scalar and state are small enough for that to
/// pay.
template <ScalarNumber Scalar, bool IsSmall = true>
requires(HardwareNumber<Scalar>&& IsSmall) [[gnu::flatten]] void run_inlined(auto&& work) {
  work();
}

template <ScalarNumber Scalar, bool IsSmall = true>
void run_inlined(auto&& work) {
  work();
}

}  // namespace marcher::detail
