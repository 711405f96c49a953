#pragma once

#include <doctest/doctest.h>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace any_index_tests {

using Eigen::VectorXd;
using Options = marcher::Options<>;
using Solution = marcher::Solution<>;
using List = std::vector<int>;

inline double digits(const VectorXd& found, const VectorXd& exact) {
  return -std::log10(((found - exact).array().abs() / (1 + exact.array().abs())).maxCoeff() +
                     1e-300);
}

inline VectorXd result_of(const Solution& run) {
  REQUIRE_MESSAGE(run.ok(), run.message());
  return run.final_state();
}

inline Options at(double tolerance) { return {.rtol = tolerance, .atol = tolerance}; }

/// Unknowns (x, y, u, v, tension), with x and u in a unit of their own.
struct Pendulum {
  double unit = 1;
  double length = 1;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f << y[2], y[3], -y[4] * y[0], -y[4] * y[1] - 9.81,
        y[0] * y[0] * (unit * unit) + y[1] * y[1] - length * length;
  }
  static VectorXd mass() { return VectorXd{{1, 1, 1, 1, 0}}; }
  static marcher::Names names() {
    return {{"x", "y", "u", "v", "tension"}, {"", "", "", "", "rod"}};
  }
};

/// A source in a loop of capacitors, and a floating capacitor: four potentials and a current. The
/// source gains 1 at `jump_time`.
struct Circuit {
  double jump_time = 1e9;

  void residual(auto t, const auto& e, const auto& rate, auto& r) const {
    using std::sin;
    const auto first = rate[0] - rate[1];
    const auto third = rate[2] - rate[3];
    const auto resistor = e[1] - e[2];
    r << first + e[4], 2 * rate[1] - first + resistor, third - resistor, e[3] / 2 - third,
        e[0] - sin(t) - (t > jump_time ? 1 : 0);
  }
};

/// M y' = A y + b sin(w t + phase).
struct Linear {
  Eigen::MatrixXd inertia;
  Eigen::MatrixXd matrix;
  VectorXd load;
  double frequency = 1;
  double phase = 0;

  void rhs(auto t, const auto& y, auto& f) const {
    using std::sin;
    const auto input = sin(frequency * t + phase);
    for (Eigen::Index row = 0; row < y.size(); ++row) {
      f[row] = load[row] * input;
      for (Eigen::Index column = 0; column < y.size(); ++column) {
        if (matrix(row, column) != 0) f[row] += matrix(row, column) * y[column];
      }
    }
  }
  [[nodiscard]] const Eigen::MatrixXd& mass() const { return inertia; }
};

}  // namespace any_index_tests
