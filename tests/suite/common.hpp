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

/// The methods that most users take, in both shapes. Those that damp also take stiff problems.
inline bool is_common(const AnyMethod& method) {
  return method.name == "Automatic" || method.name == "Radau" || method.name == "Bdf" ||
         method.name == "Rosenbrock" || method.name == "Esdirk" || method.name == "Tsitouras5" ||
         method.name == "DormandPrince8";
}
inline bool is_common_and_stiff(const AnyMethod& method) {
  return is_common(method) && method.damps;
}

/// The last state of a run that must have succeeded.
inline Vector result_of(const Solution& run) {
  REQUIRE_MESSAGE(run.ok(), run.message());
  return run.final_state();
}

inline auto passes(Eigen::Index component, double level) {
  return [=](double, const Vector& y) { return y[component] - level; };
}
inline void idle(double /*t*/, Vector& /*y*/) {}

inline bool is_any(const AnyMethod& method) { return method.takes<Ode>(); }

inline bool is_stiff(const AnyMethod& method) { return method.adaptive && method.index > 0; }

}  // namespace support
