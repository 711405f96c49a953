#pragma once

#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

/// The defaults are those of Queiruga and Zohdi (2016), in mm, ms, g, K and A; hence N, MPa, mJ, W,
/// V and S. The unit of the magnetic field is then 1000 T.
struct BeamParameters {
  int elements = 40;
  double half_length = 1;
  double radius = 0.02;
  double young = 10;
  double poisson = 0;
  double alpha_mu = -0.1;   ///< change of the shear modulus with temperature
  double alpha_lambda = 0;  ///< the same for Lame's first parameter
  double density = 1;
  double heat_capacity = 1;  ///< for each unit of mass
  double conduction = 1;     ///< thermal conductivity
  double sigma = 1;          ///< electrical conductivity
  double seebeck = 0.1;
  double damping = 0.01;
  double r_bar = 0.5;  ///< conductance of the outer circuit, for each unit of the section's area
  double j_bar = 1;    ///< its short-circuit current density
  double field = 1;
  double angle_deg = 45;  ///< between the field and the axis
  bool lumped_mass = false;
  bool reduced_integration = false;  ///< one Gauss point in place of two, which lock in shear

  friend bool operator==(const BeamParameters&, const BeamParameters&) = default;

  /// Throws std::invalid_argument for the first that is out of range.
  void check() const {
    constexpr int most_elements = 1'000'000;  // the matrices' indices are of type int
    check_parameter("elements", elements, elements >= 2 && elements <= most_elements,
                    "from 2 to 1000000");
    check_parameter("poisson", poisson, poisson > -1 && poisson < 0.5, "between -1 and 0.5");
    detail::check_positive("half_length", half_length);
    detail::check_positive("radius", radius);
    detail::check_positive("young", young);
    detail::check_positive("density", density);
    detail::check_positive("heat_capacity", heat_capacity);
    detail::check_positive("sigma", sigma);
    check_parameter("conduction", conduction, conduction >= 0, "zero or positive");
    check_parameter("damping", damping, damping >= 0, "zero or positive");
    check_parameter("r_bar", r_bar, r_bar >= 0, "zero or positive");
    check_parameter("alpha_mu", alpha_mu);
    check_parameter("alpha_lambda", alpha_lambda);
    check_parameter("seebeck", seebeck);
    check_parameter("j_bar", j_bar);
    check_parameter("field", field);
    check_parameter("angle_deg", angle_deg);
  }
};

}  // namespace marcher::models
