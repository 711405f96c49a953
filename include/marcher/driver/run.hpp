#pragma once

#include <utility>

#include <marcher/driver/recorder.hpp>
#include <marcher/driver/step_loop.hpp>
#include <marcher/driver/validation.hpp>

namespace marcher::detail {

/// The state of a run, and the order in which a step, its events and its output happen.
template <AnySystem System, Stepper<System> StepperType>
class Run {
 public:
  using Vector = typename System::Vector;
  using Time = typename System::Time;

  /// view(y) gives the problem in a general form.
  template <Method Type>
  Run(std::invocable<const Vector&> auto view, Vector y, Vector slope, const Span<Time>& span,
      const Type& method, Options<Vector>& options)
      : t_(span.start),
        y_(validated(std::move(y), span, options)),
        slope_(std::move(slope)),
        system_(view(y_), y_.size(), options.rtol, options.atol, options.non_negative),
        schedule_(span, std::move(completed(span, options).stops)),
        loop_(system_, method, options),
        recorder_(std::move(options.output), span, options.non_negative),
        locator_(std::move(options.events), y_, t_),
        observer_(std::move(options.observer)),
        initialisation_(options.initialisation),
        most_steps_(
            options.max_steps.value.value_or(loop_.is_fixed() ? HUGE_VAL : default_most_steps)),
        is_absolute_(system_.norm().is_absolute() && !loop_.is_fixed()) {
    check_fit(loop_.traits(), system_);
    if (begin(Occasion::start)) observe();
  }

  /// Takes one step that ends at `target` or before. Returns false if it takes none.
  bool step_towards(const Time& target) {
    if (done()) return false;
    if (interrupted_ && !recover()) return false;
    if (static_cast<double>(system_.stats().steps) >= most_steps_ || is_absolute_) [[unlikely]] {
      if (!check_limits()) return false;
    }
    interrupted_ = true;
    has_dense_output_ = false;
    const bool is_bare = locator_.empty() && recorder_.keeps_nothing();
    const auto interpolates = [&](const Time& end) {
      return !is_bare && (!locator_.empty() || recorder_.interpolates(end));
    };
    for (bool is_retry = false;; is_retry = true) {
      const Outcome outcome =
          loop_.take(system_, schedule_, t_, y_, limit_for(target), interpolates);
      if (outcome.ok()) [[likely]] {
        break;
      }
      if (!survive(outcome, is_retry)) return false;
    }
    if (!is_bare && !record(interpolates(loop_.step().end))) return false;
    loop_.accept(system_);
    ++system_.stats().steps;
    const bool is_cut = !is_bare && locator_.cut();
    t_ = is_cut ? *locator_.cut() : loop_.step().end;
    if constexpr (Vector::RowsAtCompileTime == Eigen::Dynamic) {
      y_.swap(is_cut ? changed_ : loop_.next());
    } else {
      y_ = is_cut ? changed_ : loop_.next();
    }
    if constexpr (HasStepHook<typename System::Model, Vector>)
      system_.model().on_accepted_step(t_, std::as_const(y_));
    if (is_view || is_cut || t_ == schedule_.stretch_end()) [[unlikely]] {
      conclude(is_cut);
    }
    interrupted_ = false;
    observe();
    return true;
  }

  /// Steps until the time is `target`, or the run ends.
  void advance_to(const Time& target) {
    while (t_ != target && step_towards(target)) {
      if constexpr (StepLoop<System, StepperType>::can_cruise && !is_view &&
                    !HasStepHook<typename System::Model, Vector>) {
        if (done() || observer_ || is_absolute_ || !locator_.empty() ||
            !recorder_.keeps_nothing() || !system_.non_negative().empty()) {
          continue;
        }
        interrupted_ = true;
        loop_.cruise(system_, schedule_, limit_for(target), most_steps_, t_, y_);
        interrupted_ = false;
      }
    }
  }

