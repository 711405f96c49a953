#pragma once

#include <Eigen/Core>
#include <string_view>

#include "problems/digits.hpp"

namespace problems {

/// Robertson's reaction: stiff, and liable to blow up once y1 or y2 goes negative
/// (Mazzia and Magherini 2008).
struct Rober {
  using Vector = Eigen::Vector3d;
  static constexpr std::string_view name = "ROBER";
  static constexpr double end_time = 1e11;
  static constexpr double rho = 1e-4;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const auto slow = 0.04 * y[0];
    const auto fast = 1e4 * y[1] * y[2];
    const auto fastest = 3e7 * y[1] * y[1];
    f[0] = fast - slow;
    f[1] = slow - fast - fastest;
    f[2] = fastest;
  }

  static Vector start() { return Vector{1.0, 0.0, 0.0}; }

  static Vector reference() {
    return Vector{0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050};
  }

  static double digits(const Vector& y) { return mescd(y, reference(), rho); }
};

}  // namespace problems
