#pragma once

#include <concepts>
#include <string_view>

#include <marcher/core/interpolant.hpp>
#include <marcher/core/outcome.hpp>
#include <marcher/core/step.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// How a stepper wants its step size steered.
enum class ControlLaw : std::uint8_t {
  smooth,      ///< predictive, and damped for explicit methods at their stability limit
  predictive,  ///< follows the trend of the error: for stiff methods
  dead_zone,   ///< predictive, and keeps the size where that saves a costly factorisation
  multistep,   ///< changes seldom and by little, which keeps the formula stable
};

/// What the driver must know about a stepper.
struct StepperTraits {
  std::string_view name;
  int error_order = 1;   ///< the error estimate scales as h to this power
  int dense_degree = 1;  ///< of the interpolant, at most
  ControlLaw control_law = ControlLaw::smooth;
  /// 0 if the mass matrix must be regular.
  int highest_index = 0;
  /// Whether the interpolant follows the algebraic unknowns. If not, the driver solves for them.
  bool interpolates_algebraic = true;
};

/// What a method makes for a run. A stepper keeps no reference to the system, so both can be
/// copied.
///
/// - restart: forgets all history, and takes a consistent state and slope at the start of `step`.
/// - attempt: tries a step from y. Until `accept`, another attempt may follow from the same y.
/// - interpolate: gives the dense output of a successful attempt.
/// - accept: makes that attempt the past. `next` may have been moved within the tolerance.
///
/// These members are optional:
///
/// - filter(system, residual): applies (alpha M - J)^-1, with which the dense output is tested.
/// - renew_slope(system, step, next): follows a change to the result of the last attempt.
/// - outlook(), caution(): steer the next step size; see BDF and Radau.
/// - make_consistent: replaces the function of that name, with the same arguments.
/// - attempt_unchecked, start_rhs(), end_rhs(): a step with no verdict, and the f that it carries.
/// - explicit_core(): the explicit stepper that takes each step by itself, or null.
/// - explain(system, outcome): words for a failure, in place of the general ones unless empty.
template <class Type, class System>
concept Stepper = requires(Type& stepper, System& system, const Step<typename System::Time>& step,
                           const typename System::Vector& y, typename System::Vector& next,
                           Interpolant<typename System::Vector>& interpolant) {
  { stepper.traits() } -> std::same_as<StepperTraits>;
  stepper.restart(system, step, y, y);
  { stepper.attempt(system, step, y, next) } -> std::same_as<Outcome>;
  { stepper.interpolate(system, step, y, y, interpolant) } -> std::same_as<Outcome>;
  stepper.accept(system, step, y);
};

/// Marks a method. A method says whether it `differentiates` the model, and has
/// `make_stepper(system, stepping)`. If it needs a view of its own, with the same flat state, it
/// names that by a member template `Lowering<Problem, Start>`. It may say that it `runs_in_lanes`.
struct MethodTag {};

}  // namespace marcher::detail

namespace marcher {

/// A method of time integration, such as `Radau`, `Bdf` or `RungeKutta<tableau>`.
template <class Type>
concept Method = requires {
  requires std::same_as<typename Type::Tag, detail::MethodTag>;
};

}  // namespace marcher
