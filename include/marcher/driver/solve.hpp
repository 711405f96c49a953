#pragma once

#include <utility>

#include <marcher/driver/integrator.hpp>
#include <marcher/methods/automatic/automatic.hpp>

namespace marcher {
namespace detail {

template <AnySystem System, StateVector Vector>
void start_consistently(System& system, auto&& starter, const Span<typename System::Time>& span,
                        const Options<Vector>& options, Vector& y, Vector& slope) {
  const Schedule<typename System::Time> schedule(span, options.stops);
  const auto ahead = schedule.step(span.start, schedule.horizon(span.start));
  const Transition cause{.start = true};
  Diagnosis diagnosis =
      system.form().prepare_start(system, options.initialisation, cause, ahead, y);
  if (!diagnosis)
    diagnosis = starter.make_consistent(system, ahead, options.initialisation, cause, y, slope);
  if (diagnosis) throw RunError(initialisation_message(span.start, *diagnosis));
}

}  // namespace detail

/// Integrates a problem over a span. A wrong argument throws std::invalid_argument before any step.
/// A run that cannot go on returns with `ok() == false`, and keeps all that it has computed.
template <class Problem, class Start, Method Type>
requires detail::Lowerable<Problem, Start> Solution<detail::StateOf<Problem, Start>> solve(
    Problem problem, const Start& start, const detail::SpanFor<Problem, Start>& span,
    const Type& method, OptionsFor<Problem, Start> options = {}) {
  detail::require_an_end(span, options);
  Integrator<Problem, Start, Type> integrator(std::move(problem), start, span, method,
                                              std::move(options));
  integrator.advance_to(span.end);
  return std::move(integrator).solution();
}

/// The same with Automatic.
template <class Problem, class Start>
requires detail::Lowerable<Problem, Start> Solution<detail::StateOf<Problem, Start>> solve(
    Problem problem, const Start& start, const detail::SpanFor<Problem, Start>& span,
    OptionsFor<Problem, Start> options = {}) {
  return solve(std::move(problem), start, span, Automatic{}, std::move(options));
}

/// The state and slope with which a run over this span would begin. Of the options, it reads the
/// tolerances, the stops and `initialisation`. Throws RunError if there are none.
template <class Problem, class Start>
requires detail::Lowerable<Problem, Start> StateAndSlope<detail::StateOf<Problem, Start>>
consistent_start(Problem problem, const Start& start, const detail::SpanFor<Problem, Start>& span,
                 const OptionsFor<Problem, Start>& options = {}) {
  using Lowering = detail::DaeLowering<Problem, Start>;
  using Vector = typename Lowering::Vector;
  StateAndSlope<Vector> values{detail::validated(Lowering::state(start), span, options,
                                                 detail::names_of(detail::model_of(problem))),
                               detail::slope_guess<Problem>(start)};
  using Lowered = detail::LoweredProblem<Problem, Start, false, true>;
  detail::System<Lowered, Vector> system(
      detail::make_view<Lowering>(std::move(problem), start, span.start, values.state),
      values.state.size(), options.rtol, options.atol,
      detail::bounds_of(options, values.state.size()));
  detail::start_consistently(system, detail::MethodFor<Lowered, Radau>::starter(system), span,
                             options, values.state, values.slope);
  return values;
}

}  // namespace marcher
