#pragma once

#include <doctest/doctest.h>

#include "support/any_method.hpp"

namespace support {

inline Options tight() { return {.rtol = 1e-8, .atol = 1e-10}; }

inline Ode decay(double rate = 1) {
  return ode([rate](auto, const auto& y, auto& f) {
    for (Eigen::Index row = 0; row < y.size(); ++row) f[row] = -rate * y[row];
  });
}

/// Local error control lets the global error of a method of order 2 or less run further.
inline double accuracy(const AnyMethod& method) {
  return method.order <= 2 && method.name != "Bdf" ? 1e-4 : 1e-5;
}

inline bool is_any(const AnyMethod& method) { return method.takes<Ode>(); }

inline bool is_stiff(const AnyMethod& method) { return method.adaptive && method.index > 0; }

}  // namespace support
