#pragma once

#include <marcher/methods/growth_watch.hpp>
#include <marcher/methods/runge_kutta/diagonal_stepper.hpp>
#include <marcher/methods/runge_kutta/dormand_prince8.hpp>
#include <marcher/methods/runge_kutta/explicit_stepper.hpp>
#include <marcher/methods/runge_kutta/explicit_tableaus.hpp>
#include <marcher/methods/runge_kutta/implicit_tableaus.hpp>
#include <marcher/methods/step_doubling.hpp>

namespace marcher {
namespace detail {

template <template <class> class Stage = SingleStage, AnySystem System, int Stages>
auto make_doubled_diagonal(System& system, Stepping stepping,
                           const Weights<typename System::Real, Stages>& weights,
                           const auto&... settings) {
  // Extrapolation turns R(infinity) into 2 R^2 - R.
  const double limit = stiff_limit(weights);
  const bool extrapolate = weights.order == 1 && limit > -0.5 && limit < 1;
  using Inner = DiagonalStepper<System, Stages, Stage<System>>;
  const auto make_inner = [&] { return Inner(system, stepping, weights, settings...); };
  return watch_growth(system, stepping, [&] {
    return StepDoubling<System, Inner>(system, stepping, extrapolate, make_inner);
  });
}

template <template <class> class Stage = SingleStage, AnySystem System, int Stages>
auto make_embedded_diagonal(System& system, Stepping stepping,
                            const Weights<typename System::Real, Stages>& weights,
                            const auto&... settings) {
  return watch_growth(system, stepping, [&] {
    return DiagonalStepper<System, Stages, Stage<System>>(system, stepping, weights, settings...);
  });
}

template <int Stages>
constexpr bool sums_to_one(const Coefficient (&row)[Stages]) {
  double sum = -1;
  for (const Coefficient& weight : row) sum += weight.as<double>();
  return sum > -1e-12 && sum < 1e-12;
}

}  // namespace detail

/// The explicit or diagonally implicit Runge-Kutta method of a `Tableau` with static storage.
template <const auto& Scheme>
struct RungeKutta {
  static_assert(Scheme.is_lower_triangular(),
                "marcher: a tableau must be explicit or diagonally implicit");
  static_assert(Scheme.order > 0, "marcher: give the tableau's .order; order_of() computes it");
  static_assert(detail::sums_to_one(Scheme.b), "marcher: the weights .b must sum to 1");
  static_assert(Scheme.embedded_order == 0 || detail::sums_to_one(Scheme.embedded),
                "marcher: the weights .embedded must sum to 1; give a solution, not a difference");

  static constexpr detail::MethodTraits traits{
      .needs = {.jacobian = !Scheme.is_explicit()},
      .takes_implicit = !Scheme.is_explicit(),
      .runs_in_lanes = Scheme.is_explicit() && Scheme.embedded_order > 0};

  static constexpr int fixed_step_order() { return Scheme.order; }

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    constexpr bool has_pair = Scheme.embedded_order > 0;
    if constexpr (Scheme.is_explicit()) {
      using Inner = detail::ExplicitStepper<System, Scheme>;
      if constexpr (has_pair) {
        return Inner(system, stepping);
      } else {
        return detail::StepDoubling<System, Inner>(system, stepping, Scheme.order == 1,
                                                   [&] { return Inner(system, stepping); });
      }
    } else {
      const auto& weights = detail::weights_of<typename System::Real, Scheme>();
      if constexpr (has_pair) {
        return detail::make_embedded_diagonal(system, stepping, weights);
      } else {
        return detail::make_doubled_diagonal(system, stepping, weights);
      }
    }
  }
};

using Euler = RungeKutta<tableaus::euler>;
using Midpoint = RungeKutta<tableaus::midpoint>;
using Rk3 = RungeKutta<tableaus::rk3>;
using Rk4 = RungeKutta<tableaus::rk4>;
using BogackiShampine3 = RungeKutta<tableaus::bogacki_shampine3>;
using DormandPrince5 = RungeKutta<tableaus::dormand_prince5>;
using Tsitouras5 = RungeKutta<tableaus::tsitouras5>;
using DormandPrince8 = RungeKutta<tableaus::dormand_prince8>;

using BackwardEuler = RungeKutta<tableaus::backward_euler>;
using ImplicitMidpoint = RungeKutta<tableaus::implicit_midpoint>;
using Dirk2 = RungeKutta<tableaus::dirk2>;
using Dirk3 = RungeKutta<tableaus::dirk3>;
using Lsdirk2 = RungeKutta<tableaus::lsdirk2>;
using Lsdirk3 = RungeKutta<tableaus::lsdirk3>;
using TrBdf2 = RungeKutta<tableaus::tr_bdf2>;
using Esdirk = RungeKutta<tableaus::esdirk4>;

}  // namespace marcher
