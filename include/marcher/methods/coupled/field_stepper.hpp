#pragma once

#include <cmath>
#include <optional>
#include <string>

#include <marcher/forms/coupled/partitioned_view.hpp>
#include <marcher/methods/coupled/stability_watch.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// A positive number with its digits after the third cut off.
inline double three_digits(double number) {
  const double unit = std::pow(10.0, std::floor(std::log10(number)) - 2);
  return std::floor(number / unit) * unit;
}

/// Runs a Runge-Kutta stepper on coupled fields: starts it field by field, warm-starts its
/// algebraic solves, and names the field at fault when it fails.
template <AnySystem System, Stepper<System> Inner, bool Explicit>
class FieldStepper : public StepperWrapper<System, Inner> {
  using Vector = typename System::Vector;
  using Time = typename System::Time;
  using Fields = typename System::Model;

 public:
  template <int Stages>
  FieldStepper(System& system, Stepping stepping, const Weights<double, Stages>& weights,
               std::invocable auto make_inner)
      : StepperWrapper<System, Inner>(make_inner), is_fixed_(stepping == Stepping::fixed) {
    if constexpr (Explicit) {
      if (is_fixed_) watch_.emplace(system, StabilityFunction(weights));
    }
  }

  [[nodiscard]] StepperTraits traits() const {
    StepperTraits traits = inner.traits();
    traits.highest_index = 1;
    traits.interpolates_algebraic = false;
    return traits;
  }

  Diagnosis make_consistent(System& system, const Step<Time>& ahead, Initialisation mode,
                            Transition cause, Vector& y, Vector& slope) {
    return system.model().start(system, ahead, mode, cause, y, slope);
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    inner.restart(system, step, y, slope);
    if constexpr (Explicit) {
      if (watch_) watch_->restart();
    }
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    Fields& fields = system.model();
    fields.forget_failure();
    fields.chain_guesses(Explicit);
    const Outcome outcome = inner.attempt(system, step, y, next);
    fields.chain_guesses(false);
    if constexpr (Explicit) {
      if (watch_) return watch_->review(system, step, y, next, outcome);
    }
    return outcome;
  }

  /// Where this is empty, the driver's words stand, followed by the view's name for the component.
  [[gnu::cold]] std::string explain(System& system, const Outcome& outcome) {
    Fields& fields = system.model();
    const int index = fields.field_of(outcome.component);
    const char* const remedy =
        is_fixed_ ? "Try a smaller fixed_step, or adaptive steps"
                  : "No shorter step avoids it; check the field's parameters and its load";
    if constexpr (Explicit) {
      if (outcome.fault == Fault::unstable_step) {
        return text({"the step is past the stability limit of ", fields.name(index), ", which is ",
                     "about ", three_digits(watch_->limit()),
                     ". Use a smaller fixed_step, adaptive ",
                     "steps, or an implicit tableau with Staggered or Monolithic"});
      }
    }
    if (outcome.fault == Fault::large_error || outcome.fault == Fault::negative_component)
      return {};
    if (std::string cause = inner.explain(system, outcome); !cause.empty()) return cause;
    if (const std::string failure = fields.failure(); !failure.empty()) {
      return text({failure, ". ", remedy});
    }
    const bool is_algebraic = outcome.component >= 0 && Fields::orders[index] == 0;
    if (outcome.fault == Fault::no_convergence || outcome.fault == Fault::singular_matrix) {
      if (is_algebraic || (Explicit && Fields::algebraic_count > 0)) {
        return fields.algebraic_failure(outcome);
      }
    }
    return {};
  }

 private:
  using StepperWrapper<System, Inner>::inner;

  std::conditional_t<Explicit, std::optional<StabilityWatch<System>>, Unused> watch_;
  bool is_fixed_;
};

}  // namespace marcher::detail