  /// change(y) works on a copy, so that a change that throws or is refused leaves the state alone.
  bool modify(std::invocable<Vector&> auto&& change) {
    interrupted_ = true;
    changed_ = y_;
    change(changed_);
    adopt_change();
    return begin(Occasion::change);
  }

  [[nodiscard]] Vector state_at(const Time& t) const {
    if (t == t_) return y_;
    const Step<Time>& step = loop_.step();
    if (!has_dense_output_ || !is_finite(t) || schedule_.precedes(t, step.start) ||
        schedule_.precedes(t_, t)) {
      throw RunError(text({"marcher: the last step has no dense output at t = ", t}));
    }
    Vector state = y_;
    loop_.interpolant().evaluate(static_cast<typename System::Real>((t - step.start) / step.size),
                                 state);
    clip(state, system_.non_negative());
    return state;
  }

  [[nodiscard]] Solution<Vector> solution() const& {
    return Recorder<Vector>(recorder_).finish(system_, t_, y_);
  }
  [[nodiscard]] Solution<Vector> solution() && {
    return std::move(recorder_).finish(system_, t_, y_);
  }

  [[nodiscard]] const Time& time() const { return t_; }
  [[nodiscard]] const Vector& state() const { return y_; }
  [[nodiscard]] System& system() { return system_; }
  [[nodiscard]] const System& system() const { return system_; }
  [[nodiscard]] const Schedule<Time>& schedule() const { return schedule_; }
  [[nodiscard]] const Recorder<Vector>& recorder() const { return recorder_; }

 private:
  using Path = typename EventLocator<Vector>::Path;
  static constexpr bool is_view = std::derived_from<typename System::Model, View>;

  [[nodiscard]] bool done() const { return recorder_.status() != Status::running; }
  [[nodiscard]] Time limit_for(const Time& target) const {
    return schedule_.precedes(target, schedule_.stretch_end()) ? target : schedule_.stretch_end();
  }
  ProblemReference reference() { return ProblemReference(users_problem(system_.problem())); }

  /// Starts from a state that the user has set.
  [[gnu::noinline]] bool begin(Occasion occasion) {
    recorder_.set_status(t_ == schedule_.span().end ? Status::finished : Status::running);
    if (!restart(occasion)) return false;
    recorder_.record_point(t_, y_);
    locator_.arm(t_, y_, reference());
    interrupted_ = false;
    return true;
  }

  /// Adds the stops and the event that a view brings with it.
  Options<Vector>& completed(const Span<Time>& span, Options<Vector>& options) {
    auto& model = system_.model();
    if constexpr (is_view && requires { model.add_stops(span.start, span.end, options.stops); }) {
      model.add_stops(span.start, span.end, options.stops);
    }
    if constexpr (is_view && requires { model.boundary(); }) {
      options.events.push_back({model.boundary(), Direction::falling, true});
    }
    return options;
  }

  Diagnosis make_consistent(const Step<Time>& ahead, Occasion occasion, Vector& y) {
    if constexpr (requires {
                    loop_.stepper().make_consistent(system_, ahead, initialisation_, occasion, y,
                                                    slope_);
                  }) {
      return loop_.stepper().make_consistent(system_, ahead, initialisation_, occasion, y, slope_);
    } else {
      return detail::make_consistent(system_, ahead, initialisation_, occasion, y, slope_);
    }
  }

  /// Forgets all history, and makes the state consistent.
  [[gnu::noinline]] bool restart(Occasion occasion) {
    if (occasion == Occasion::change) {
      system_.refresh();
      check_fit(loop_.traits(), system_);
    }
    system_.discard_jacobian();
    const Step<Time> ahead = schedule_.step(t_, schedule_.stretch_end());
    if constexpr (is_view && requires { system_.model().cross_stop(t_, t_, y_); }) {
      if (occasion == Occasion::stop) {
        system_.model().cross_stop(loop_.step().at(1), ahead.at(0), y_);
      }
    }
    Diagnosis diagnosis = make_consistent(ahead, occasion, y_);
    if constexpr (is_view && requires { system_.model().review_start(system_, t_, y_); }) {
      if (!diagnosis) diagnosis = system_.model().review_start(system_, ahead.at(0), y_);
    }
    if (diagnosis) {
      recorder_.set_status(Status::inconsistent, initialisation_message(t_, *diagnosis));
      return false;
    }
    clip(y_, system_.non_negative());
    loop_.restart(system_, schedule_, t_, y_, slope_);
    return true;
  }

