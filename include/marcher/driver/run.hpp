#pragma once

#include <functional>
#include <utility>

#include <marcher/driver/recorder.hpp>
#include <marcher/driver/step_loop.hpp>
#include <marcher/driver/validation.hpp>

namespace marcher::detail {

/// The state of a run, and the order in which a step, its events and its output happen. The members
/// that are defined below the class are those that `marcher::compiled` holds.
template <AnySystem System, Stepper<System> StepperType>
class Run {
 public:
  using Vector = typename System::Vector;
  using Time = typename System::Time;

  Run(System& system, StepperType& stepper, ProblemReference problem, const Vector& y,
      const Vector& slope, const Span<Time>& span, Options<Vector>& options);

  /// The owner names the parts before each use, since it may have been moved or copied.
  Run& bind(System& system, StepperType& stepper, ProblemReference problem) {
    loop_.bind(system, stepper);
    problem_ = problem;
    return *this;
  }

  /// Makes the start consistent, and records it.
  void start();
  /// Takes one step that ends at `target` or before. Returns false if it takes none.
  bool step_towards(const Time& target);
  /// Steps until the time is `target`, or the run ends.
  void advance_to(const Time& target);
  /// change(y) works on a copy, so that a change that throws or is refused leaves the state alone.
  bool modify(const std::function<void(Vector&)>& change);
  /// For a caller that chooses each step, and may name a new state to take it from. Returns whether
  /// it passed. The run fails if no shorter step can help.
  bool try_step(const Span<Time>& step, const Vector* from, bool interpolates);
  [[nodiscard]] Vector state_at(const Time& t) const;
  [[nodiscard]] Solution<Vector> solution(System& system) const&;
  [[nodiscard]] Solution<Vector> solution(System& system) &&;

  [[nodiscard]] const Time& time() const { return t_; }
  [[nodiscard]] const Vector& state() const { return y_; }
  [[nodiscard]] const Schedule<Time>& schedule() const { return schedule_; }
  [[nodiscard]] const StepLoop<System, StepperType>& loop() const { return loop_; }
  [[nodiscard]] Recorder<Vector>& recorder() { return recorder_; }
  [[nodiscard]] const Recorder<Vector>& recorder() const { return recorder_; }

 private:
  using Path = typename EventLocator<Vector>::Path;

  [[nodiscard]] System& system() const { return loop_.system(); }
  [[nodiscard]] auto& form() const { return system().form(); }
  [[nodiscard]] bool done() const { return recorder_.status() != Status::running; }
  [[nodiscard]] bool is_bare() const { return locator_.empty() && recorder_.keeps_nothing(); }
  [[nodiscard]] Step<Time> ahead() const { return schedule_.step(t_, schedule_.stretch_end()); }
  [[nodiscard]] Time limit_for(const Time& target) const {
    return schedule_.precedes(target, schedule_.stretch_end()) ? target : schedule_.stretch_end();
  }
  [[nodiscard]] bool interpolates(const Time& end) const {
    return !is_bare() && (!locator_.empty() || recorder_.interpolates(end));
  }

  /// Adds the stops and the event that a form brings with it.
  static Options<Vector>& completed(Form<Vector>& form, const Span<Time>& span,
                                    Options<Vector>& options) {
    form.add_stops(span.start, span.end, options.stops);
    if (auto boundary = form.boundary()) {
      const auto condition = [boundary](const Time&, const Vector& y, ProblemReference problem) {
        return boundary(y, problem);
      };
      options.events.push_back({condition, Direction::falling, true});
    }
    return options;
  }

  [[gnu::always_inline]] bool find_step(const Time& target) {
    for (bool is_retry = false;; is_retry = true) {
      const Outcome outcome = loop_.take(schedule_, t_, y_, limit_for(target),
                                         [&](const Time& end) { return interpolates(end); });
      if (outcome.ok()) [[likely]] {
        return true;
      }
      if (!survive(outcome, is_retry)) return false;
    }
  }

  /// Fails the run for want of a step, unless there is a reason to try again.
  [[gnu::noinline]] bool survive(const Outcome& outcome, bool is_retry) {
    const Failure failure = explain(system(), loop_.stepper(), outcome, loop_.is_fixed());
    return (!is_retry && return_to_constraints()) || fail(failure);
  }

