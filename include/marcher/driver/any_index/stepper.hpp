#pragma once

#include <optional>
#include <string>
#include <tuple>
#include <utility>

#include <marcher/driver/any_index/reduced_stepper.hpp>
#include <marcher/driver/validation.hpp>

namespace marcher::detail {

/// Runs a method on the model as it stands while that has index 1, and on its reduction otherwise.
/// The choice is made anew wherever the model may have changed.
template <AnySystem System, Method Type>
class AnyIndexStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Span = Step<typename System::Time>;

  AnyIndexStepper(const Type& method, System& system, Stepping stepping)
      : method_(method), starter_(system), direct_(method, system, stepping), stepping_(stepping) {}

  /// The index is checked here, once it is known.
  [[nodiscard]] StepperTraits traits() const {
    StepperTraits traits{.name = "any_index"};
    if (reduced_) {
      traits = reduced_->traits();
    } else if constexpr (has_direct) {
      traits = (*direct_).traits();
    }
    traits.highest_index = 3;
    traits.switches = true;
    return traits;
  }

  Diagnosis make_consistent(System& system, const Span& ahead, Initialisation mode,
                            Transition cause, Vector& y, Vector& slope) {
    if (!cause.start && goes_on(system, ahead, mode, cause, y, slope)) return {};
    if (cause.may_jump()) starter_.witnesses.clear();
    Diagnosis diagnosis = analyse(system, ahead, mode, cause, y, slope);
    while (diagnosis && takes_witness()) diagnosis = analyse(system, ahead, mode, cause, y, slope);
    return diagnosis;
  }

  void restart(System& system, const Span& step, const Vector& y, const Vector& slope) {
    pass_on(system, [&](auto& stepper) { stepper.restart(system, step, y, slope); });
  }
  void resume(System& system, const Span& step, const Vector& y, const Vector& slope) {
    pass_on(system, [&](auto& stepper) { stepper.resume(system, step, y, slope); });
  }

  /// A step that finds new entries in the pattern is tried again with a structure that has them.
  Outcome attempt(System& system, const Span& step, const Vector& y, Vector& next) {
    Outcome outcome;
    pass_on(system, [&](auto& stepper) { outcome = stepper.attempt(system, step, y, next); });
    if (outcome.fault != Fault::unsuitable_problem || !reduced_ || !reduced_->view().witness)
      return outcome;
    failure_ = text({"the structure of the equation that determines unknown ",
                     unknown_label(system.names(), outcome.component), " keeps changing"});
    Vector slope = next = y;
    if (takes_witness()) failure_ = analyse(system, step, Initialisation::solve, {}, next, slope);
    if (failure_) return outcome;
    return attempt(system, step, y, next);
  }

  Outcome interpolate(System& system, const Span& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    Outcome outcome;
    pass_on(system, [&](auto& stepper) {
      outcome = stepper.interpolate(system, step, y, next, interpolant);
    });
    return outcome;
  }
  void filter(System& system, Vector& residual) {
    pass_on(system, [&](auto& stepper) { stepper.filter(system, residual); });
  }
  Outcome renew_slope(System& system, const Span& step, Vector& next) {
    Outcome outcome;
    pass_on(system, [&](auto& stepper) { outcome = stepper.renew_slope(system, step, next); });
    return outcome;
  }
  void accept(System& system, const Span& step, const Vector& next) {
    pass_on(system, [&](auto& stepper) { stepper.accept(system, step, next); });
  }
  [[nodiscard]] Outlook outlook(const Outlook& measured) const {
    if constexpr (has_direct) {
      if (!reduced_) return (*direct_).outlook(measured);
    }
    return reduced_ ? reduced_->outlook(measured) : measured;
  }
  std::string explain(System& system, const Outcome& outcome) {
    if (outcome.fault == Fault::unsuitable_problem && failure_) return *failure_;
    std::string words;
    pass_on(system, [&](auto& stepper) { words = stepper.explain(system, outcome); });
    return words;
  }

 private:
  using Starter = AnyIndexStarter<System>;
  using Model = typename System::Model;
  static constexpr bool has_direct =
      Type::traits.takes_implicit || System::kind() != Kind::implicit;
  static constexpr std::size_t most_witnesses = 16;
  static_assert(
      has_direct || Starter::Model::takes_series,
      "marcher: for a residual that is not generic in its scalar, use Radau, Bdf or Esdirk");

