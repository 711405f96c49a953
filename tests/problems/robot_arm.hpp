#pragma once

#include <Eigen/Core>
#include <cmath>

namespace problems {

/// A two-link arm with an elastic joint, whose tip follows a path: index 5 (Campbell and
/// Griepentrog 1995). The unknowns are three angles, their rates and two torques.
struct RobotArm {
  void rhs(auto t, const auto& y, auto& f) const {
    using std::cos, std::exp, std::sin;
    const auto inertia = 2 - cos(y[2]) * cos(y[2]);
    const auto a = 2 / inertia;
    const auto b = cos(y[2]) / inertia;
    const auto p = sin(y[2]) / inertia;
    const auto q = p * cos(y[2]);
    const auto spin = (y[3] + y[5]) * (y[3] + y[5]);
    const auto swing = 2 * p * spin + q * y[3] * y[3];
    const auto twist = 2 * y[2] - y[1];
    const auto drive = y[6] - y[7];
    f.head(3) = y.segment(3, 3);
    f[3] = swing + twist * (a + 2 * b) + a * drive;
    f[4] = -swing + twist * (1 - 3 * a - 2 * b) - a * drive + y[7];
    f[5] = -swing + twist * (a - 9 * b) - 2 * p * y[3] * y[3] - q * spin - (a + b) * drive;
    f[6] = cos(y[0]) + cos(y[0] + y[2]) - cos(1 - exp(t)) - cos(1 - t);
    f[7] = sin(y[0]) + sin(y[0] + y[2]) - sin(1 - exp(t)) - sin(1 - t);
  }
  static Eigen::VectorXd mass() { return Eigen::VectorXd{{1, 1, 1, 1, 1, 1, 0, 0}}; }
};

}  // namespace problems
