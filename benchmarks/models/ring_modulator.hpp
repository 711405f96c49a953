#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>
#include <string_view>

namespace problems {

/// Four diodes that mix two signals, with parasitic ringing (Horneber 1976; Mazzia and Magherini
/// 2008), over one period of the carrier.
struct RingModulator {
  using Vector = Eigen::Vector<double, 15>;
  static constexpr std::string_view name = "RING";
  static constexpr double end_time = 1e-4;
  static constexpr double rho = 1.0;

  void rhs(auto t, const auto& y, auto& f) const {
    using std::exp, std::sin, std::numbers::pi;
    const auto diode = [](const auto& voltage) {
      return 40.67286402e-9 * (exp(17.7493332 * voltage) - 1.0);
    };
    const auto bias = y[6] + 2.0 * sin(20000 * pi * t);
    const auto q1 = diode(y[2] - y[4] - bias);
    const auto q2 = diode(y[5] - y[3] - bias);
    const auto q3 = diode(y[3] + y[4] + bias);
    const auto q4 = diode(bias - y[2] - y[5]);
    f[0] = 6.25e7 * (y[7] - 0.5 * y[9] + 0.5 * y[10] + y[13] - 4e-5 * y[0]);
    f[1] = 6.25e7 * (y[8] - 0.5 * y[11] + 0.5 * y[12] + y[14] - 4e-5 * y[1]);
    f[2] = 5e11 * (y[9] - q1 + q4);
    f[3] = 5e11 * (q2 - q3 - y[10]);
    f[4] = 5e11 * (y[11] + q1 - q3);
    f[5] = 5e11 * (q4 - q2 - y[12]);
    f[6] = 1e8 * (q1 + q2 - q3 - q4 - 0.02 * y[6]);
    f[7] = (-1 / 4.45) * y[0];
    f[8] = (-1 / 4.45) * y[1];
    f[9] = 2000.0 * (0.5 * y[0] - y[2] - 17.3 * y[9]);
    f[10] = 2000.0 * (y[3] - 0.5 * y[0] - 17.3 * y[10]);
    f[11] = 2000.0 * (0.5 * y[1] - y[4] - 17.3 * y[11]);
    f[12] = 2000.0 * (y[5] - 0.5 * y[1] - 17.3 * y[12]);
    f[13] = 500.0 * (0.5 * sin(2000 * pi * t) - y[0] - 86.3 * y[13]);
    f[14] = -500.0 * (y[1] + 636.3 * y[14]);
  }

  static Vector start() { return Vector::Zero(); }
};

}  // namespace problems
