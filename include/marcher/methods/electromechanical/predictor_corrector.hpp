#pragma once

#include <optional>

#include <marcher/methods/electromechanical/macro_stepper.hpp>

namespace marcher {

/// Marches an electromechanical problem with at most two evaluations of its coefficients in each
/// macro step (three in scheme 2.1), while the currents take several substeps.
///
///     solve(problem, MotionAndCurrents{q, v, i}, {0, 1},
///           PredictorCorrector{.scheme = MacroScheme::subcycled, .substeps = 32},
///           {.fixed_step = 8e-3});
///
/// Every scheme but the subcycled one samples the force at the ends of a macro step only. That step
/// must then resolve the ripple of the force, which has twice the frequency of the currents.
struct PredictorCorrector {
  MacroScheme scheme = MacroScheme::scheme2;
  int substeps = 1;
  /// Of the substeps: 1/2 is the trapezoidal rule, and the only value of second order.
  double theta = 0.5;
  std::optional<LazyUpdates> lazy{};

  static constexpr detail::MethodTraits traits{.reads_form = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    static_assert(
        requires { system.model().machine(); },
        "marcher: PredictorCorrector needs an electromechanical problem, whose start is "
        "MotionAndCurrents{q, v, currents}");
    if (substeps < 1) detail::refuse({"substeps is ", substeps, ", and must be at least 1"});
    if (!(theta >= 0 && theta <= 1))
      detail::refuse({"theta is ", theta, ", and must lie in [0, 1]"});
    using Problem = std::remove_cvref_t<decltype(system.model().underlying())>;
    return detail::MacroStepper<System, Problem>(scheme, substeps, theta, lazy, stepping);
  }
};

}  // namespace marcher
