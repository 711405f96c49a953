#pragma once

#include <Eigen/Core>
#include <cmath>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// Andrews' squeezing mechanism: index 3 (Mazzia and Magherini 2008), whose symbols are kept.
/// The unknowns are seven angles q, their velocities v and accelerations w, and six multipliers.
struct Andrews {
  using Vector = Eigen::Vector<double, 27>;
  static constexpr std::string_view name = "ANDREWS";
  static constexpr double end_time = 0.03;
  static constexpr double rho = 1.0;

  static constexpr double m1 = 0.04325, m2 = 0.00365, m3 = 0.02373, m4 = 0.00706, m5 = 0.07050,
                          m6 = 0.00706, m7 = 0.05498;
  static constexpr double i1 = 2.194e-6, i2 = 4.410e-7, i3 = 5.255e-6, i4 = 5.667e-7, i5 = 1.169e-5,
                          i6 = 5.667e-7, i7 = 1.912e-5;
  static constexpr double xa = -0.06934, ya = -0.00227, xb = -0.03635, yb = 0.03273, xc = 0.014,
                          yc = 0.072;
  static constexpr double d = 0.028, da = 0.0115, e = 0.02, ea = 0.01421, rr = 0.007, ra = 0.00092;
  static constexpr double ss = 0.035, sa = 0.01874, sb = 0.01043, sc = 0.018, sd = 0.02,
                          ta = 0.02308, tb = 0.00916;
  static constexpr double u = 0.04, ua = 0.01228, ub = 0.00449, zf = 0.02, zt = 0.04, fa = 0.01421;
  static constexpr double c0 = 4530.0, l0 = 0.07785, torque = 0.033;
  static constexpr double ee = e - ea, zz = zf - fa;

