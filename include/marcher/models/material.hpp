#pragma once

#include <variant>

#include <marcher/autodiff/dual.hpp>
#include <marcher/models/common/parameter_checks.hpp>
#include <marcher/models/power_law.hpp>

namespace marcher::models {

/// E = rho J.
struct Ohmic {
  double resistivity = 1.0;  ///< in ohm metres

  auto electric_field(const auto& current_density) const { return resistivity * current_density; }
  void check() const { detail::check_positive("the resistivity", resistivity); }
};

/// The law E(J) of a region or a conductor.
class Material {
 public:
  Material(const Ohmic& law) : law_(law) { law.check(); }
  Material(const PowerLaw& law) : law_(law) { law.check(); }

  template <class Number>
  Number electric_field(const Number& current_density) const {
    if (const auto* ohmic = std::get_if<Ohmic>(&law_)) {
      return ohmic->electric_field(current_density);
    }
    return std::get<PowerLaw>(law_).electric_field(current_density);
  }

  /// dE/dJ.
  [[nodiscard]] double differential_resistivity(double current_density) const {
    return electric_field(Dual<double>::variable(current_density)).derivative();
  }

 private:
  std::variant<Ohmic, PowerLaw> law_;
};

}  // namespace marcher::models
