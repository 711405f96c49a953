#pragma once

#include <marcher/methods/growth_watch.hpp>
#include <marcher/methods/runge_kutta/collocation_stepper.hpp>
#include <marcher/methods/step_doubling.hpp>

namespace marcher {
namespace detail {

template <Family Kind, int Stages>
struct Collocation {
  static constexpr MethodTraits traits{.needs = {.jacobian = true, .complex_solves = true}};

  static constexpr int fixed_step_order() { return CollocationScheme<double, Kind, Stages>::order; }

  template <AnySystem System>
  auto make_stepper(System& system, Stepping stepping) const {
    using Inner = CollocationStepper<System, Kind, Stages>;
    const auto make_inner = [&] { return Inner(system, stepping); };
    if constexpr (Kind == Family::radau) {
      return watch_growth(system, stepping, make_inner);
    } else {
      return watch_growth(system, stepping, [&] {
        return StepDoubling<System, Inner>(system, stepping, false, make_inner);
      });
    }
  }
};

}  // namespace detail

/// Radau IIA of order 5: L-stable, for stiff ODEs and DAEs up to index 3.
struct Radau : detail::Collocation<detail::Family::radau, 3> {};
/// Radau IIA of order 9, for tight tolerances.
struct Radau9 : detail::Collocation<detail::Family::radau, 5> {};
/// Radau IIA of order 13, for tolerances near the last digit and for multiprecision.
struct Radau13 : detail::Collocation<detail::Family::radau, 7> {};

/// Gauss collocation: A-stable, symmetric and symplectic. It keeps quadratic invariants.
struct Gauss4 : detail::Collocation<detail::Family::gauss, 2> {};
struct Gauss6 : detail::Collocation<detail::Family::gauss, 3> {};
struct Gauss8 : detail::Collocation<detail::Family::gauss, 4> {};

/// Lobatto IIIC: L-stable, with the strongest damping of stiff components.
struct LobattoIIIC2 : detail::Collocation<detail::Family::lobatto, 2> {};
struct LobattoIIIC4 : detail::Collocation<detail::Family::lobatto, 3> {};
struct LobattoIIIC6 : detail::Collocation<detail::Family::lobatto, 4> {};

}  // namespace marcher