  [[gnu::noinline]] bool fail(const Failure& failure) {
    const Time size = loop_.step().size == 0 ? loop_.size() : magnitude(loop_.step().size);
    recorder_.set_status(failure.status, failure_message(loop_.traits().name, t_, size, failure));
    interrupted_ = false;
    return false;
  }

  /// Fails the run for want of a step, unless there is a reason to try again.
  [[gnu::noinline]] bool survive(const Outcome& outcome, bool is_retry) {
    const Failure failure = explain(system_, loop_.stepper(), outcome, loop_.is_fixed());
    if constexpr (!System::is_plain) {
      if (!is_retry && resettle()) return true;
    }
    return fail(failure);
  }

  /// A state that is only within the tolerance of a steep constraint can be one from which no step
  /// converges. This moves it onto the constraint, if that is near, and the run has got on since
  /// the last time.
  bool resettle() {
    const Time elapsed = magnitude(Time(t_ - schedule_.span().start));
    if (loop_.is_fixed() || !system_.has_algebraic_part() || system_.index() > 1 ||
        elapsed <= Time(1.000001) * resettled_after_) {
      return false;
    }
    resettled_after_ = elapsed;
    changed_ = y_;
    system_.discard_jacobian();
    const Step<Time> ahead = schedule_.step(t_, schedule_.stretch_end());
    if (make_consistent(ahead, Occasion::stop, changed_) || has_jumped()) return false;
    y_ = changed_;
    loop_.forget_size();
    loop_.restart(system_, schedule_, t_, y_, slope_);
    return true;
  }

  /// Locates the events of the step found, and records it. At a cut, leaves the state in
  /// `changed_`.
  [[gnu::noinline]] bool record(bool has_dense_output) {
    const Path path{loop_.step(), y_, loop_.next(), loop_.interpolant()};
    if (!locator_.empty()) {
      if (const auto failure = locator_.scan(path, reference())) return fail(*failure);
    }
    for (const auto& crossing : locator_.crossings()) {
      path.evaluate(crossing.time, changed_);
      clip(changed_, system_.non_negative());
      recorder_.record_event({crossing.event, crossing.time, changed_, crossing.direction});
    }
    const auto& cut = locator_.cut();
    recorder_.record_step(path, cut.value_or(path.step.end), cut ? changed_ : path.end);
    has_dense_output_ = has_dense_output;
    return true;
  }

  /// What may follow an accepted step: events, a stop, or the end.
  [[gnu::noinline]] void conclude(bool is_cut) {
    if constexpr (is_view && requires { system_.model().review_step(t_, y_); }) {
      if (const auto diagnosis = system_.model().review_step(loop_.step().at(1), y_)) {
        fail({Status::unsuitable_problem, *diagnosis});
        return;
      }
    }
    const bool is_at_end = t_ == schedule_.span().end;
    const bool is_at_stop = !is_at_end && t_ == schedule_.stretch_end();
    if (is_at_stop) schedule_.pass_stop();
    if (is_cut) {
      handle_events();
    } else if (is_at_stop) {
      changed_ = y_;
      if (restart(Occasion::stop) && has_jumped()) recorder_.record_point(t_, y_);
    }
    if (is_at_end && !done()) recorder_.set_status(Status::finished);
  }

  /// Whether making `changed_` consistent moved it by more than its error could explain.
  bool has_jumped() {
    if (!system_.has_algebraic_part()) return false;
    return system_.norm().across(rows(y_) - changed_, y_, changed_) > 100;
  }

