#pragma once

#include <Eigen/Core>
#include <string_view>

#include "problems/rober.hpp"

namespace problems {

/// Robertson's reaction with conservation of mass for its third equation: index 1, same solution.
struct RoberDae : Rober {
  static constexpr std::string_view name = "ROBER-DAE";

  void rhs(auto t, const auto& y, auto& f) const {
    Rober::rhs(t, y, f);
    f[2] = y[0] + y[1] + y[2] - 1.0;
  }

  Eigen::Matrix3d mass() const { return Vector{1.0, 1.0, 0.0}.asDiagonal(); }
};

}  // namespace problems