  /// A state that is only within the tolerance of a steep constraint can be one from which no step
  /// converges. This moves it onto the constraint, if that is near, but only a few times in
  /// a row with the run not getting on.
  bool return_to_constraints() {
    const Time elapsed = magnitude(Time(t_ - schedule_.span().start));
    if (loop_.is_fixed() || !system().has_algebraic_part() || system().index() > 1) return false;
    if (elapsed > Time(1.000001) * returned_after_) idle_returns_ = 0;
    if (++idle_returns_ > 10) return false;
    returned_after_ = elapsed;
    changed_ = y_;
    system().discard_jacobian();
    if (make_consistent({}, changed_) || has_jumped()) return false;
    y_ = changed_;
    loop_.set_size(0);
    loop_.restart(schedule_, t_, y_, slope_, false);
    return true;
  }

  /// Locates the events of the step found, and records it. At a cut, leaves the state in
  /// `changed_`.
  [[gnu::noinline]] bool record_step() {
    const Path path{loop_.step(), y_, loop_.next(), loop_.interpolant()};
    if (!locator_.empty()) {
      if (const auto failure = locator_.scan(path, problem_)) return fail(*failure);
    }
    for (const auto& crossing : locator_.crossings()) {
      path.evaluate(crossing.time, changed_);
      clip(changed_, system().non_negative());
      recorder_.record_event({crossing.event, crossing.time, changed_, crossing.direction});
    }
    const auto& cut = locator_.cut();
    has_dense_output_ = interpolates(path.step.end);
    recorder_.record_step(path, cut.value_or(path.step.end), cut ? changed_ : path.end);
    return true;
  }

  /// Moves to the end of the step found, or to the event that cuts it.
  [[gnu::always_inline]] void accept_step(bool is_cut) {
    loop_.accept();
    ++system().stats().steps;
    --steps_left_;
    pending_ = {};
    Vector& next = is_cut ? changed_ : loop_.next();
    const bool follows_path = form().traits().follows_path;
    if (follows_path) {
      assign(slope_,
             static_cast<typename System::Real>(1 / loop_.step().size) * (rows(loop_.next()) - y_));
    }
    t_ = is_cut ? *locator_.cut() : loop_.step().end;
    take_over(y_, next);
    if (follows_path) follow_path(is_cut || t_ == schedule_.stretch_end());
    if (const auto diagnosis = form().review_step(system(), loop_.step().at(1), y_)) {
      fail({Status::unsuitable_problem, *diagnosis});
    }
  }

  /// Lets the model update its data, and the stepper renew what it carries from the old ones. An
  /// implicit method knows its slope better than the model can tell it, so that is left alone if
  /// the equations are as they were.
  [[gnu::noinline]] void follow_path(bool restarts_anyway) {
    const bool compares = !restarts_anyway && (system().differentiates() || !system().is_plain());
    const Time t = ahead().at(0);
    if (compares) system().evaluate(t, y_, slope_, changed_);
    form().on_accepted_step(t_, y_);
    if (restarts_anyway) return;
    if (compares) {
      system().evaluate(t, y_, slope_, loop_.next());
      subtract_from(changed_, loop_.next());
      if (system().norm().total(all_zero(changed_) ? 0 : 1) == 0) return;
    }
    changed_ = y_;
    if (!succeeds(make_consistent({}, y_))) return;
    if (has_jumped()) recorder_.record_point(t_, y_);
    loop_.stepper().resume(system(), loop_.first_step(schedule_, t_), y_, slope_);
  }

  /// What may follow an accepted step: events, a stop, or the end.
  [[gnu::noinline]] void conclude(bool is_cut) {
    pass_stop_if_reached();
    if (done()) return;
    if (is_cut) {
      handle_events();
    } else if (pending_.stop) {
      changed_ = y_;
      if (restart() && has_jumped()) recorder_.record_point(t_, y_);
    }
    if (t_ == schedule_.span().end && !done()) recorder_.set_status(Status::finished);
  }

  void pass_stop_if_reached() {
    if (t_ != schedule_.stretch_end() || t_ == schedule_.span().end) return;
    before_stop_ = ahead().at(0);
    schedule_.pass_stop();
    pending_.stop = true;
  }

  Diagnosis make_consistent(Transition cause, Vector& y) {
    return loop_.stepper().make_consistent(system(), ahead(), initialisation_, cause, y, slope_);
  }

  bool succeeds(const Diagnosis& diagnosis) {
    if (!diagnosis) return true;
    recorder_.set_status(Status::inconsistent, initialisation_message(t_, *diagnosis));
    return false;
  }

  /// Forgets all history, and makes the state consistent, for the reasons that are pending.
  [[gnu::noinline]] bool restart() {
    const Transition cause = std::exchange(pending_, {.start = pending_.start});
    if (cause.action || cause.modify) system().refresh();
    check_fit(loop_.traits(), system());
    system().discard_jacobian();
    if (cause.stop) form().cross_stop(before_stop_, ahead().at(0), y_);
    if (!succeeds(make_consistent(cause, y_))) return false;
    if (!succeeds(form().review_start(system(), cause, ahead(), y_))) return false;
    clip(y_, system().non_negative());
    loop_.restart(schedule_, t_, y_, slope_, cause.start);
    return true;
  }

