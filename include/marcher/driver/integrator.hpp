#pragma once

#include <utility>

#include <marcher/driver/engine.hpp>
#include <marcher/forms/coupled/members.hpp>
#include <marcher/forms/electromechanical/members.hpp>
#include <marcher/forms/geometric/members.hpp>
#include <marcher/forms/higher_index/members.hpp>
#include <marcher/forms/second_order/members.hpp>
#include <marcher/methods/runge_kutta/collocation.hpp>
#include <marcher/problem/start.hpp>

namespace marcher {
namespace detail {

template <class Problem, class Start>
using SpanFor = Span<TimeFor<StateOf<Problem, Start>>>;

}  // namespace detail

/// The type of the options for a problem and its start, for code that is generic in both.
template <class Problem, class Start>
using OptionsFor = Options<detail::StateOf<Problem, Start>>;

/// A run that its caller steps. It owns a copy of the problem and all its working state, so a copy
/// goes on exactly as the original would. If user code throws, it keeps its last accepted step and
/// can go on from there.
template <class Problem, class Start, Method Type = Radau>
requires detail::Lowerable<Problem, Start>
class Integrator {
  using Lowering =
      detail::LoweringFor<Problem, Start, Type::traits.partitions, Type::traits.takes_dae>;
  using Lowered =
      detail::LoweredProblem<Problem, Start, Type::traits.partitions, Type::traits.takes_dae>;
  using Chosen = detail::MethodFor<Lowered, Type>;
  static_assert(
      detail::is_any_index<Problem> == detail::is_any_index<Lowered>,
      "marcher: any_index takes a problem with rhs or residual, and a vector as its start");

 public:
  using Vector = detail::StateOf<Problem, Start>;
  using Time = detail::TimeFor<Vector>;

  /// Checks the arguments and makes the start consistent. Throws std::invalid_argument.
  Integrator(Problem problem, const Start& start, const Span<Time>& span, const Type& method,
             Options<Vector> options = {})
      : Integrator(detail::validated(Lowering::state(start), span, options,
                                     detail::names_of(detail::model_of(problem))),
                   problem, start, span, method, options) {}

  Integrator(Problem problem, const Start& start, const Span<Time>& span,
             Options<Vector> options = {})
      : Integrator(std::move(problem), start, span, Type{}, std::move(options)) {}

  // Containers must move it, since whether a user's linear solver can be copied does not show.
  Integrator(Integrator&&) noexcept = default;
  Integrator(const Integrator&) = default;
  Integrator& operator=(Integrator&&) noexcept = default;
  Integrator& operator=(const Integrator&) = default;
  ~Integrator() = default;

  /// Takes one step. Returns false, and takes none, if the run has ended or fails.
  bool step() { return engine_.run().step_towards(engine_.run().schedule().span().end); }

  /// Steps until the time is exactly t. Returns false if the run ends or fails before that.
  bool advance_to(const Time& t) { return engine_.run().advance_to(t); }

  /// The one way to change the state or the parameters: calls change(y) or change(y, problem), then
  /// clears every cache and restores consistency. It also resumes a run that has stopped or failed.
  /// Returns `ok()`.
  template <class Change>
  requires std::invocable<Change&, Vector&> ||
      std::invocable<Change&, Vector&, decltype(detail::users_problem(std::declval<Lowered&>()))>
  bool modify(Change&& change) {
    return engine_.run().modify([&](Vector& y) {
      if constexpr (std::invocable<Change&, Vector&>) {
        change(y);
      } else {
        change(y, detail::users_problem(engine_.system().problem()));
      }
    });
  }

  [[nodiscard]] const Time& time() const { return engine_.run().time(); }
  /// The last good state.
  [[nodiscard]] const Vector& state() const { return engine_.run().state(); }
  [[nodiscard]] const auto& problem() const {
    return std::as_const(detail::users_problem(engine_.system().problem()));
  }
  [[nodiscard]] const Stats& stats() const { return engine_.system().stats(); }
  [[nodiscard]] Status status() const { return engine_.run().recorder().status(); }
  /// Whether the run has not failed.
  [[nodiscard]] bool ok() const { return !detail::is_failure(status()); }
  /// Whether the run has ended, well or badly.
  [[nodiscard]] bool done() const { return status() != Status::running; }
  /// Empty unless the run has failed.
  [[nodiscard]] const std::string& message() const {
    return engine_.run().recorder().failure_message();
  }

  /// The dense output of the last step. It exists with `output = every_step`, or with events.
  [[nodiscard]] Vector state_at(const Time& t) const { return engine_.run().state_at(t); }

  /// All that has been computed so far.
  [[nodiscard]] Solution<Vector> solution() const& {
    return engine_.run().solution(engine_.system());
  }
  [[nodiscard]] Solution<Vector> solution() && {
    return std::move(engine_.run()).solution(engine_.system());
  }

 private:
  Integrator(const Vector& y, Problem& problem, const Start& start, const Span<Time>& span,
             const Type& method, Options<Vector>& options)
      : engine_(detail::make_view<Lowering>(std::move(problem), start, span.start, y), y,
                detail::slope_guess<Problem>(start), span, Chosen::from(method), options) {
    engine_.run().recorder().add_notices(detail::unused_members<Problem, Start>());
    engine_.run().start();
  }

  detail::Engine<Lowered, Vector, std::remove_cvref_t<decltype(Chosen::from(std::declval<Type>()))>>
      engine_;
};

template <class Problem, class Start, Method Type>
Integrator(Problem, const Start&, const detail::SpanFor<Problem, Start>&, const Type&,
           OptionsFor<Problem, Start> = {}) -> Integrator<Problem, Start, Type>;

template <class Problem, class Start>
Integrator(Problem, const Start&, const detail::SpanFor<Problem, Start>&,
           OptionsFor<Problem, Start> = {}) -> Integrator<Problem, Start, Radau>;

}  // namespace marcher
