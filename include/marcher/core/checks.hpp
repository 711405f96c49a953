#pragma once

// What the author of a model needs to reject bad input in the library's own manner.

#include <string_view>

#include <marcher/core/scalar.hpp>
#include <marcher/core/text.hpp>

namespace marcher {

/// Also for dual numbers, and under -ffast-math.
template <detail::ScalarNumber Number>
bool is_finite_number(const Number& number) {
  return detail::is_finite(number);
}

/// Throws std::invalid_argument, as in refuse_input({"node ", 3, " is loose"}).
[[noreturn]] inline void refuse_input(std::initializer_list<detail::Phrase> phrases) {
  detail::refuse(phrases);
}

/// Refuses a parameter, by name, unless it is finite and `valid`. `rule` says what it must be.
inline void check_parameter(std::string_view name, double value, bool valid = true,
                            std::string_view rule = "valid") {
  if (!is_finite_number(value)) refuse_input({name, " must be finite, but is ", value});
  if (!valid) refuse_input({name, " must be ", rule, ", but is ", value});
}

}  // namespace marcher
