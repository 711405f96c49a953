#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>
#include <optional>

#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

/// The unstressed centreline of a rod, and how it is held.
struct RodShape {
  Eigen::Matrix3Xd nodes;
  /// The tangent with which the first node is built into a wall; none for a free end.
  std::optional<Eigen::Vector3d> clamp{};

  /// The nodes at equal steps of s along curve(s), from s = 0 to `length`.
  static RodShape along(const auto& curve, double length, int edges) {
    detail::check_positive("length", length);
    detail::check_count("edges", edges);
    RodShape shape{Eigen::Matrix3Xd(3, edges + 1)};
    for (int node = 0; node <= edges; ++node) shape.nodes.col(node) = curve(length * node / edges);
    return shape;
  }

  /// Straight along x, and clamped at the origin.
  static RodShape cantilever(double length = 0.5, int edges = 50) {
    RodShape shape = along([](double s) { return Eigen::Vector3d{s, 0, 0}; }, length, edges);
    shape.clamp = Eigen::Vector3d{1, 0, 0};
    return shape;
  }

  /// Winding down about the z axis, and clamped at the top. `length` is that of the wire.
  static RodShape helix(double length = 0.5, int edges = 100, double helix_radius = 0.02,
                        double pitch = 0.05) {
    detail::check_positive("helix_radius", helix_radius);
    detail::check_positive("pitch", pitch);
    const double rise = pitch / (2 * std::numbers::pi);
    const double turn = std::hypot(helix_radius, rise);
    const auto curve = [&](double s) {
      return Eigen::Vector3d{helix_radius * std::cos(s / turn), helix_radius * std::sin(s / turn),
                             -rise * s / turn};
    };
    RodShape shape = along(curve, length, edges);
    check_parameter("edges", edges, length / turn / edges < std::numbers::pi,
                    "more than two for each turn of the helix");
    shape.clamp = Eigen::Vector3d{0, helix_radius / turn, -rise / turn};
    return shape;
  }
};

}  // namespace marcher::models
