#pragma once

#include <cmath>
#include <numbers>

#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

/// In H/m, as defined before 2019.
inline constexpr double vacuum_permeability = 4e-7 * std::numbers::pi;

/// A superconductor with E = Ec |J/Jc|^n sign(J). It is ohmic at n = 1, and tends to Bean's
/// critical state as n grows.
struct PowerLaw {
  double exponent = 25.0;                 ///< n
  double critical_current_density = 1e8;  ///< Jc, in A/m^2
  double critical_electric_field = 1e-4;  ///< Ec, in V/m

  auto electric_field(const auto& current_density) const {
    using std::pow;
    // Written as |j|^(n-1) j, its derivative at j = 0 would be infinity times zero for n < 2.
    const double sign = current_density < 0.0 ? -1.0 : 1.0;
    return sign * critical_electric_field *
           pow(current_density * (sign / critical_current_density), exponent);
  }

  /// Throws `std::invalid_argument`, naming the first parameter that is out of range.
  void check() const {
    check_parameter("the exponent n", exponent, exponent >= 1.0, "at least 1");
    detail::check_positive("the critical current density jc", critical_current_density);
    detail::check_positive("the critical electric field ec", critical_electric_field);
  }
};

}  // namespace marcher::models
