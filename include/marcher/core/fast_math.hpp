#pragma once

#include <limits>

#include <marcher/core/text.hpp>

namespace marcher::detail {

/// What a model may do to say that its argument is outside its domain.
inline double undefined_value() { return std::numeric_limits<double>::quiet_NaN(); }

/// Under -ffast-math some compilers put any number for a NaN that a function takes or returns. No
/// test could then tell a failed step from a good one.
inline void require_visible_nan() {
  const double zero = opaque(0.0);
  if (is_finite(opaque(&undefined_value)()) || is_finite(zero / opaque(zero + zero)) ||
      is_finite(infinity()) || is_finite(not_a_number())) {
    refuse({"this build cannot detect NaN; add -fno-finite-math-only after -ffast-math or -Ofast"});
  }
}

}  // namespace marcher::detail
