#pragma once

#include <marcher/methods/geometric/energy_momentum_stepper.hpp>
#include <marcher/methods/geometric/gradient_stepper.hpp>
#include <marcher/methods/geometric/phase_space_stepper.hpp>
#include <marcher/methods/step_doubling.hpp>

namespace marcher {

/// The implicit midpoint rule with discrete gradients, for a gradient or mechanical problem. It
/// keeps the energy, never lowers the entropy, and keeps the momentum maps of the model's
/// invariants.
struct DiscreteGradient {
  GradientRule rule = GradientRule::mean_value;
  /// The least number of Gauss points. More are taken wherever the energy needs them.
  int points = 4;

  static constexpr detail::MethodTraits traits{.reads_form = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    static_assert(
        detail::GradientSystem<System> || detail::MechanicalSystem<System>,
        "marcher: this method needs energy(z), or a mechanical problem and Motion{q0, v0}");
    constexpr int most = detail::Refinement<typename System::Real>::most_points;
    if (points < 1 || points > most)
      detail::refuse({"points is ", points, ", and must be from 1 to ", most});
    const auto make = [&] {
      if constexpr (detail::GradientSystem<System>) {
        return detail::GradientStepper<System>(system, rule, points);
      } else if constexpr (detail::UnconstrainedSystem<System>) {
        return detail::EnergyMomentumStepper<System>(system, stepping, rule, points);
      } else {
        return detail::PhaseSpaceStepper<System>(system, stepping, rule, points);
      }
    };
    return detail::StepDoubling<System, decltype(make())>(system, stepping, false, make);
  }
};

/// The names by which this method is known in mechanics (Gonzalez 1996) and for GENERIC (Romero
/// 2009).
using EnergyMomentum = DiscreteGradient;
using EnergyEntropyMomentum = DiscreteGradient;

}  // namespace marcher
