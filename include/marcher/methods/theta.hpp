#pragma once

#include <marcher/methods/runge_kutta/runge_kutta.hpp>
#include <marcher/methods/second_order/newmark_stepper.hpp>

namespace marcher {

/// y1 = y0 + h ((1 - theta) y0' + theta y1'): the trapezoidal rule at 1/2, backward Euler at 1.
/// On a second-order problem the velocities are eliminated, so that Newton has N unknowns.
struct Theta {
  double theta = 0.5;

  static constexpr detail::MethodTraits traits{.needs = {.jacobian = true}, .takes_dae = false};

  [[nodiscard]] constexpr int fixed_step_order() const { return theta == 0.5 ? 2 : 1; }

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    if (!(theta > 0 && theta <= 1)) {
      detail::refuse({"theta is ", theta, ", and must lie in (0, 1]; for 0 use Euler"});
    }
    const long double rest = 1.0L - theta;
    if constexpr (detail::UnconstrainedSystem<System>) {
      const long double weight = theta;
      return detail::NewmarkStepper<System>(
          system, stepping,
          {.name = "Theta", .beta = weight * weight, .gamma = weight, .beta_old = weight * rest});
    } else {
      const Tableau<2> tableau{.a = {{}, {rest, theta}},
                               .b = {rest, theta},
                               .order = fixed_step_order(),
                               .name = "Theta"};
      return detail::make_doubled_diagonal(system, stepping,
                                           detail::Weights<typename System::Real, 2>(tableau));
    }
  }
};

template <class System>
inline constexpr bool detail::reads_form<Theta, System> = detail::UnconstrainedSystem<System>;

}  // namespace marcher
