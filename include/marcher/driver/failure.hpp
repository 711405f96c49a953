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
    case Fault::unstable_step:
      return "past the stability limit";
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

/// Words for the fault of a step that cannot be made any shorter.
[[gnu::cold]] inline Failure explain(const Outcome& outcome, bool is_fixed, Index jacobian_column) {
  const int component = outcome.component;
  const std::string where = component < 0 ? "" : text({" in component ", component});
  const char* const retry = "Try a smaller fixed_step, max_halvings, or adaptive steps";
  switch (outcome.fault) {
    case Fault::non_finite_model:
      return {
          Status::not_finite,
          text({"the model's right-hand side or residual is non-finite (NaN or infinite)", where,
                ". ", is_fixed ? retry : "No shorter step avoids it; check the model's domain"})};
    case Fault::non_finite_state:
      return {Status::not_finite, text({"the state became non-finite", where, ". ",
                                        is_fixed ? retry : "The solution may blow up here"})};
    case Fault::non_finite_jacobian:
      return {Status::not_finite, text({"Jacobian entry (", component, ", ", jacobian_column,
                                        ") is non-finite (NaN or infinite)"})};
    case Fault::singular_matrix:
      return {Status::singular_matrix,
              text({"the iteration matrix is singular. Look for redundant equations, or a point at "
                    "which the index changes",
                    is_fixed ? ". " : "", is_fixed ? retry : ""})};
    case Fault::no_convergence:
      return {
          Status::no_convergence,
          text({"Newton's method did not converge", where, ". ",
                is_fixed ? retry
                         : "No shorter step helps. The solution may end here, the model may jump "
                           "(declare that in stops), or the Jacobian may be wrong"})};
    case Fault::negative_component:
      return {Status::out_of_bounds,
              text({"the model drives component ", component, " below zero, against non_negative. ",
                    is_fixed ? retry : "Its rate must not be negative at zero"})};
    case Fault::unstable_step:
      return {Status::unstable, text({"the step is past the stability limit", where, ". ", retry})};
    default:
      return {
          Status::step_too_small,
          text({"the error", where,
                " needs a step size below the resolution of t. The solution "
                "may blow up here, the model may jump (declare that in stops), or the tolerance "
                "may be too tight"})};
  }
}

/// The same, with what the stepper or the view can add.
template <AnySystem System, Stepper<System> Type>
[[gnu::cold]] Failure explain(System& system, Type& stepper, const Outcome& outcome,
                              bool is_fixed) {
  Failure failure = explain(outcome, is_fixed, system.jacobian_report().bad_column);
  if (std::string cause = stepper.explain(system, outcome); !cause.empty())
    return {failure.status, std::move(cause)};
  const std::string name = outcome.component < 0 ? "" : system.form().describe(outcome.component);
  if (!name.empty()) failure.cause += text({". Component ", outcome.component, " is ", name});
  return failure;
}

}  // namespace marcher::detail