  void pass_on(System& system, auto&& action) {
    if (reduced_) {
      reduced_->view().array.bind(starter_.model(system));
      reduced_->stats() = system.stats();
      action(*reduced_);
      system.stats() = reduced_->stats();
    } else if constexpr (has_direct) {
      action(*direct_);
    }
  }

  /// Tries to do without a new analysis. A reduction can only if the model is as it was.
  bool goes_on(System& system, const Span& ahead, Initialisation mode, Transition cause, Vector& y,
               Vector& slope) {
    if (!reduced_) return !system.make_consistent(ahead, mode, cause, y, slope);
    if (cause.may_jump()) return false;
    ReducedView<Real>& view = reduced_->view();
    view.array.bind(starter_.model(system));
    if (!view.projection.jump(view.array, ahead.at(0), reduced_->guess_at(ahead.at(0), y)).ok())
      return false;
    adopt_start(system, ahead, y, slope);
    return true;
  }

  Diagnosis analyse(System& system, const Span& ahead, Initialisation mode, Transition cause,
                    Vector& y, Vector& slope) {
    bool is_reduced = false;
    const bool must_reduce = !has_direct || (reduced_ && !cause.may_jump());
    const Diagnosis diagnosis = starter_.start(
        system, ahead, mode, cause, must_reduce, y, slope, [&](const DerivativeArray<Real>& array) {
          is_reduced = true;
          if (!reduced_ || reduced_->view().array.structure() != array.structure())
            reduced_.emplace(system, system.bounds(), array, method_, stepping_);
          reduced_->view().array.bind(array.model());
          return std::tie(reduced_->view(), reduced_->guess_at(ahead.at(0), y));
        });
    if (diagnosis) return diagnosis;
    if (is_reduced) {
      adopt_start(system, ahead, y, slope);
    } else if constexpr (has_direct) {
      reduced_.reset();
      check_fit((*direct_).traits(), system);
    }
    return {};
  }

  bool takes_witness() {
    if (!reduced_ || !reduced_->view().witness || starter_.witnesses.size() >= most_witnesses)
      return false;
    starter_.witnesses.push_back(*std::exchange(reduced_->view().witness, std::nullopt));
    return true;
  }

  void adopt_start(System& system, const Span& ahead, Vector& y, Vector& slope) {
    reduced_->adopt_start(ahead.at(0), y, slope);
    system.set_singular(true);
    // The driver probes the model as it stands, for the first step and for the cause of a failure.
    static_cast<void>(system.linearise(ahead.at(0), y, slope,
                                       ahead.size == 0 ? Real(1) : static_cast<Real>(ahead.size)));
    if constexpr (System::kind() == Kind::implicit)
      system.slope_solver().splitting().split(system.mass(), 0);
    if (HasLinearSolver<Model> || ProblemTraits<Model, Vector>::has_jacobian) {
      system.add_notice(
          "any_index solves the differentiated equations, for which the members `jacobian` and "
          "`linear_solver` do not serve");
    }
  }

  Type method_;
  Starter starter_;
  std::conditional_t<has_direct, HeldStepper<Type, System>, Unused> direct_;
  std::optional<ReducedStepper<Vector, Type>> reduced_;
  Diagnosis failure_;
  Stepping stepping_;
};

template <Method Type>
struct AtAnyIndex {
  static_assert(!Type::traits.reads_form,
                "marcher: any_index needs a general method, such as Radau, Bdf or Rosenbrock");
  static constexpr MethodTraits traits{.needs = with_derivatives(Type::traits.needs),
                                       .reads_form = true};

  template <AnySystem System>
  auto make_stepper(System& system, Stepping stepping) const {
    return AnyIndexStepper<System, Type>(method, system, stepping);
  }

  Type method;
};

template <class Problem, int Length, Method Type>
struct MethodFor<AnyIndex<Problem, Length>, Type> {
  static AtAnyIndex<Type> from(const Type& method) { return {method}; }
  template <AnySystem System>
  static AnyIndexStarter<System> starter(System& system) {
    return AnyIndexStarter<System>(system);
  }
};

}  // namespace marcher::detail
