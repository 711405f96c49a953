#pragma once

// What a method makes for a run, and what the driver asks of it.

#include <cstdint>
#include <string>
#include <string_view>

#include <marcher/core/interpolant.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// How a stepper wants its step size steered.
enum class ControlLaw : std::uint8_t {
  smooth,      ///< predictive, and damped for explicit methods at their stability limit
  predictive,  ///< follows the trend of the error: for stiff methods
  dead_zone,   ///< predictive, and keeps the size where that saves a costly factorisation
  multistep,   ///< changes seldom and by little, which keeps the formula stable
};

/// What the driver must know about a stepper. It reads them at each restart.
struct StepperTraits {
  std::string_view name;
  int error_order = 1;   ///< the error estimate scales as h to this power
  int dense_degree = 1;  ///< of the interpolant, at most
  ControlLaw control_law = ControlLaw::smooth;
  /// 0 if the mass matrix must be regular.
  int highest_index = 0;
  /// Whether the interpolant follows the algebraic unknowns. If not, the driver solves for them.
  bool interpolates_algebraic = true;
  bool has_filter = false;
  /// Whether its steps meet the form's constraints, and need no `adjust_step`.
  bool meets_constraints = false;
  bool can_adapt = true;  ///< whether the method also runs without a fixed step
  /// Whether the interpolant is fitted to those of two half steps.
  bool joins_halves = false;
  /// Whether it may hand the run to another method, after any trial.
  bool switches = false;
  /// Whether it need not start afresh at a stop where the model only bends.
  bool passes_kinks = false;
};

/// What the next step size is chosen by: an error that scales as h^order, and a factor up to 1.
struct Outlook {
  double error;
  int order;
  double caution = 1;
  /// If another method takes over with the next trial, the factor on the size. Otherwise 0.
  double handover = 0;
};

/// The whole contract of a stepper, as the engine that is compiled once calls it. A stepper keeps
/// no reference to the system, so both can be copied.
template <StateVector Vector>
struct VirtualStepper {
  using Argument = VirtualSystem<Vector>;
  using Span = Step<TimeFor<Vector>>;
  virtual ~VirtualStepper() = default;

  [[nodiscard]] virtual StepperTraits traits() const = 0;
  virtual Diagnosis make_consistent(Argument& system, const Span& ahead, Initialisation mode,
                                    Transition cause, Vector& y, Vector& slope) = 0;
  /// Forgets all history, and takes a consistent state and slope at the start of `step`.
  virtual void restart(Argument& system, const Span& step, const Vector& y,
                       const Vector& slope) = 0;
  /// The same with the history kept, after a model has updated data that depend on its path.
  virtual void resume(Argument& system, const Span& step, const Vector& y, const Vector& slope) = 0;
  /// Tries a step from y. Until `accept`, another attempt may follow from the same y.
  virtual Outcome attempt(Argument& system, const Span& step, const Vector& y, Vector& next) = 0;
  /// Gives the dense output of a successful attempt.
  virtual Outcome interpolate(Argument& system, const Span& step, const Vector& y,
                              const Vector& next, Interpolant<Vector>& interpolant) = 0;
  /// Applies (alpha M - J)^-1, with which the dense output is tested.
  virtual void filter(Argument& system, Vector& residual) = 0;
  /// Follows a change, within the tolerance, to the result of the last attempt.
  virtual Outcome renew_slope(Argument& system, const Span& step, Vector& next) = 0;
  /// Makes that attempt the past.
  virtual void accept(Argument& system, const Span& step, const Vector& next) = 0;
  [[nodiscard]] virtual Outlook outlook(const Outlook& measured) const = 0;
  /// Words for a failure, or nothing to leave them to the driver.
  virtual std::string explain(Argument& system, const Outcome& outcome) = 0;

  static std::nullptr_t bare_stepper() { return nullptr; }
};

/// The members that have a default. `restart`, `resume` and `renew_slope` have none, so that no
/// stepper can keep a stale slope by an oversight.
template <AnySystem System>
struct StepperBase {
  using Argument = System;

  static Diagnosis make_consistent(System& system, auto&&... arguments) {
    return system.make_consistent(arguments...);
  }
  static void filter(System& /*system*/, typename System::Vector& /*residual*/) {}
  static Outlook outlook(const Outlook& measured) { return measured; }
  static std::string explain(System& /*system*/, const Outcome& /*outcome*/) { return {}; }
  /// The stepper, if any, that takes each step alone, and has `attempt_unchecked`.
  static std::nullptr_t bare_stepper() { return nullptr; }
  /// Whether step doubling must also ask its `find_hidden_error`.
  static constexpr bool hides_errors = false;
};

