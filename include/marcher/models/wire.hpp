#pragma once

// Round wires as set-ups for edge elements (Brault 2015, chapter 8).

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <numbers>

#include <marcher/models/edge_elements.hpp>

namespace marcher::models {

/// A round conductor, region 0, in a disc of air, region 1.
struct RoundWire {
  Material material = PowerLaw{};
  Waveform current{};
  double radius = 0.5e-3;
  double air_radius = 5e-3;
  double air_resistivity = 1.0;
  int rings = 10;        ///< in the conductor; the air gets half as many
  double grading = 0.3;  ///< the thickness of the conductor's last ring over that of its first
  int most_sectors = std::numeric_limits<int>::max();  ///< see `disc_mesh`
  /// 2: a constraint imposes the current. 0: Ampere's field on the outer boundary does.
  int index = 2;
  double permeability = 1.0;  ///< of the conductor, relative

  [[nodiscard]] EdgeElementsSetup setup() const {
    detail::check_positive("radius", radius);
    check_parameter("air_radius", air_radius, air_radius > radius, "above the radius");
    check_parameter("index", index, index == 0 || index == 2, "0 or 2");
    EdgeElementsSetup result{
        .mesh = disc_mesh(
            {{radius, rings, grading}, {air_radius, rings - rings / 2, 2 * air_radius / radius}},
            most_sectors),
        .materials = {{0, material}, {1, Ohmic{air_resistivity}}},
        .permeabilities = {{0, permeability}}};
    if (index == 2) {
      result.currents.push_back({0, current});
    } else {
      result.boundary.push_back({field_of_unit_current, current});
    }
    return result;
  }

  /// H around a current of 1 A along the z axis.
  static Eigen::Vector2d field_of_unit_current(const Eigen::Vector2d& point) {
    return Eigen::Vector2d(-point.y(), point.x()) / (2 * std::numbers::pi * point.squaredNorm());
  }
};

/// H = J1(a r) exp(-a^2 t) e_phi in a disc with rho = mu0, where a is the first zero of J1.
struct BesselWire {
  static constexpr double wave_number = 3.8317059702075123;
  double radius = 0.4805128044;  ///< where J1(a r) is largest
  int rings = 5;

  [[nodiscard]] EdgeElementsSetup setup() const {
    const auto decay = [](auto t) {
      using std::exp;
      return exp(-wave_number * wave_number * t);
    };
    return {.mesh = disc_mesh({{radius, rings}}),
            .materials = {{0, Ohmic{vacuum_permeability}}},
            .boundary = {{initial_field, decay}}};
  }

  static Eigen::Vector2d initial_field(const Eigen::Vector2d& point) {
    const double r = point.norm();
    const double per_radius = r > 0 ? std::cyl_bessel_j(1, wave_number * r) / r : 0;
    return {-per_radius * point.y(), per_radius * point.x()};
  }

  /// The L2 norm of the error in H over that of the closed form, by the sides' midpoints.
  static double l2_error(const EdgeElements& model, double t, const Eigen::VectorXd& y) {
    const auto& nodes = model.mesh().nodes;
    const double decay = std::exp(-wave_number * wave_number * t);
    double error = 0;
    double size = 0;
    for (int triangle = 0; const auto& corners : model.mesh().triangles) {
      const Eigen::Vector2d u = nodes[corners[1]] - nodes[corners[0]];
      const Eigen::Vector2d v = nodes[corners[2]] - nodes[corners[0]];
      const double weight = std::abs(u.x() * v.y() - u.y() * v.x());
      for (int side = 0; side < 3; ++side) {
        const Eigen::Vector2d point = (nodes[corners[side]] + nodes[corners[(side + 1) % 3]]) / 2;
        const Eigen::Vector2d exact = initial_field(point);
        error += weight * (model.field(t, y, triangle, point) / decay - exact).squaredNorm();
        size += weight * exact.squaredNorm();
      }
      ++triangle;
    }
    return std::sqrt(error / size);
  }
};

}  // namespace marcher::models
