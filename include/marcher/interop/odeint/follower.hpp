#pragma once

#include <any>
#include <functional>
#include <utility>

#include <marcher/driver/engine.hpp>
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
    const Span<Time> step{t, t + dt};
    auto& engine = engine_for(given, x, step);
    auto& run = engine.run();
    const bool follows = is_running_ && magnitude(Time(t - step_.end)) <= sliver(t) &&
                         (dt > 0) == (step_.size > 0) && argument_ == run.state();
    // Rounding can leave Odeint just short of its target, and so short a step would spoil a
    // history.
    if (follows && magnitude(dt) <= sliver(t)) {
      t = step_.end = step.end;
      dt = (dt > 0 ? 1 : -1) * std::max(run.loop().size(), magnitude(step_.size));
      return true;
    }
    is_running_ = false;
    if (!follows) validate_state(argument_, {}, "initial");
    const bool has_passed = run.try_step(step, follows ? nullptr : &argument_, interpolates());
    stats_ = engine.system().stats();
    if (is_failure(run.recorder().status())) throw RunError(run.recorder().failure_message());
    step_ = has_passed ? run.loop().step() : Step<Time>{t, t, dt, t, t};
    if (has_passed && interpolates()) interpolant_ = run.loop().interpolant();
    t = run.time();
    copy_state(run.state(), x);
    dt = (dt > 0 ? 1 : -1) * std::max(run.loop().size(), 2 * sliver(t));
    is_running_ = true;
    return has_passed;
  }

  /// The dense output of the last step.
  void interpolate(const Time& t, State& x) const {
    const Time fraction = (t - step_.start) / step_.size;
    const Time slack = 2 * sliver(t) / magnitude(step_.size) + Time(1e-9);
    if (!is_running_ || !(fraction >= -slack && fraction <= 1 + slack)) {
      throw RunError(text({"marcher: the last step has no dense output at t = ", t}));
    }
    Vector value = argument_;
    interpolant_.evaluate(static_cast<typename Vector::Scalar>(fraction), value);
    copy_state(value, x);
  }

  void reset() { is_running_ = false; }
  [[nodiscard]] const Stats& stats() const { return stats_; }

 private:
  template <class Given>
  static constexpr bool is_ours =
      HasRhs<ModelOf<Given>, Time, Vector> || HasResidual<ModelOf<Given>, Time, Vector>;

  template <class Given, class Reference = std::reference_wrapper<Given>>
  using ProblemFor =
      std::conditional_t<is_ours<Given>, Reference, OdeintProblem<Reference, State, Vector>>;

  static Time sliver(const Time& t) { return 4 * resolution(t); }
  [[nodiscard]] bool interpolates() const { return options_.output.kind == every_step; }

  /// Leaves x in `argument_`.
  template <class Given>
  auto& engine_for(Given& given, const State& x, const Span<Time>& step) {
    using Own = Engine<ProblemFor<Given>, Vector, Type>;
    const auto problem = [&]() -> ProblemFor<Given> {
      if constexpr (is_ours<Given>) {
        return given;
      } else {
        return {given, x};
      }
    };
    copy_state(x, argument_);
    auto* const engine = std::any_cast<Own>(&engine_);
    if (engine == nullptr || engine->system().size() != argument_.size()) {
      is_running_ = false;
      validate_state(argument_, {}, "initial");
      validate_tolerances(options_.rtol, options_.atol, argument_);
      Options<Vector> options = options_;
      return engine_.emplace<Own>(problem(), argument_, zeros<Vector>(argument_.size()), step,
                                  method_, options);
    }
    if constexpr (is_ours<Given>) {
      engine->system().problem() = given;
    } else {
      engine->system().problem().system = given;
    }
    return *engine;
  }

  Type method_;
  Options<Vector> options_;
  std::any engine_;
  Vector argument_ = zeros<Vector>(std::max(0, size_of_state<State>));
  Step<Time> step_{};
  Interpolant<Vector> interpolant_;
  Stats stats_;
  bool is_running_ = false;
};

}  // namespace marcher::detail