  /// Starts from a state that the user has set.
  [[gnu::noinline]] bool begin() {
    recorder_.set_status(t_ == schedule_.span().end ? Status::finished : Status::running);
    if (!restart()) return false;
    recorder_.record_point(t_, y_);
    locator_.arm(t_, y_, problem_);
    interrupted_ = false;
    return true;
  }

  [[gnu::noinline]] bool fail(const Failure& failure) {
    const Time size = loop_.step().size == 0 ? loop_.size() : magnitude(loop_.step().size);
    recorder_.set_status(failure.status, failure_message(loop_.traits().name, t_, size, failure));
    interrupted_ = false;
    return false;
  }

  /// Whether making `changed_` consistent moved it by more than its error could explain.
  bool has_jumped() {
    return system().norm().across(rows(y_) - changed_, y_, changed_) > tuning::least_jump;
  }

  void handle_events() {
    Time probe = t_ + loop_.step().size / 1024;
    changed_ = y_;
    if (!schedule_.precedes(probe, schedule_.stretch_end()) || make_consistent({}, changed_)) {
      probe = t_;
    }
    if (const auto failure = locator_.fire(y_, slope_, probe, problem_)) {
      fail(*failure);
      return;
    }
    bool is_terminal = false;
    for (const auto& crossing : locator_.crossings()) {
      if (crossing.time != t_) continue;
      const Event<Vector>& event = locator_.event(crossing.event);
      is_terminal = is_terminal || event.terminal;
      if (!event.action) continue;
      pending_.action = true;
      changed_ = y_;
      event.action(t_, changed_, problem_);
      if (changed_.size() == y_.size() && !all_finite(changed_)) {
        fail({Status::not_finite, text({"the action of event ", crossing.event, " left component ",
                                        first_non_finite(changed_), " non-finite"})});
        return;
      }
      adopt_change();
    }
    if (pending_.action) {
      changed_ = y_;
      if (!restart()) return;
      recorder_.record_point(t_, y_);
      locator_.rearm(has_jumped() ? y_ : changed_, y_, slope_, probe, problem_);
    }
    if (is_terminal) recorder_.set_status(Status::terminal_event);
  }

  void adopt_change() {
    if (const Eigen::Index size = changed_.size(); size != y_.size()) {
      changed_ = y_;
      refuse({"the changed state has size ", size, ", but this run's has size ", y_.size()});
    }
    validate_state(changed_, system().non_negative(), "changed");
    y_ = changed_;
  }

  /// Goes on after an exception, which may have left any cache half written.
  [[gnu::noinline]] bool recover() {
    if (t_ == schedule_.span().end) recorder_.set_status(Status::finished);
    pass_stop_if_reached();
    pending_.modify = true;
    if (done() || !restart()) return false;
    locator_.arm(t_, y_, problem_);
    return true;
  }

