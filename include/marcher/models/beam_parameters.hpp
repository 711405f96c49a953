#pragma once

#include <utility>

#include <marcher/models/parameter_checks.hpp>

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
    using detail::check_parameter;
    constexpr int most_elements = 1'000'000;  // the matrices' indices are of type int
    check_parameter("elements", elements, elements >= 2 && elements <= most_elements,
                    "from 2 to 1000000");
    check_parameter("poisson", poisson, poisson > -1 && poisson < 0.5, "between -1 and 0.5");
    using Named = std::pair<const char*, double>;
    for (const auto& [name, value] :
         {Named{"half_length", half_length}, Named{"radius", radius}, Named{"young", young},
          Named{"density", density}, Named{"heat_capacity", heat_capacity},
          Named{"sigma", sigma}}) {
      detail::check_positive_parameter(name, value);
    }
    for (const auto& [name, value] :
         {Named{"conduction", conduction}, Named{"damping", damping}, Named{"r_bar", r_bar}}) {
      check_parameter(name, value, value >= 0, "zero or positive");
    }
    for (const auto& [name, value] :
         {Named{"alpha_mu", alpha_mu}, Named{"alpha_lambda", alpha_lambda},
          Named{"seebeck", seebeck}, Named{"j_bar", j_bar}, Named{"field", field},
          Named{"angle_deg", angle_deg}}) {
      check_parameter(name, value, true, "finite");
    }
  }
};

}  // namespace marcher::models
