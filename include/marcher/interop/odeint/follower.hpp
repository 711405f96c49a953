#pragma once

#include <any>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <marcher/driver/engine.hpp>
#include <marcher/interop/odeint/from_odeint.hpp>

namespace marcher::detail {

/// Takes the steps that Odeint dictates. Odeint names the system anew at each call, and owns time
/// and state. So this keeps a method's history while each step begins where the last one ended,
/// with the same system, and starts afresh when not.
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
    const bool joins = is_running_ && magnitude(Time(t - step_.end)) <= sliver(t) &&
                       (dt > 0) == (step_.size > 0) && argument_ == run.state();
    // Rounding can leave Odeint just short of its target, and so short a step would spoil a
    // history.
    if (joins && magnitude(dt) <= sliver(t)) {
      t = step_.end = step.end;
      dt = (dt > 0 ? 1 : -1) * std::max(run.loop().size(), magnitude(step_.size));
      return true;
    }
    // The users of a dense stepper announce a change, by `initialize`.
    const bool follows = joins && has_history_ && (interpolates() || !has_changed(engine));
    is_running_ = false;
    if (!follows) validate_state(argument_, {}, "initial");
    const bool has_passed = run.try_step(step, follows ? nullptr : &argument_, interpolates());
    const bool has_failed = is_failure(run.recorder().status());
    if (!has_failed && !interpolates() && (has_passed || !follows)) {
      sample_time_ = run.time();
      sample(engine, sample_);
    }
    stats_ = engine.system().stats();
    if (has_failed) throw RunError(run.recorder().failure_message());
    step_ = has_passed ? run.loop().step() : Step<Time>{t, t, dt, t, t};
    if (has_passed && interpolates()) keep(run.loop().interpolant());
    t = run.time();
    copy_state(run.state(), x);
    dt = (dt > 0 ? 1 : -1) * std::max(run.loop().size(), 2 * sliver(t));
    is_running_ = has_history_ = true;
    return has_passed;
  }

  /// The dense output of the steps since `drop_output`.
  void interpolate(const Time& t, State& x) const {
    for (const auto& [step, interpolant] : std::span(pieces_.data(), piece_count_)) {
      const Time fraction = (t - step.start) / step.size;
      const Time slack = 2 * sliver(t) / magnitude(step.size) + Time(1e-9);
      if (!(fraction >= -slack && fraction <= 1 + slack)) continue;
      Vector value = argument_;
      interpolant.evaluate(static_cast<typename Vector::Scalar>(fraction), value);
      return copy_state(value, x);
    }
    throw RunError(text({"marcher: the last step has no dense output at t = ", t}));
  }

  void drop_output() { piece_count_ = 0; }
  void reset() { has_history_ = false; }
  /// The rounding error of Odeint's times.
  static Time sliver(const Time& t) { return 4 * resolution(t); }
  [[nodiscard]] const Stats& stats() const { return stats_; }

 private:
  template <class Given>
  static constexpr bool is_ours =
      HasRhs<ModelOf<Given>, Time, Vector> || HasResidual<ModelOf<Given>, Time, Vector>;

  template <class Given, class Reference = std::reference_wrapper<Given>>
  using ProblemFor =
      std::conditional_t<is_ours<Given>, Reference, OdeintProblem<Reference, State, Vector>>;

  [[nodiscard]] bool interpolates() const { return options_.output.kind == every_step; }

  void keep(const Interpolant<Vector>& interpolant) {
    if (piece_count_ == pieces_.size()) pieces_.emplace_back();
    pieces_[piece_count_].first = step_;
    pieces_[piece_count_++].second = interpolant;
  }

  /// What the system gives where the last step ended. Any slope serves an implicit one.
  void sample(auto& engine, Vector& result) {
    const Vector& y = engine.run().state();
    result = y;
    ++engine.system().stats().evaluations;
    engine.system().evaluate(sample_time_, y, y, result);
  }

  /// Most of Odeint's steppers carry nothing over, so programs change an input between two steps
  /// and say nothing.
  bool has_changed(auto& engine) {
    sample(engine, new_sample_);
    for (Index row = 0; row < sample_.size(); ++row) {
      const bool counts = is_finite(sample_[row]) || is_finite(new_sample_[row]);
      if (counts && sample_[row] != new_sample_[row]) return true;
    }
    return false;
  }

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
  std::vector<std::pair<Step<Time>, Interpolant<Vector>>> pieces_;
  std::size_t piece_count_ = 0;
  Vector sample_ = argument_;
  Vector new_sample_ = argument_;
  Time sample_time_ = 0;
  Stats stats_;
  bool is_running_ = false;
  bool has_history_ = false;
};

}  // namespace marcher::detail
