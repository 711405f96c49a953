#pragma once

#include <Eigen/Core>
#include <cmath>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// A car axle on a bumpy road: index 3 (Mazzia and Magherini 2008). The unknowns are the positions
/// of the left and right wheels, their velocities, and two multipliers.
struct Caraxis {
  using Vector = Eigen::Vector<double, 10>;
  static constexpr std::string_view name = "CARAXIS";
  static constexpr double end_time = 3.0;
  static constexpr double rho = 1.0;

  static constexpr double wheel_mass = 5e-4;

  void rhs(auto t, const auto& y, auto& f) const {
    using std::sin;
    using std::sqrt;
    constexpr double rest_length = 0.5;
    const auto bump_y = 0.1 * sin(10.0 * t);
    const auto bump_x = sqrt(1.0 - bump_y * bump_y);
    const auto spring_x = y[2] - bump_x;
    const auto spring_y = y[3] - bump_y;
    const auto axle_x = y[0] - y[2];
    const auto axle_y = y[1] - y[3];
    const auto left = rest_length / sqrt(y[0] * y[0] + y[1] * y[1]) - 1.0;
    const auto right = rest_length / sqrt(spring_x * spring_x + spring_y * spring_y) - 1.0;
    for (int i = 0; i < 4; ++i) f[i] = y[4 + i];
    f[4] = left * y[0] + y[8] * bump_x + 2.0 * y[9] * axle_x;
    f[5] = left * y[1] + y[8] * bump_y + 2.0 * y[9] * axle_y - wheel_mass;  // gravity is 1
    f[6] = right * spring_x - 2.0 * y[9] * axle_x;
    f[7] = right * spring_y - 2.0 * y[9] * axle_y - wheel_mass;
    f[8] = bump_x * y[0] + bump_y * y[1];
    f[9] = axle_x * axle_x + axle_y * axle_y - 1.0;
  }

  Eigen::Matrix<double, 10, 10> mass() const {
    Vector diagonal = Vector::Zero();
    diagonal.head<4>().setOnes();
    diagonal.segment<4>(4).setConstant(wheel_mass);
    return diagonal.asDiagonal();
  }

  Eigen::VectorXi indices() const { return Eigen::VectorXi{{1, 1, 1, 1, 2, 2, 2, 2, 3, 3}}; }

  static Vector start() { return Vector{0.0, 0.5, 1.0, 0.5, -0.5, 0.0, -0.5, 0.0, 0.0, 0.0}; }

  /// The positions only: a direct index-3 integration loses digits in the other unknowns.
  static Eigen::Vector<double, 4> reference() {
    return Eigen::Vector<double, 4>{0.493455784275402809122e-1, 0.496989460230171153861,
                                    0.104174252488542151681e1, 0.373911027265361256927};
  }

  static Vector whole_reference() {
    Vector y;
    y << reference(), -0.770583684040972357970e-1, 0.744686658723778553466e-2,
        0.175568157537232222276e-1, 0.770341043779251976443, -0.473688659084893324729e-2,
        -0.110468033125734368808e-2;
    return y;
  }

  static double digits(const Vector& y) { return mescd(y.head<4>(), reference(), rho); }
};

}  // namespace problems
