#pragma once

#include <Eigen/Core>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// The Oregonator, an oscillating reaction: stiff (Mazzia and Magherini 2008).
struct Orego {
  using Vector = Eigen::Vector3d;
  static constexpr std::string_view name = "OREGO";
  static constexpr double end_time = 360.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = 77.27 * (y[1] + y[0] * (1.0 - 8.375e-6 * y[0] - y[1]));
    f[1] = (y[2] - (1.0 + y[0]) * y[1]) / 77.27;
    f[2] = 0.161 * (y[0] - y[2]);
  }

  static Vector start() { return Vector{1.0, 2.0, 3.0}; }

  static Vector reference() {
    return Vector{0.1000814870318523e1, 0.1228178521549917e4, 0.1320554942846706e3};
  }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
