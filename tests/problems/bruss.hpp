#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <numbers>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// The Brusselator with diffusion along a line (Hairer and Wanner 1996): stiff and banded.
/// The unknowns are u and v at each interior point in turn; the state's size sets the mesh.
struct Bruss {
  using Vector = Eigen::VectorXd;
  static constexpr std::string_view name = "BRUSS";
  static constexpr double end_time = 10.0;
  static constexpr double rho = 1.0;

  static double diffusion(Eigen::Index unknowns) {
    const double intervals = 0.5 * static_cast<double>(unknowns) + 1.0;
    return intervals * intervals / 50.0;
  }

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const Eigen::Index size = y.size();
    const double c = diffusion(size);
    const auto point = [&](Eigen::Index i, const auto& u_neighbours, const auto& v_neighbours) {
      const auto reaction = y[i] * y[i] * y[i + 1];
      f[i] = 1.0 + reaction - 4.0 * y[i] + c * (u_neighbours - 2.0 * y[i]);
      f[i + 1] = 3.0 * y[i] - reaction + c * (v_neighbours - 2.0 * y[i + 1]);
    };
    point(0, 1.0 + y[2], 3.0 + y[3]);  // u = 1 and v = 3 at both ends
    for (Eigen::Index i = 2; i < size - 2; i += 2) {
      point(i, y[i - 2] + y[i + 2], y[i - 1] + y[i + 3]);
    }
    point(size - 2, y[size - 4] + 1.0, y[size - 3] + 3.0);
  }

  /// Needs two points or more.
  static Vector start(Eigen::Index points = 500) {
    Vector y(2 * points);
    for (Eigen::Index i = 0; i < points; ++i) {
      const double x = static_cast<double>(i + 1) / static_cast<double>(points + 1);
      y[2 * i] = 1.0 + 0.5 * std::sin(2.0 * std::numbers::pi * x);
      y[2 * i + 1] = 3.0;
    }
    return y;
  }

  /// u and v at points 50, 125, 250, 375 and 450 of 500. RADAU5 and CVODE agree on 11 digits.
  static Vector reference() {
    return Vector{{0.762442104257, 3.247677121244, 0.539582357900, 3.458657216774, 0.442684152668,
                   3.526669239591, 0.538304257459, 3.473474126030, 0.759171730536, 3.259308758423}};
  }

  static double digits(const Vector& y) {
    constexpr std::array probes{98, 99, 248, 249, 498, 499, 748, 749, 898, 899};
    return mescd(y(probes), reference(), rho);
  }
};

}  // namespace problems