  void handle_events() {
    Time probe = t_ + loop_.step().size / 1024;
    changed_ = y_;
    if (!schedule_.precedes(probe, schedule_.stretch_end()) ||
        make_consistent(schedule_.step(t_, schedule_.stretch_end()), Occasion::stop, changed_))
      probe = t_;
    if (const auto failure = locator_.fire(y_, slope_, probe, reference())) {
      fail(*failure);
      return;
    }
    bool has_acted = false;
    bool is_terminal = false;
    for (const auto& crossing : locator_.crossings()) {
      if (crossing.time != t_) continue;
      const Event<Vector>& event = locator_.event(crossing.event);
      is_terminal = is_terminal || event.terminal;
      if (!event.action) continue;
      has_acted = true;
      changed_ = y_;
      event.action(t_, changed_, reference());
      if (changed_.size() == y_.size() && !all_finite(changed_)) {
        fail({Status::not_finite, text({"the action of event ", crossing.event, " left component ",
                                        first_non_finite(changed_), " non-finite"})});
        return;
      }
      adopt_change();
    }
    if (has_acted) {
      changed_ = y_;
      if (!restart(Occasion::change)) return;
      recorder_.record_point(t_, y_);
      locator_.rearm(has_jumped() ? y_ : changed_, y_, slope_, probe, reference());
    }
    if (is_terminal) recorder_.set_status(Status::terminal_event);
  }

  void adopt_change() {
    if (const Eigen::Index size = changed_.size(); size != y_.size()) {
      changed_ = y_;
      refuse({"the changed state has size ", size, ", but this run's has size ", y_.size()});
    }
    validate_state(changed_, system_.non_negative(), "changed");
    y_ = changed_;
  }

  /// Goes on after an exception, which may have left any cache half written.
  [[gnu::noinline]] bool recover() {
    if (t_ == schedule_.span().end) recorder_.set_status(Status::finished);
    if (t_ == schedule_.stretch_end() && !done()) schedule_.pass_stop();
    if (done() || !restart(Occasion::change)) return false;
    locator_.arm(t_, y_, reference());
    return true;
  }

  [[gnu::noinline]] bool check_limits() {
    if (static_cast<double>(system_.stats().steps) >= most_steps_) {
      const char* const advice = loop_.is_fixed() ? "Raise max_steps or fixed_step"
                                 : System::differentiates
                                     ? "Options::trace shows what holds the steps back"
                                     : "If the problem is stiff, use an implicit method";
      const double needed = static_cast<double>((schedule_.span().end - t_) / loop_.step().size);
      return fail({Status::too_many_steps,
                   text({"max_steps = ", most_steps_, " steps are used up, and about ",
                         std::ceil(needed), " more of this size remain. ", advice})});
    }
    auto& norm = system_.norm();
    norm.rescale(y_, 1);
    if (norm.round_off() < 1) return true;
    return fail({Status::tolerance_too_small,
                 text({"component ", norm.worst(y_), " has outgrown its tolerance: atol is ",
                       "below its rounding error. Give it a positive rtol"})});
  }

  void observe() {
    if (observer_ && !is_failure(recorder_.status()) && observer_(t_, y_) == Flow::stop &&
        !done()) {
      recorder_.set_status(Status::stopped);
    }
  }

  Time t_;
  Vector y_;
  Vector slope_;
  Vector changed_ = y_;
  System system_;
  Schedule<Time> schedule_;
  StepLoop<System, StepperType> loop_;
  Recorder<Vector> recorder_;
  EventLocator<Vector> locator_;
  Observer<Time, Vector> observer_;
  Initialisation initialisation_;
  Time resettled_after_ = 0;
  double most_steps_;
  bool is_absolute_;
  bool interrupted_ = false;
  bool has_dense_output_ = false;
};

}  // namespace marcher::detail
