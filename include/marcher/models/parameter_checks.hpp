#pragma once

#include <string_view>

#include <marcher/core/scalar.hpp>
#include <marcher/core/text.hpp>

namespace marcher::detail {

/// Refuses a model's parameter, by name, unless it is finite and `valid`.
inline void check_parameter(std::string_view name, double value, bool valid,
                            std::string_view rule) {
  if (!is_finite(value)) refuse({name, " must be finite, but is ", value});
  if (!valid) refuse({name, " must be ", rule, ", but is ", value});
}

inline void check_positive_parameter(std::string_view name, double value) {
  check_parameter(name, value, value > 0.0, "positive");
}

}  // namespace marcher::detail