  /// q' = v, v' = w, 0 = A(q) w - F(q, v) + G(q)^T lambda, 0 = g(q), where G = dg/dq.
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f.head(14) = y.segment(7, 14);
    auto balance = f.segment(14, 7);
    auto closure = f.tail(6);
    set_inertia(y.head(7), y.segment(14, 7), balance);
    subtract_forces(y.head(7), y.segment(7, 7), balance);
    constrain(y.head(7), y.tail(6), balance, closure);
  }

  static void set_inertia(const auto& q, const auto& w, auto& balance) {
    using std::cos;
    using std::sin;
    const auto crank = m2 * da * rr * cos(q[1]);
    const auto upper = m4 * ee * zt * sin(q[3]);
    const auto lower = m6 * zz * u * sin(q[5]);
    constexpr double a22 = m2 * da * da + i2;
    constexpr double a33 = m3 * (sa * sa + sb * sb) + i3;
    constexpr double a44 = m4 * ee * ee + i4;
    constexpr double a66 = m6 * zz * zz + i6;
    const auto a11 = m1 * ra * ra + m2 * rr * rr + i1 + a22 - 2.0 * crank;
    const auto a55 = m4 * zt * zt + m5 * (ta * ta + tb * tb) + i5 + a44 + 2.0 * upper;
    const auto a77 = m6 * u * u + m7 * (ua * ua + ub * ub) + i7 + a66 - 2.0 * lower;
    balance[0] = a11 * w[0] + (a22 - crank) * w[1];
    balance[1] = (a22 - crank) * w[0] + a22 * w[1];
    balance[2] = a33 * w[2];
    balance[3] = a44 * w[3] + (a44 + upper) * w[4];
    balance[4] = (a44 + upper) * w[3] + a55 * w[4];
    balance[5] = a66 * w[5] + (a66 - lower) * w[6];
    balance[6] = (a66 - lower) * w[5] + a77 * w[6];
  }

  static void subtract_forces(const auto& q, const auto& v, auto& balance) {
    using std::cos;
    using std::sin;
    using std::sqrt;
    const auto arm_x = sd * cos(q[2]) + sc * sin(q[2]);
    const auto arm_y = sd * sin(q[2]) - sc * cos(q[2]);
    const auto spring_x = xb + arm_x - xc;
    const auto spring_y = yb + arm_y - yc;
    const auto pull = c0 * (l0 / sqrt(spring_x * spring_x + spring_y * spring_y) - 1.0);
    const auto crank = m2 * da * rr * sin(q[1]);
    const auto upper = m4 * zt * ee * cos(q[3]);
    const auto lower = m6 * u * zz * cos(q[5]);
    balance[0] -= torque - crank * v[1] * (v[1] + 2.0 * v[0]);
    balance[1] -= crank * v[0] * v[0];
    balance[2] -= pull * (arm_x * spring_y - arm_y * spring_x);
    balance[3] -= upper * v[4] * v[4];
    balance[4] += upper * v[3] * (v[3] + 2.0 * v[4]);
    balance[5] += lower * v[6] * v[6];
    balance[6] -= lower * v[5] * (v[5] + 2.0 * v[6]);
  }

  /// Three chains of links meet the crank at one joint. Sets g and adds G^T lambda.
  static void constrain(const auto& q, const auto& lambda, auto& balance, auto& closure) {
    using std::cos;
    using std::sin;
    const auto rod_x = d * cos(q[0] + q[1]);
    const auto rod_y = d * sin(q[0] + q[1]);
    const auto joint_x = rr * cos(q[0]) - rod_x;
    const auto joint_y = rr * sin(q[0]) - rod_y;
    const auto upper_x = e * sin(q[3] + q[4]);
    const auto upper_y = e * cos(q[3] + q[4]);
    const auto lower_x = zf * cos(q[5] + q[6]);
    const auto lower_y = zf * sin(q[5] + q[6]);
    closure[0] = joint_x - ss * sin(q[2]) - xb;
    closure[1] = joint_y + ss * cos(q[2]) - yb;
    closure[2] = joint_x - upper_x - zt * cos(q[4]) - xa;
    closure[3] = joint_y + upper_y - zt * sin(q[4]) - ya;
    closure[4] = joint_x - lower_x - u * sin(q[6]) - xa;
    closure[5] = joint_y - lower_y + u * cos(q[6]) - ya;

    const auto force_x = lambda[0] + lambda[2] + lambda[4];
    const auto force_y = lambda[1] + lambda[3] + lambda[5];
    const auto upper = upper_y * lambda[2] + upper_x * lambda[3];
    const auto lower = lower_y * lambda[4] - lower_x * lambda[5];
    balance[0] += joint_x * force_y - joint_y * force_x;
    balance[1] += rod_y * force_x - rod_x * force_y;
    balance[2] -= ss * (cos(q[2]) * lambda[0] + sin(q[2]) * lambda[1]);
    balance[3] -= upper;
    balance[4] += zt * (sin(q[4]) * lambda[2] - cos(q[4]) * lambda[3]) - upper;
    balance[5] += lower;
    balance[6] += lower - u * (cos(q[6]) * lambda[4] + sin(q[6]) * lambda[5]);
  }

  Eigen::Matrix<double, 27, 27> mass() const {
    Vector diagonal = Vector::Zero();
    diagonal.head<14>().setOnes();
    return diagonal.asDiagonal();
  }

  Eigen::VectorXi indices() const {
    Eigen::VectorXi index = Eigen::VectorXi::Constant(27, 3);
    index.head<7>().setConstant(1);
    index.segment<7>(7).setConstant(2);
    return index;
  }

  static Vector start() {
    return Vector{-0.0617138900142764496358948458001,
                  0.0,
                  0.455279819163070380255912382449,
                  0.222668390165885884674473185609,
                  0.487364979543842550225598953530,
                  -0.222668390165885884674473185609,
                  1.23054744454982119249735015568,
                  0.0,
                  0.0,
                  0.0,
                  0.0,
                  0.0,
                  0.0,
                  0.0,
                  14222.4439199541138705911625887,
                  -10666.8329399655854029433719415,
                  0.0,
                  0.0,
                  0.0,
                  0.0,
                  0.0,
                  98.5668703962410896057654982170,
                  -6.12268834425566265503114393122,
                  0.0,
                  0.0,
                  0.0,
                  0.0};
  }

  /// The positions only: a direct index-3 integration loses digits in the other unknowns.
  static Eigen::Vector<double, 7> reference() {
    return Eigen::Vector<double, 7>{
        0.1581077119629904e2, -0.1575637105984298e2, 0.4082224013073101e-1, -0.5347301163226948,
        0.5244099658805304,   0.5347301163226948,    0.1048080741042263e1};
  }

  /// All unknowns, to 10 digits, from the differentiated equations. The published accelerations and
  /// multipliers have only 6.
  static Vector whole_reference() {
    return Vector{15.8107712,   -15.75637106, 0.04082224012, -0.5347301163, 0.5244099659,
                  0.5347301163, 1.048080741,  1139.920302,   -1424.379295,  11.03291191,
                  19.2933741,   0.5735699148, -19.2933741,   0.3231791492,  -24631.76312,
                  51850.31964,  324102.6007,  566749.422,    16743.63542,   -566749.422,
                  9826.507802,  199.1753481,  -29.75530997,  23.06654361,   31.45272528,
                  22.64249479,  11.61739235};
  }

  static double digits(const Vector& y) { return mescd(y.head<7>(), reference(), rho); }
};

}  // namespace problems
