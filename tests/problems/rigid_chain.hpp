#pragma once

#include <Eigen/Core>
#include <cmath>

namespace problems {

/// Unit masses on links of unit length in the plane, the first hinged at the origin. Each has the
/// unknowns (x, y, u, v, tension).
struct RigidChain {
  int links;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    for (int at = 0; at < 5 * links; at += 5) {
      f[at + 4] = -1;
      for (int axis = at; axis < at + 2; ++axis) {
        const auto link = at == 0 ? y[axis] : y[axis] - y[axis - 5];
        const auto pull = y[at + 4] * link;
        f[axis] = y[axis + 2];
        f[axis + 2] = -pull;
        if (at > 0) f[axis - 3] += pull;
        f[at + 4] += link * link;
      }
    }
  }
  [[nodiscard]] Eigen::VectorXd mass() const {
    return Eigen::VectorXd{{1, 1, 1, 1, 0}}.replicate(links, 1);
  }

  /// Too long, and slack.
  [[nodiscard]] Eigen::VectorXd guess() const {
    Eigen::VectorXd y(5 * links);
    for (Eigen::Index k = 1; k <= links; ++k) {
      const auto radius = static_cast<double>(k);
      y.segment(5 * k - 5, 5) << 1.01 * radius, 0, 0, radius, 0;
    }
    return y;
  }

  /// It turns as a rigid body.
  [[nodiscard]] Eigen::VectorXd exact(double t) const {
    Eigen::VectorXd y(5 * links);
    for (Eigen::Index k = 1; k <= links; ++k) {
      const auto r = static_cast<double>(k);
      y.segment(5 * k - 5, 5) << r * std::cos(t), r * std::sin(t), -r * std::sin(t),
          r * std::cos(t), (links * (links + 1.0) - r * (r - 1)) / 2;
    }
    return y;
  }
};

}  // namespace problems
