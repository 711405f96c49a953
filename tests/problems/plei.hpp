#pragma once

#include <Eigen/Core>
#include <cmath>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// Seven bodies in a plane, of masses 1 to 7: not stiff (Mazzia and Magherini 2008).
/// The unknowns are all x, all y, then their velocities in the same order.
struct Plei {
  using Vector = Eigen::Vector<double, 28>;
  static constexpr std::string_view name = "PLEI";
  static constexpr double end_time = 3.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    using std::sqrt;
    constexpr int bodies = 7;
    f.head(2 * bodies) = y.tail(2 * bodies);
    f.tail(2 * bodies).setZero();
    for (int i = 0; i < bodies; ++i) {
      for (int j = i + 1; j < bodies; ++j) {
        const auto dx = y[j] - y[i];
        const auto dy = y[bodies + j] - y[bodies + i];
        const auto square = dx * dx + dy * dy;
        const auto pull = 1.0 / (square * sqrt(square));
        f[2 * bodies + i] += (j + 1.0) * pull * dx;
        f[3 * bodies + i] += (j + 1.0) * pull * dy;
        f[2 * bodies + j] -= (i + 1.0) * pull * dx;
        f[3 * bodies + j] -= (i + 1.0) * pull * dy;
      }
    }
  }

  static Vector start() {
    return Vector{3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0,  3.0, -3.0, 2.0, 0.0,   0.0, -4.0, 4.0,
                  0.0, 0.0, 0.0,  0.0,  0.0, 1.75, -1.5, 0.0, 0.0,  0.0, -1.25, 1.0, 0.0,  0.0};
  }

  static Vector reference() {
    return Vector{
        0.3706139143970502,    0.3237284092057233e1,  -0.3222559032418324e1, 0.6597091455775310,
        0.3425581707156584,    0.1562172101400631e1,  -0.7003092922212495,   -0.3943437585517392e1,
        -0.3271380973972550e1, 0.5225081843456543e1,  -0.2590612434977470e1, 0.1198213693392275e1,
        -0.2429682344935824,   0.1091449240428980e1,  0.3417003806314313e1,  0.1354584501625501e1,
        -0.2590065597810775e1, 0.2025053734714242e1,  -0.1155815100160448e1, -0.8072988170223021,
        0.5952396354208710,    -0.3741244961234010e1, 0.3773459685750630,    0.9386858869551073,
        0.3667922227200571,    -0.3474046353808490,   0.2344915448180937e1,  -0.1947020434263292e1};
  }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
