#pragma once

#include <Eigen/Core>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// Van der Pol's oscillator with epsilon = 1e-6: stiff (Mazzia and Magherini 2008).
struct Vdpol {
  using Vector = Eigen::Vector2d;
  static constexpr std::string_view name = "VDPOL";
  static constexpr double end_time = 2.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = y[1];
    f[1] = 1e6 * ((1.0 - y[0] * y[0]) * y[1] - y[0]);
  }

  static Vector start() { return Vector{2.0, 0.0}; }

  static Vector reference() { return Vector{0.1706167732170483e1, -0.8928097010247975}; }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
