#pragma once

#include <Eigen/Core>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// The response of plants to high irradiance: stiff (Mazzia and Magherini 2008).
struct Hires {
  using Vector = Eigen::Vector<double, 8>;
  static constexpr std::string_view name = "HIRES";
  static constexpr double end_time = 321.8122;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto binding = 280.0 * y[5] * y[7];
    f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
    f[1] = 1.71 * y[0] - 8.75 * y[1];
    f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
    f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
    f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
    f[5] = 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6] - binding;
    f[6] = binding - 1.81 * y[6];
    f[7] = 1.81 * y[6] - binding;
  }

  static Vector start() { return Vector{1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057}; }

  static Vector reference() {
    return Vector{0.7371312573325668e-3, 0.1442485726316185e-3, 0.5888729740967575e-4,
                  0.1175651343283149e-2, 0.2386356198831331e-2, 0.6238968252742796e-2,
                  0.2849998395185769e-2, 0.2850001604814231e-2};
  }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
