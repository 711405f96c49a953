#pragma once

// Motions that are not stiff, or stiff only in places.

#include <Eigen/Core>
#include <cmath>
#include <string_view>

namespace problems {

using std::cos, std::exp, std::sin, std::sqrt;

/// A closed orbit about the earth and the moon (Hairer, Norsett and Wanner 1993).
struct Arenstorf {
  using Vector = Eigen::Vector<double, 4>;
  static constexpr std::string_view name = "ARENSTORF";
  static constexpr double end_time = 17.06521656;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    constexpr double moon = 0.012277471;
    const auto pull = [&](double mass, const auto& x) {
      const auto square = x * x + y[1] * y[1];
      return mass / (square * sqrt(square));
    };
    const auto by_earth = pull(1 - moon, y[0] + moon);
    const auto by_moon = pull(moon, y[0] + moon - 1.0);
    f[0] = y[2];
    f[1] = y[3];
    f[2] = y[0] + 2.0 * y[3] - by_earth * (y[0] + moon) - by_moon * (y[0] + moon - 1.0);
    f[3] = y[1] - 2.0 * y[2] - (by_earth + by_moon) * y[1];
  }
  static Vector start() { return Vector{0.994, 0.0, 0.0, -2.00158510637908}; }
};

/// Lorenz (1963).
struct Lorenz {
  using Vector = Eigen::Vector<double, 3>;
  static constexpr std::string_view name = "LORENZ";
  static constexpr double end_time = 10.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = 10.0 * (y[1] - y[0]);
    f[1] = y[0] * (28.0 - y[2]) - y[1];
    f[2] = y[0] * y[1] - (8.0 / 3) * y[2];
  }
  static Vector start() { return Vector{-8.0, 8.0, 27.0}; }
};

/// Two pendulums, which a viscous clutch joins for a part of each of its periods.
struct Clutch {
  using Vector = Eigen::Vector<double, 4>;
  static constexpr std::string_view name = "CLUTCH";
  static constexpr double end_time = 60.0;
  static constexpr double rho = 1.0;

  void rhs(auto t, const auto& y, auto& f) const {
    const auto torque = 1e6 * exp(15.0 * (sin(0.2 * t) - 1.0)) * (y[3] - y[2]);
    f[0] = y[2];
    f[1] = y[3];
    f[2] = torque - sin(y[0]);
    f[3] = -torque - 4.0 * sin(y[1]);
  }
  static Vector start() { return Vector{2.0, -1.0, 0.0, 0.0}; }
};

}  // namespace problems
