#pragma once

// Mechanisms in redundant coordinates, and the same in minimal ones.

#include <Eigen/Geometry>
#include <array>
#include <cmath>

#include "mechanics/common.hpp"

namespace mechanics {

using Eigen::VectorXd;
using std::cos, std::sin;

/// Two bobs of masses 1 and 2 on rods of length 1, under a gravity of 1.
struct CartesianPendulums {
  static Eigen::Vector4d mass() { return {1, 1, 2, 2}; }
  static auto potential(const auto& q) { return q[1] + 2 * q[3]; }
  static auto constraints(const auto& q) {
    const auto x = q[2] - q[0];
    const auto y = q[3] - q[1];
    return std::array{q[0] * q[0] + q[1] * q[1] - 1, x * x + y * y - 1};
  }
};

/// In the angles from the hanging position.
struct AngularPendulums {
  static auto lagrangian(const auto& q, const auto& v) {
    return 1.5 * v[0] * v[0] + v[1] * v[1] + 2 * v[0] * v[1] * cos(q[0] - q[1]) + 3 * cos(q[0]) +
           2 * cos(q[1]);
  }
  static marcher::Motion<VectorXd> start() { return {VectorXd{{1.0, 0.3}}, VectorXd{{0.2, -0.5}}}; }
  static marcher::Motion<VectorXd> cartesian(const marcher::Motion<VectorXd>& angles) {
    const auto& [q, v] = angles;
    const VectorXd inner{{sin(q[0]), -cos(q[0]), v[0] * cos(q[0]), v[0] * sin(q[0])}};
    const VectorXd outer =
        inner + VectorXd{{sin(q[1]), -cos(q[1]), v[1] * cos(q[1]), v[1] * sin(q[1])}};
    return {VectorXd{{inner[0], inner[1], outer[0], outer[1]}},
            VectorXd{{inner[2], inner[3], outer[2], outer[3]}}};
  }
};

/// A symmetric top on a fixed point, in its three directors. Its moments of inertia are 2, 2 and
/// 1, and its weight has the moment 3.
struct DirectorTop {
  static VectorXd mass() { return VectorXd{{0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 1.5, 1.5, 1.5}}; }
  static auto potential(const auto& q) { return 3 * q[8]; }
  static auto constraints(const auto& q) {
    const auto dot = [&](int i, int j) {
      return q[3 * i] * q[3 * j] + q[3 * i + 1] * q[3 * j + 1] + q[3 * i + 2] * q[3 * j + 2];
    };
    return std::array{dot(0, 0) - 1, dot(1, 1) - 1, dot(2, 2) - 1, dot(0, 1), dot(0, 2), dot(1, 2)};
  }
  static double vertical_momentum(const VectorXd& y) {
    double sum = 0;
    for (int row = 0; row < 9; row += 3)
      sum += (row < 6 ? 0.5 : 1.5) * (y[row] * y[row + 10] - y[row + 1] * y[row + 9]);
    return sum;
  }
};

/// In Euler's angles of precession, nutation and spin.
struct AngularTop {
  static auto lagrangian(const auto& q, const auto& v) {
    const auto spin = v[2] + v[0] * cos(q[1]);
    return v[1] * v[1] + v[0] * v[0] * sin(q[1]) * sin(q[1]) + spin * spin / 2 - 3 * cos(q[1]);
  }
  static marcher::Motion<VectorXd> start() {
    return {VectorXd{{0.1, 0.8, 0.4}}, VectorXd{{0.7, 0.2, 4.0}}};
  }
  static marcher::Motion<VectorXd> cartesian(const marcher::Motion<VectorXd>& angles) {
    using Eigen::AngleAxisd, Eigen::Vector3d;
    const auto& [q, v] = angles;
    const Eigen::Matrix3d nodes = AngleAxisd(q[0], Vector3d::UnitZ()).toRotationMatrix();
    const Eigen::Matrix3d frame =
        nodes * AngleAxisd(q[1], Vector3d::UnitX()) * AngleAxisd(q[2], Vector3d::UnitZ());
    const Vector3d turning = v[0] * Vector3d::UnitZ() + v[1] * nodes.col(0) + v[2] * frame.col(2);
    marcher::Motion<VectorXd> directors{VectorXd(9), VectorXd(9)};
    for (Eigen::Index axis = 0; axis < 3; ++axis) {
      directors.q.segment<3>(3 * axis) = frame.col(axis);
      directors.v.segment<3>(3 * axis) = turning.cross(frame.col(axis));
    }
    return directors;
  }
};

inline double distance(const marcher::Motion<VectorXd>& left,
                       const marcher::Motion<VectorXd>& right) {
  return (left.q - right.q).norm() + (left.v - right.v).norm();
}

/// The largest of g and dg/dt, for constraints that are quadratic.
double violation(const auto& model, const marcher::Motion<VectorXd>& motion) {
  const auto g = model.constraints(motion.q);
  const auto ahead = model.constraints(VectorXd(motion.q + motion.v));
  const auto behind = model.constraints(VectorXd(motion.q - motion.v));
  double largest = 0;
  for (std::size_t index = 0; index < g.size(); ++index)
    largest = std::max({largest, std::abs(g[index]), std::abs(ahead[index] - behind[index]) / 2});
  return largest;
}

}  // namespace mechanics
