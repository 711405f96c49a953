#pragma once

#include <any>
#include <functional>
#include <utility>

#include <marcher/driver/step_loop.hpp>
#include <marcher/driver/validation.hpp>
#include <marcher/interop/odeint/from_odeint.hpp>

namespace marcher::detail {

/// Takes the steps that Odeint dictates. Odeint names the system anew at each call, and owns time
/// and state. So this keeps a method's history while each step begins where the last one ended,
/// and starts afresh when not.
template <OdeintState State, Method Type>
class Follower {
 public:
  using Vector = VectorFor<State>;
  using Time = TimeFor<Vector>;

  Follower(const Type& method, Stepping stepping, bool interpolates, const Tolerance& rtol,
           const Tolerance& atol)
      : method_(method),
        options_{.rtol = rtol,
                 .atol = atol,
                 .fixed_step = stepping == Stepping::fixed ? Time(1) : Time(0),
                 .output = interpolates ? every_step : final_only} {
    validate_without_state(Span<Time>{0, 1}, options_);
  }

  /// One trial. If it passes, x and t advance. In either case dt becomes the size for the next.
  /// Throws RunError if no shorter step can help.
  template <class Holder>
  bool try_step(Holder& holder, State& x, Time& t, Time& dt) {
    if (!is_finite(t) || !is_finite(dt) || dt == 0)
      refuse({"Odeint asks for a step of ", dt, " from t = ", t});
    Unwrapped<Holder>& given = holder;
    auto& [system, loop] = engine_for(given, x);
    const Time end = t + dt;
    const Step<Time> step{t, end, end - t, std::min(t, end), std::max(t, end)};
    const bool follows = is_running_ && magnitude(Time(t - step_.end)) <= sliver(t) &&
                         (dt > 0) == (step_.size > 0) && state_from_argument(x) == y_;
    // Rounding can leave Odeint just short of its target, and so short a step would spoil a
    // history.
    if (follows && magnitude(dt) <= sliver(t)) {
      t = step_.end = end;
      dt = (dt > 0 ? 1 : -1) * std::max(loop.size(), magnitude(step_.size));
      return true;
    }
    is_running_ = false;
    if (!follows) restart(system, loop, step, x);

    const Outcome outcome = loop.take_given(system, step, y_, interpolates());
    if (outcome.ok()) {
      loop.accept(system);
      ++system.stats().steps;
      y_ = loop.next();
      if constexpr (HasStepHook<ModelOf<Unwrapped<Holder>>, Vector>) {
        system.model().on_accepted_step(end, std::as_const(y_));
      }
      if (interpolates()) interpolant_ = loop.interpolant();
      step_ = step;
      t = end;
    }
    stats_ = system.stats();
    if (!outcome.ok() && (loop.is_fixed() || loop.size() <= 2 * sliver(t))) {
      throw RunError(failure_message(loop.traits().name, t, magnitude(dt),
                                     explain(system, loop.stepper(), outcome, loop.is_fixed())));
    }
    if (!outcome.ok()) step_ = {t, t, dt, t, t};
    copy_state(y_, x);
    dt = (dt > 0 ? 1 : -1) * std::max(loop.size(), 2 * sliver(t));
    is_running_ = true;
    return outcome.ok();
  }

  /// The dense output of the last step.
  void interpolate(const Time& t, State& x) const {
    const Time fraction = (t - step_.start) / step_.size;
    const Time slack = 2 * sliver(t) / magnitude(step_.size) + Time(1e-9);
    if (!is_running_ || !(fraction >= -slack && fraction <= 1 + slack)) {
      throw RunError(text({"marcher: the last step has no dense output at t = ", t}));
    }
    Vector value = y_;
    interpolant_.evaluate(static_cast<typename Vector::Scalar>(fraction), value);
    copy_state(value, x);
  }

  void reset() { is_running_ = false; }
  [[nodiscard]] const Stats& stats() const { return stats_; }

 private:
  template <class Given>
  static constexpr bool is_ours =
      HasRhs<ModelOf<Given>, Time, Vector> || HasResidual<ModelOf<Given>, Time, Vector>;

  template <class Given>
  struct Engine {
    using Reference = std::reference_wrapper<Given>;
    using Problem =
        std::conditional_t<is_ours<Given>, Reference, OdeintProblem<Reference, State, Vector>>;
    using Own = System<Problem, Vector, Type::differentiates>;

    Engine(Problem problem, Index size, const Type& method, Options<Vector> options)
        : system(std::move(problem), size, options.rtol, options.atol),
          loop(system, method, options) {}

    Own system;
    StepLoop<Own, decltype(std::declval<const Type&>().make_stepper(std::declval<Own&>(), {}))>
        loop;
  };

  static Time sliver(const Time& t) { return 4 * resolution(t); }
  [[nodiscard]] bool interpolates() const { return options_.output.kind == every_step; }

  const Vector& state_from_argument(const State& x) {
    copy_state(x, argument_);
    return argument_;
  }

  template <class Given>
  Engine<Given>& engine_for(Given& given, const State& x) {
    using Problem = typename Engine<Given>::Problem;
    auto* engine = std::any_cast<Engine<Given>>(&engine_);
    const Vector& y = state_from_argument(x);
    if (engine == nullptr || engine->system.size() != y.size()) {
      is_running_ = false;
      validate_state(y, {}, "initial");
      validate_tolerances(options_.rtol, options_.atol, y);
      const auto make = [&] {
        if constexpr (is_ours<Given>)
          return Problem(given);
        else
          return Problem{given, x};
      };
      return engine_.emplace<Engine<Given>>(make(), y.size(), method_, options_);
    }
    if constexpr (is_ours<Given>) {
      engine->system.problem() = given;
    } else {
      engine->system.problem().system = given;
    }
    return *engine;
  }

  void restart(AnySystem auto& system, auto& loop, const Step<Time>& step, const State& x) {
    copy_state(x, y_);
    validate_state(y_, {}, "initial");
    system.refresh();
    system.discard_jacobian();
    check_fit(loop.traits(), system);
    Vector slope = zeros<Vector>(y_.size());
    if (const Diagnosis diagnosis =
            make_consistent(system, step, Initialisation::solve, Occasion::change, y_, slope)) {
      throw RunError(initialisation_message(step.start, *diagnosis));
    }
    loop.restart_for(system, step, y_, slope);
  }

  Type method_;
  Options<Vector> options_;
  std::any engine_;
  Vector y_ = zeros<Vector>(std::max(0, size_of_state<State>));
  Vector argument_ = y_;
  Step<Time> step_{};
  Interpolant<Vector> interpolant_;
  Stats stats_;
  bool is_running_ = false;
};

}  // namespace marcher::detail
