#pragma once

// Three ways to march coupled fields with a Runge-Kutta tableau.

#include <optional>

#include <marcher/methods/coupled/field_stepper.hpp>
#include <marcher/methods/coupled/staggered_stage.hpp>
#include <marcher/methods/runge_kutta/runge_kutta.hpp>

namespace marcher {
namespace detail {

template <const auto& Scheme, AnySystem System>
auto make_field_stepper(System& system, Stepping stepping, std::invocable auto make_inner) {
  return FieldStepper<System, decltype(make_inner()), Scheme.is_explicit()>(
      system, stepping, weights_of<double, Scheme>(), make_inner);
}

/// A tableau's own stepper, on the view that settles the algebraic fields.
template <const auto& Scheme>
struct FieldsTogether {
  static constexpr MethodTraits traits{
      .needs = {.jacobian = !Scheme.is_explicit()}, .reads_form = true, .partitions = true};

  template <AnySystem System>
  auto make_stepper(System& system, Stepping stepping) const {
    return make_field_stepper<Scheme>(system, stepping, [&] {
      return RungeKutta<Scheme>{}.make_stepper(static_cast<typename System::Interface&>(system),
                                               stepping);
    });
  }
};

}  // namespace detail

/// An explicit tableau for the fields of order 1 and 2. The algebraic fields are solved at each
/// stage and at the end of the step, which keeps the tableau's order in all of them (Hairer and
/// Wanner 1996, VI.1).
template <const auto& Scheme>
struct HalfExplicit : detail::FieldsTogether<Scheme> {
  static_assert(Scheme.is_explicit(), "marcher: HalfExplicit needs an explicit tableau");
};

/// A diagonally implicit tableau, with Newton's method on all fields at once. Positions are
/// eliminated, and the other unknowns ordered for a narrow band.
template <const auto& Scheme>
struct Monolithic : detail::FieldsTogether<Scheme> {
  static_assert(!Scheme.is_explicit(), "marcher: run an explicit tableau with HalfExplicit");
};

/// A diagonally implicit tableau, with each stage solved field after field until nothing changes.
/// It needs each field's own tangent alone, and gives the result of Monolithic.
template <const auto& Scheme>
struct Staggered {
  static_assert(RungeKutta<Scheme>::traits.needs.jacobian,
                "marcher: run an explicit tableau with HalfExplicit");

  bool aitken = false;   ///< relaxes the sweeps, for fields that are strongly coupled
  int max_sweeps = 100;  ///< for each stage
  /// Mixes all past sweeps of a stage, which serves under stronger coupling still. If left out, it
  /// is on for fields that take rates, unless `aitken` is.
  std::optional<bool> anderson{};

  static constexpr detail::MethodTraits traits{.reads_form = true, .partitions = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    if (max_sweeps < 2) detail::refuse({"max_sweeps is ", max_sweeps, ", and must be at least 2"});
    if (aitken && anderson == true)
      detail::refuse({"aitken and anderson are both set; choose one"});
    using detail::Acceleration;
    const Acceleration acceleration = aitken ? Acceleration::aitken
                                      : anderson.value_or(System::Model::has_rates)
                                          ? Acceleration::anderson
                                          : Acceleration::none;
    return detail::make_field_stepper<Scheme>(system, stepping, [&] {
      using detail::StaggeredStage;
      const auto& weights = detail::weights_of<typename System::Real, Scheme>();
      if constexpr (Scheme.embedded_order > 0) {
        return detail::make_embedded_diagonal<StaggeredStage>(system, stepping, weights,
                                                              acceleration, max_sweeps);
      } else {
        return detail::make_doubled_diagonal<StaggeredStage>(system, stepping, weights,
                                                             acceleration, max_sweeps);
      }
    });
  }
};

}  // namespace marcher
