#pragma once

// What the author of a model needs to reject bad input in the library's own manner.

#include <string_view>

#include <marcher/core/scalar.hpp>
#include <marcher/core/text.hpp>

namespace marcher {

using detail::is_finite;  ///< also for dual numbers, and under -ffast-math
using detail::refuse;     ///< throws std::invalid_argument, as in refuse({"node ", 3, " is loose"})

/// Refuses a parameter, by name, unless it is finite and `valid`. `rule` says what it must be.
inline void check_parameter(std::string_view name, double value, bool valid = true,
                            std::string_view rule = "valid") {
  if (!is_finite(value)) refuse({name, " must be finite, but is ", value});
  if (!valid) refuse({name, " must be ", rule, ", but is ", value});
}

}  // namespace marcher