template <class Type, class System>
concept Stepper = requires(Type& stepper, System& system, const Step<typename System::Time>& step,
                           typename System::Vector& y, const Outcome& outcome,
                           Interpolant<typename System::Vector>& interpolant) {
  { stepper.traits() } -> std::same_as<StepperTraits>;
  {
    stepper.make_consistent(system, step, Initialisation{}, Transition{}, y, y)
    } -> std::same_as<Diagnosis>;
  stepper.restart(system, step, y, y);
  stepper.resume(system, step, y, y);
  { stepper.attempt(system, step, y, y) } -> std::same_as<Outcome>;
  { stepper.interpolate(system, step, y, y, interpolant) } -> std::same_as<Outcome>;
  stepper.filter(system, y);
  { stepper.renew_slope(system, step, y) } -> std::same_as<Outcome>;
  stepper.accept(system, step, y);
  { stepper.outlook(Outlook{}) } -> std::same_as<Outlook>;
  { stepper.explain(system, outcome) } -> std::same_as<std::string>;
};

/// Passes every call on to an inner stepper, so that a wrapper states only what it changes.
template <AnySystem System, Stepper<System> Inner, class Base = StepperBase<System>>
class StepperWrapper : public Base {
  using Argument = typename Base::Argument;
  using Vector = typename System::Vector;
  using Span = Step<typename System::Time>;

 public:
  explicit StepperWrapper(std::invocable auto make) : inner(make()) {}

  // NOLINTBEGIN(modernize-use-override): they override only if the base is VirtualStepper
  [[nodiscard]] StepperTraits traits() const { return inner.traits(); }
  Diagnosis make_consistent(Argument& system, const Span& ahead, Initialisation mode,
                            Transition cause, Vector& y, Vector& slope) {
    return inner.make_consistent(own(system), ahead, mode, cause, y, slope);
  }
  void restart(Argument& system, const Span& step, const Vector& y, const Vector& slope) {
    inner.restart(own(system), step, y, slope);
  }
  void resume(Argument& system, const Span& step, const Vector& y, const Vector& slope) {
    inner.resume(own(system), step, y, slope);
  }
  Outcome attempt(Argument& system, const Span& step, const Vector& y, Vector& next) {
    return inner.attempt(own(system), step, y, next);
  }
  Outcome interpolate(Argument& system, const Span& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    return inner.interpolate(own(system), step, y, next, interpolant);
  }
  void filter(Argument& system, Vector& residual) { inner.filter(own(system), residual); }
  Outcome renew_slope(Argument& system, const Span& step, Vector& next) {
    return inner.renew_slope(own(system), step, next);
  }
  void accept(Argument& system, const Span& step, const Vector& next) {
    inner.accept(own(system), step, next);
  }
  [[nodiscard]] Outlook outlook(const Outlook& measured) const { return inner.outlook(measured); }
  std::string explain(Argument& system, const Outcome& outcome) {
    return inner.explain(own(system), outcome);
  }
  // NOLINTEND(modernize-use-override)

 protected:
  Inner inner;

 private:
  static System& own(Argument& system) { return static_cast<System&>(system); }
};

/// What a method states as its constant `traits`. It also has `make_stepper(system, stepping)`.
struct MethodTraits {
  Needs needs{};
  /// Whether its stepper reads the form's own members. If not, it serves all models alike.
  bool reads_form = false;
  bool takes_implicit = true;
  /// Whether it runs coupled fields one by one, on their PartitionedView.
  bool partitions = false;
  bool runs_in_lanes = false;
  /// Whether it takes a second-order problem as a DAE, in which unknowns may be massless.
  bool takes_dae = needs.jacobian && !reads_form;
};

template <class Type, class System>
inline constexpr bool reads_form = Type::traits.reads_form;

template <class Type, class System>
using StepperOf = decltype(std::declval<const Type&>().make_stepper(std::declval<System&>(), {}));

/// A method's stepper behind the virtual contract.
template <class Type, class System>
struct IndirectStepper final
    : StepperWrapper<System, StepperOf<Type, System>, VirtualStepper<typename System::Vector>> {
  IndirectStepper(const Type& method, System& system, Stepping stepping)
      : IndirectStepper::StepperWrapper([&] { return method.make_stepper(system, stepping); }) {}
};

}  // namespace marcher::detail

namespace marcher {

/// A method of time integration, such as `Radau`, `Bdf` or `RungeKutta<tableau>`.
template <class Type>
concept Method = std::same_as<decltype(Type::traits), const detail::MethodTraits>;

}  // namespace marcher
