#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// A two-stage transistor amplifier: index 1, with a singular mass matrix that has no zero row
/// (Mazzia and Magherini 2008).
struct Transamp {
  using Vector = Eigen::Vector<double, 8>;
  static constexpr std::string_view name = "TRANSAMP";
  static constexpr double end_time = 0.2;
  static constexpr double rho = 1.0;

  void rhs(auto t, const auto& y, auto& f) const {
    using std::exp;
    using std::sin;
    constexpr double supply = 6.0;
    constexpr double thermal_voltage = 0.026;
    constexpr double alpha = 0.99;
    constexpr double beta = 1e-6;
    constexpr double resistance = 9000.0;
    const auto input = 0.1 * sin(200.0 * std::numbers::pi * t);
    const auto first = beta * (exp((y[1] - y[2]) / thermal_voltage) - 1.0);
    const auto second = beta * (exp((y[4] - y[5]) / thermal_voltage) - 1.0);
    f[0] = (y[0] - input) / 1000.0;
    f[1] = (2.0 * y[1] - supply) / resistance + (1.0 - alpha) * first;
    f[2] = y[2] / resistance - first;
    f[3] = (y[3] - supply) / resistance + alpha * first;
    f[4] = (2.0 * y[4] - supply) / resistance + (1.0 - alpha) * second;
    f[5] = y[5] / resistance - second;
    f[6] = (y[6] - supply) / resistance + alpha * second;
    f[7] = y[7] / resistance;
  }

  Eigen::Matrix<double, 8, 8> mass() const {
    const Eigen::Matrix2d between_nodes{{-1.0, 1.0}, {1.0, -1.0}};
    Eigen::Matrix<double, 8, 8> capacitance = Eigen::Matrix<double, 8, 8>::Zero();
    capacitance.block<2, 2>(0, 0) = 1e-6 * between_nodes;
    capacitance(2, 2) = -2e-6;
    capacitance.block<2, 2>(3, 3) = 3e-6 * between_nodes;
    capacitance(5, 5) = -4e-6;
    capacitance.block<2, 2>(6, 6) = 5e-6 * between_nodes;
    return capacitance;
  }

  static Vector start() { return Vector{0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0}; }

  static Vector reference() {
    return Vector{-0.5562145012262709e-2, 0.3006522471903042e1, 0.2849958788608128e1,
                  0.2926422536206241e1,   0.2704617865010554e1, 0.2761837778393145e1,
                  0.4770927631616772e1,   0.1236995868091548e1};
  }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
