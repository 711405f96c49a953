#pragma once

#include <concepts>
#include <type_traits>

#include <marcher/core/scalar.hpp>

namespace marcher {

/// `condition ? if_true : if_false` for code that also runs in SIMD lanes, where each lane has a
/// condition of its own. Both values are computed, and NaN in the one not chosen does no harm.
template <class True, std::common_with<True> False>
constexpr auto select(bool condition, const True& if_true, const False& if_false) {
  using Number = std::common_type_t<True, False>;
  return condition ? Number(if_true) : Number(if_false);
}

template <class Mask, class True, std::common_with<True> False>
requires detail::is_lanes<typename Mask::Number>
[[gnu::always_inline]] inline auto select(const Mask& condition, const True& if_true,
                                          const False& if_false) {
  using Number = std::common_type_t<typename Mask::Number, True, False>;
  using Traits = detail::ScalarTraits<Number>;
  Number result = if_true;
  const Number other = if_false;
  for (int part = 0; part < Traits::parts; ++part) {
    Traits::part(result, part) =
        condition.blend(Traits::part(result, part), Traits::part(other, part));
  }
  return result;
}

}  // namespace marcher
