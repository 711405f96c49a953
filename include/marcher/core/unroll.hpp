#pragma once

#include <type_traits>
#include <utility>

namespace marcher::detail {

/// Calls body(0), ..., body(Count - 1), each index a compile-time constant.
template <int Count>
[[gnu::always_inline]] inline void unroll(auto&& body) {
  [&]<int... Indices>(std::integer_sequence<int, Indices...>) __attribute__((always_inline)) {
    (body(std::integral_constant<int, Indices>{}), ...);
  }
  (std::make_integer_sequence<int, Count>{});
}

}  // namespace marcher::detail
