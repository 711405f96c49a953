#pragma once

// What the two thermo-mechanical pendulums of Kern et al. (2021) share.

#include <Eigen/Core>
#include <cmath>

#include <marcher/models/common/parameter_checks.hpp>

namespace marcher::models {

/// What stands for the heat of each spring in the state of the gradient form.
enum class ThermalVariable : bool { entropy, temperature };

/// A spring with logarithmic strain, and the mass at its end.
struct ThermalSpring {
  double mass;
  double rest_length;
  double stiffness;  ///< at the reference temperature
  double softening;  ///< how fast the stiffness falls with temperature there
  double coupling;   ///< the thermal stress for each kelvin
  double heat_capacity;
  double start_temperature;
};

/// A state of a pendulum in physical terms, whichever variables it was computed in.
template <int Masses>
struct PendulumReadings {
  Eigen::Matrix<double, 3, Masses> positions;
  Eigen::Matrix<double, 3, Masses> momenta;
  Eigen::Matrix<double, Masses, 1> temperatures;
  double energy = 0;
  double entropy = 0;
  Eigen::Vector3d angular_momentum{0, 0, 0};
};

namespace detail {

inline void check_spring(const ThermalSpring& spring) {
  check_positive("mass", spring.mass);
  check_positive("rest_length", spring.rest_length);
  check_positive("stiffness", spring.stiffness);
  check_parameter("softening", spring.softening);
  check_parameter("coupling", spring.coupling);
  check_positive("heat_capacity", spring.heat_capacity);
  check_positive("start_temperature", spring.start_temperature);
}

/// The free energy of a spring, for its stiffness at that temperature.
template <class Number>
Number spring_free_energy(const ThermalSpring& spring, double reference, const Number& stiffness,
                          const Number& strain, const Number& temperature) {
  using std::log;
  const Number rise = temperature - reference;
  return (stiffness * strain / 2 - spring.coupling * rise) * strain +
         spring.heat_capacity * (rise - temperature * log(temperature / reference));
}

}  // namespace detail
}  // namespace marcher::models
