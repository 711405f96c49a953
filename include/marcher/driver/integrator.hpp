#pragma once

#include <utility>

#include <marcher/driver/run.hpp>
#include <marcher/methods/runge_kutta/collocation.hpp>
#include <marcher/problem/start.hpp>

namespace marcher {
namespace detail {

template <class Problem, class Start>
using SpanFor = Span<TimeFor<StateOf<Problem, Start>>>;

template <class Problem, class Start>
using OptionsFor = Options<StateOf<Problem, Start>>;

template <class Problem>
concept NeedsDerivatives = std::derived_from<Problem, View> && Problem::needs_derivatives;

}  // namespace detail

/// A run that its caller steps. It owns a copy of the problem and all its working state, so a copy
/// goes on exactly as the original would. If user code throws, it keeps its last accepted step and
/// can go on from there.
template <class Problem, class Start, Method Type = Radau>
requires detail::Lowerable<Problem, Start>
class Integrator {
  using Lowering = detail::LoweringFor<Problem, Start, Type>;
  using Lowered = detail::LoweredProblem<Problem, Start, Type>;

 public:
  using Vector = detail::StateOf<Problem, Start>;
  using Time = detail::TimeFor<Vector>;

  /// Checks the arguments and makes the start consistent. Throws std::invalid_argument.
  Integrator(Problem problem, const Start& start, const Span<Time>& span, const Type& method,
             Options<Vector> options = {})
      : run_(
            [&](const Vector& y) {
              return detail::make_view<Lowering>(std::move(problem), start, span.start, y);
            },
            Lowering::state(start), detail::slope_guess<Problem>(start), span, method, options) {}

  Integrator(Problem problem, const Start& start, const Span<Time>& span,
             Options<Vector> options = {})
      : Integrator(std::move(problem), start, span, Type{}, std::move(options)) {}

  /// Takes one step. Returns false, and takes none, if the run has ended or fails.
  bool step() { return run_.step_towards(run_.schedule().span().end); }

  /// Steps until the time is exactly t. Returns false if the run ends or fails before that.
  bool advance_to(const Time& t) {
    const auto& schedule = run_.schedule();
    if (!detail::is_finite(t) || schedule.precedes(t, time()) ||
        schedule.precedes(schedule.span().end, t)) {
      detail::refuse({"advance_to(", t, ") is not between the current time ", time(),
                      " and the end of the span, ", schedule.span().end});
    }
    const Time target = t;
    run_.advance_to(target);
    return time() == target && ok();
  }

  /// The one way to change the state or the parameters: calls change(y) or change(y, problem), then
  /// clears every cache and restores consistency. It also resumes a run that has stopped or failed.
  /// Returns `ok()`.
  template <class Change>
  requires std::invocable<Change&, Vector&> ||
      std::invocable<Change&, Vector&, decltype(detail::users_problem(std::declval<Lowered&>()))>
  bool modify(Change&& change) {
    return run_.modify([&](Vector& y) {
      if constexpr (std::invocable<Change&, Vector&>) {
        change(y);
      } else {
        change(y, detail::users_problem(run_.system().problem()));
      }
    });
  }

  [[nodiscard]] const Time& time() const { return run_.time(); }
  /// The last good state.
  [[nodiscard]] const Vector& state() const { return run_.state(); }
  [[nodiscard]] const auto& problem() const {
    return std::as_const(detail::users_problem(run_.system().problem()));
  }
  [[nodiscard]] const Stats& stats() const { return run_.system().stats(); }
  [[nodiscard]] Status status() const { return run_.recorder().status(); }
  /// Whether the run has not failed.
  [[nodiscard]] bool ok() const { return !detail::is_failure(status()); }
  /// Whether the run has ended, well or badly.
  [[nodiscard]] bool done() const { return status() != Status::running; }
  /// Empty unless the run has failed.
  [[nodiscard]] const std::string& message() const { return run_.recorder().failure_message(); }

  /// The dense output of the last step. It exists with `output = every_step`, or with events.
  [[nodiscard]] Vector state_at(const Time& t) const { return run_.state_at(t); }

  /// All that has been computed so far.
  [[nodiscard]] Solution<Vector> solution() const& { return run_.solution(); }
  [[nodiscard]] Solution<Vector> solution() && { return std::move(run_).solution(); }

 private:
  using System =
      detail::System<Lowered, Vector, Type::differentiates || detail::NeedsDerivatives<Lowered>>;
  using Stepper = decltype(std::declval<const Type&>().make_stepper(std::declval<System&>(), {}));

  detail::Run<System, Stepper> run_;
};

template <class Problem, class Start, Method Type>
Integrator(Problem, const Start&, const detail::SpanFor<Problem, Start>&, const Type&,
           detail::OptionsFor<Problem, Start> = {}) -> Integrator<Problem, Start, Type>;

template <class Problem, class Start>
Integrator(Problem, const Start&, const detail::SpanFor<Problem, Start>&,
           detail::OptionsFor<Problem, Start> = {}) -> Integrator<Problem, Start, Radau>;

}  // namespace marcher
