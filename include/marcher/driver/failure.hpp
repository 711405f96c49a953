#pragma once

#include <string>
#include <string_view>

#include <marcher/core/outcome.hpp>
#include <marcher/core/text.hpp>
#include <marcher/driver/status.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// Why a run cannot go on, and what to try.
struct Failure {
  Status status;
  std::string cause;
};

constexpr std::string_view name_of(Fault fault) {
  switch (fault) {
    case Fault::large_error:
      return "error too large";
    case Fault::non_finite_model:
      return "model not finite";
    case Fault::non_finite_state:
      return "state not finite";
    case Fault::non_finite_jacobian:
      return "Jacobian not finite";
    case Fault::singular_matrix:
      return "singular matrix";
    case Fault::no_convergence:
      return "Newton's method failed";
    case Fault::negative_component:
      return "negative value";
    case Fault::out_of_bounds:
    case Fault::out_of_domain:
      return "out of bounds";
    case Fault::unstable_step:
      return "past the stability limit";
    case Fault::unsuitable_problem:
      return "unsuitable problem";
    default:
      return "";
  }
}

inline std::string initialisation_message(const Phrase& time, const std::string& diagnosis) {
  return text({"marcher: initialisation failed at t = ", time, ": ", diagnosis, "."});
}

inline std::string failure_message(std::string_view method, const Phrase& time, const Phrase& size,
                                   const Failure& failure) {
  return text({"marcher: ", method, " failed at t = ", time, " with step size h = ", size, ": ",
               failure.cause, "."});
}

/// What advice must take into account, so that it names nothing that cannot be done or has been.
struct Circumstances {
  bool is_fixed;
  bool can_adapt;
  bool is_explicit;
  bool has_halvings;
  bool has_trace;
  bool has_declared_jumps;
  JacobianReport jacobian;
};

inline constexpr const char* sliding_advice =
    "Use a smooth law, hysteresis, or events that switch the model to a state of rest";

[[gnu::cold]] inline std::string advise_on_fixed_step(const Circumstances& run) {
  return text({"Try a smaller fixed_step", run.can_adapt ? ", adaptive steps, or " : ", or ",
               run.has_halvings ? "more " : "", "max_halvings"});
}

[[gnu::cold]] inline std::string advise_on_steps(const Circumstances& run) {
  if (run.is_fixed) return "Raise max_steps or fixed_step";
  return text({"Raise max_steps",
               run.is_explicit ? ". If the problem is stiff, use an implicit method" : "",
               run.has_trace ? "" : ". Options::trace shows what holds the steps back"});
}

/// Words for the fault of a step that cannot be made any shorter.
[[gnu::cold]] inline Failure explain(const Outcome& outcome, const Circumstances& run,
                                     const Names& names = {}) {
  const bool is_row =
      outcome.fault == Fault::non_finite_model || outcome.fault == Fault::non_finite_jacobian;
  const std::string component = (is_row ? row_label : unknown_label)(names, outcome.component);
  const std::string where = outcome.component < 0 ? "" : " in component " + component;
  const char* const jump =
      run.has_declared_jumps
          ? "the model may have a further jump, or one that is not where it was declared"
          : "the model may have a jump that is not declared (in stops, or by an event with "
            "is_switch)";
  const auto advise = [&](std::initializer_list<Phrase> adaptive) {
    return run.is_fixed ? advise_on_fixed_step(run) : text(adaptive);
  };
  switch (outcome.fault) {
    case Fault::non_finite_model:
      return {Status::not_finite,
              text({"the model's right-hand side or residual is non-finite (NaN or infinite)",
                    where, ". ", advise({"No shorter step avoids it; check the model's domain"})})};
    case Fault::non_finite_state:
      return {Status::not_finite, text({"the state became non-finite", where, ". ",
                                        advise({"The solution may blow up here"})})};
    case Fault::non_finite_jacobian:
      return {Status::not_finite, text({"Jacobian entry (", component, ", ",
                                        unknown_label(names, run.jacobian.bad_column),
                                        ") is non-finite (NaN or infinite)"})};
    case Fault::singular_matrix:
      return {Status::singular_matrix, text({"the iteration matrix is singular. Look for redundant "
                                             "equations, or a point at which the index changes. ",
                                             advise({"No shorter step helps"})})};
    case Fault::no_convergence:
      return {
          Status::no_convergence,
          text({"Newton's method did not converge", where, ". ",
                advise({"No shorter step helps. The solution may end here, or ", jump}),
                run.jacobian.is_supplied ? ". The model's own Jacobian may be wrong too" : ""})};
    case Fault::negative_component:
      return {Status::out_of_bounds,
              text({"the model drives component ", component, " below zero, against non_negative. ",
                    advise({"Its rate must not be negative at zero"})})};
    case Fault::out_of_bounds:
      return {Status::out_of_bounds,
              text({"the model drives component ", component, " past its bound. ",
                    advise({"Its rate must not point outwards there"})})};
    case Fault::out_of_domain:
      return {Status::not_finite,
              text({"the model drives component ", component,
                    " below zero, where it is non-finite (NaN or infinite). Stop the run there "
                    "with a terminal event, or mend its rate at zero"})};
    case Fault::unstable_step:
      return {Status::unstable,
              text({"the step is past the stability limit", where, ". ", advise({})})};
    case Fault::unsuitable_problem:
      return {Status::unsuitable_problem, "the problem does not suit the method"};
    default:
      return {Status::step_too_small,
              text({"the error", where,
                    " needs a step size below the resolution of t. The solution may blow up here, ",
                    jump, ", or the tolerance may be too tight"})};
  }
}

/// The same, with what the stepper or the form can add.
template <AnySystem System, Stepper<System> Type>
[[gnu::cold]] Failure explain(System& system, Type& stepper, const Outcome& outcome,
                              const Circumstances& run) {
  Failure failure = explain(outcome, run, system.names());
  if (std::string cause = stepper.explain(system, outcome); !cause.empty())
    return {failure.status, std::move(cause)};
  const std::string name = outcome.component < 0 ? "" : system.form().describe(outcome.component);
  if (!name.empty()) failure.cause += text({". Component ", outcome.component, " is ", name});
  return failure;
}

}  // namespace marcher::detail
