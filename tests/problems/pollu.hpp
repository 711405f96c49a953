#pragma once

#include <Eigen/Core>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// Air pollution, with 20 species and 25 reactions: stiff (Mazzia and Magherini 2008).
struct Pollu {
  using Vector = Eigen::Vector<double, 20>;
  static constexpr std::string_view name = "POLLU";
  static constexpr double end_time = 60.0;
  static constexpr double rho = 1.0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto r1 = 0.35 * y[0];
    const auto r2 = 26.6 * y[1] * y[3];
    const auto r3 = 12300.0 * y[1] * y[4];
    const auto r4 = 8.6e-4 * y[6];
    const auto r5 = 8.2e-4 * y[6];
    const auto r6 = 15000.0 * y[5] * y[6];
    const auto r7 = 1.3e-4 * y[8];
    const auto r8 = 24000.0 * y[5] * y[8];
    const auto r9 = 16500.0 * y[1] * y[10];
    const auto r10 = 9000.0 * y[0] * y[10];
    const auto r11 = 0.022 * y[12];
    const auto r12 = 12000.0 * y[1] * y[9];
    const auto r13 = 1.88 * y[13];
    const auto r14 = 16300.0 * y[0] * y[5];
    const auto r15 = 4.8e6 * y[2];
    const auto r16 = 3.5e-4 * y[3];
    const auto r17 = 0.0175 * y[3];
    const auto r18 = 1e8 * y[15];
    const auto r19 = 4.44e11 * y[15];
    const auto r20 = 1240.0 * y[5] * y[16];
    const auto r21 = 2.1 * y[18];
    const auto r22 = 5.78 * y[18];
    const auto r23 = 0.0474 * y[0] * y[3];
    const auto r24 = 1780.0 * y[0] * y[18];
    const auto r25 = 3.12 * y[19];
    f[0] = (r2 + r3 + r9 + r11 + r12 + r22 + r25) - (r1 + r10 + r14 + r23 + r24);
    f[1] = (r1 + r21) - (r2 + r3 + r9 + r12);
    f[2] = (r1 + r17 + r19 + r22) - r15;
    f[3] = r15 - (r2 + r16 + r17 + r23);
    f[4] = (2.0 * r4 + r6 + r7 + r13 + r20) - r3;
    f[5] = (r3 + 2.0 * r18) - (r6 + r8 + r14 + r20);
    f[6] = r13 - (r4 + r5 + r6);
    f[7] = r4 + r5 + r6 + r7;
    f[8] = -(r7 + r8);
    f[9] = (r7 + r9) - r12;
    f[10] = (r8 + r11) - (r9 + r10);
    f[11] = r9;
    f[12] = r10 - r11;
    f[13] = r12 - r13;
    f[14] = r14;
    f[15] = r16 - (r18 + r19);
    f[16] = -r20;
    f[17] = r20;
    f[18] = (r23 + r25) - (r21 + r22 + r24);
    f[19] = r24 - r25;
  }

  static Vector start() {
    return Vector{0.0, 0.2, 0.0, 0.04, 0.0, 0.0, 0.1,   0.3, 0.01, 0.0,
                  0.0, 0.0, 0.0, 0.0,  0.0, 0.0, 0.007, 0.0, 0.0,  0.0};
  }

  static Vector reference() {
    return Vector{
        0.5646255480022769e-1, 0.1342484130422339,    0.4139734331099427e-8, 0.5523140207484359e-2,
        0.2018977262302196e-6, 0.1464541863493966e-6, 0.7784249118997964e-1, 0.3245075353396018,
        0.7494013383880406e-2, 0.1622293157301561e-7, 0.1135863833257075e-7, 0.2230505975721359e-2,
        0.2087162882798630e-3, 0.1396921016840158e-4, 0.8964884856898295e-2, 0.4352846369330103e-17,
        0.6899219696263405e-2, 0.1007803037365946e-3, 0.1772146513969984e-5, 0.5682943292316392e-4};
  }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
