#pragma once

#include <Eigen/Core>
#include <cmath>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// The Akzo Nobel process: index 1, and undefined where a trial step makes y2 negative
/// (Mazzia and Magherini 2008).
struct Chemakzo {
  using Vector = Eigen::Vector<double, 6>;
  static constexpr std::string_view name = "CHEMAKZO";
  static constexpr double end_time = 180.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    using std::sqrt;
    balance(y, sqrt(y[1]), f);
  }

  /// The right side, given the square root of y2.
  static void balance(const auto& y, const auto& root, auto& f) {
    const auto square = y[0] * y[0];
    const auto r1 = 18.7 * square * square * root;
    const auto r2 = 0.58 * y[2] * y[3];
    const auto r3 = (0.58 / 34.4) * y[0] * y[4];
    const auto r4 = 0.09 * y[0] * y[3] * y[3];
    const auto r5 = 0.42 * y[5] * y[5] * root;
    const auto inflow = 3.3 * (0.9 / 737.0 - y[1]);
    f[0] = r2 - 2.0 * r1 - r3 - r4;
    f[1] = inflow - 0.5 * r1 - r4 - 0.5 * r5;
    f[2] = r1 - r2 + r3;
    f[3] = r3 - r2 - 2.0 * r4;
    f[4] = r2 - r3 + r5;
    f[5] = 115.83 * y[0] * y[3] - y[5];
  }

  Eigen::Matrix<double, 6, 6> mass() const {
    return Vector{1.0, 1.0, 1.0, 1.0, 1.0, 0.0}.asDiagonal();
  }

  static Vector start() { return Vector{0.444, 0.00123, 0.0, 0.007, 0.0, 0.35999964}; }

  static Vector reference() {
    return Vector{0.1150794920661702,    0.1203831471567715e-2, 0.1611562887407974,
                  0.3656156421249283e-3, 0.1708010885264404e-1, 0.4873531310307455e-2};
  }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