  [[gnu::noinline]] bool check_limits() {
    if (steps_left_ <= 0) {
      const char* const advice = loop_.is_fixed() ? "Raise max_steps or fixed_step"
                                 : system().differentiates()
                                     ? "Options::trace shows what holds the steps back"
                                     : "If the problem is stiff, use an implicit method";
      const double needed = static_cast<double>((schedule_.span().end - t_) / loop_.step().size);
      return fail({Status::too_many_steps,
                   text({"max_steps = ", most_steps_, " steps are used up, and about ",
                         std::ceil(needed), " more of this size remain. ", advice})});
    }
    auto& norm = system().norm();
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

  /// Leaves to a bare loop the steps of a small explicit run that has nothing else to do.
  void take_bare_steps(const Time& target) {
    if constexpr (has_bare_steps<System> &&
                  !std::is_null_pointer_v<decltype(loop_.stepper().bare_stepper())>) {
      auto* const stepper = loop_.stepper().bare_stepper();
      if (stepper == nullptr || done() || observer_ || is_absolute_ || !is_bare() ||
          form().traits().follows_path) {
        return;
      }
      interrupted_ = true;
      steps_left_ -= static_cast<double>(
          loop_.take_bare_steps(*stepper, schedule_, limit_for(target), steps_left_, t_, y_));
      interrupted_ = false;
    }
  }

  Time t_;
  Vector y_;
  Vector slope_;
  Vector changed_ = y_;
  ProblemReference problem_;
  Schedule<Time> schedule_;
  StepLoop<System, StepperType> loop_;
  Recorder<Vector> recorder_;
  EventLocator<Vector> locator_;
  Observer<Time, Vector> observer_;
  Initialisation initialisation_;
  Transition pending_{.start = true};
  Time before_stop_ = 0;
  Time returned_after_ = 0;
  int idle_returns_ = 0;
  double most_steps_;
  double steps_left_ = most_steps_;
  bool is_absolute_;
  bool interrupted_ = false;
  bool has_dense_output_ = false;
};

template <AnySystem System, Stepper<System> StepperType>
Run<System, StepperType>::Run(System& system, StepperType& stepper, ProblemReference problem,
                              const Vector& y, const Vector& slope, const Span<Time>& span,
                              Options<Vector>& options)
    : t_(span.start),
      y_(y),
      slope_(slope),
      problem_(problem),
      schedule_(span, std::move(completed(system.form(), span, options).stops)),
      loop_(system, stepper, options),
      recorder_(std::move(options.output), span, options.non_negative),
      locator_(std::move(options.events), y_, t_),
      observer_(std::move(options.observer)),
      initialisation_(options.initialisation),
      most_steps_(
          options.max_steps.value.value_or(loop_.is_fixed() ? HUGE_VAL : default_most_steps)),
      is_absolute_(system.norm().is_absolute() && !loop_.is_fixed()) {}

template <AnySystem System, Stepper<System> StepperType>
void Run<System, StepperType>::start() {
  if (begin()) observe();
}

template <AnySystem System, Stepper<System> StepperType>
bool Run<System, StepperType>::step_towards(const Time& target) {
  if (done() || (interrupted_ && !recover())) return false;
  if ((steps_left_ <= 0 || is_absolute_) && !check_limits()) return false;
  interrupted_ = true;
  has_dense_output_ = false;
  if (!find_step(target) || (!is_bare() && !record_step())) return false;
  const bool is_cut = !is_bare() && locator_.cut();
  accept_step(is_cut);
  if (is_cut || t_ == schedule_.stretch_end()) conclude(is_cut);
  interrupted_ = false;
  observe();
  return true;
}

template <AnySystem System, Stepper<System> StepperType>
void Run<System, StepperType>::advance_to(const Time& target) {
  while (t_ != target && step_towards(target)) take_bare_steps(target);
}

template <AnySystem System, Stepper<System> StepperType>
bool Run<System, StepperType>::modify(const std::function<void(Vector&)>& change) {
  interrupted_ = true;
  changed_ = y_;
  change(changed_);
  adopt_change();
  pass_stop_if_reached();
  pending_.modify = true;
  return begin();
}

template <AnySystem System, Stepper<System> StepperType>
bool Run<System, StepperType>::try_step(const Span<Time>& step, const Vector* from,
                                        bool interpolates) {
  t_ = step.start;
  schedule_ = Schedule<Time>(step, {});
  recorder_.set_status(Status::running);
  if (from != nullptr) {
    y_ = *from;
    pending_ = {.modify = true};
    loop_.set_size(magnitude(ahead().size));
    if (!restart()) return false;
  }
  const Outcome outcome = loop_.take_given(ahead(), y_, interpolates);
  if (outcome.ok()) {
    schedule_ = Schedule<Time>({step.start, 2 * step.end - step.start}, {});
    accept_step(false);
  } else if (loop_.is_fixed() || loop_.size() <= 8 * resolution(t_)) {
    fail(explain(system(), loop_.stepper(), outcome, loop_.is_fixed()));
  }
  return outcome.ok();
}

template <AnySystem System, Stepper<System> StepperType>
auto Run<System, StepperType>::state_at(const Time& t) const -> Vector {
  if (t == t_) return y_;
  const Step<Time>& step = loop_.step();
  if (!has_dense_output_ || !is_finite(t) || schedule_.precedes(t, step.start) ||
      schedule_.precedes(t_, t)) {
    throw RunError(text({"marcher: the last step has no dense output at t = ", t}));
  }
  Vector state = y_;
  loop_.interpolant().evaluate(static_cast<typename System::Real>((t - step.start) / step.size),
                               state);
  clip(state, recorder_.non_negative());
  return state;
}

template <AnySystem System, Stepper<System> StepperType>
auto Run<System, StepperType>::solution(System& system) const& -> Solution<Vector> {
  return Recorder<Vector>(recorder_).finish(system, t_, y_);
}

template <AnySystem System, Stepper<System> StepperType>
auto Run<System, StepperType>::solution(System& system) && -> Solution<Vector> {
  return std::move(recorder_).finish(system, t_, y_);
}

}  // namespace marcher::detail
