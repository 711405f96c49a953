#pragma once

#include <functional>
#include <utility>

#include <marcher/driver/course.hpp>
#include <marcher/driver/events/approach.hpp>
#include <marcher/driver/sliding_watch.hpp>
#include <marcher/driver/steady_watch.hpp>

namespace marcher::detail {

/// The order in which a step, its events and its output happen. The members that are defined below
/// the class are those that `marcher::compiled` holds.
template <AnySystem System, Stepper<System> StepperType>
class Run {
 public:
  using Vector = typename System::Vector;
  using Time = typename System::Time;
  using State = Course<System, StepperType>;

  Run(System& system, StepperType& stepper, ProblemReference problem, const Vector& y,
      const Vector& slope, const Span<Time>& span, Options<Vector>& options);

  /// The owner names the parts before each use, since it may have been moved or copied.
  Run& bind(System& system, StepperType& stepper, ProblemReference problem) {
    now_.loop.bind(system, stepper);
    now_.problem = problem;
    return *this;
  }

  /// Makes the start consistent, and records it.
  void start();
  /// Takes one step that ends at `target` or before. Returns false if it takes none.
  bool step_towards(const Time& target);
  /// Steps until the time is `target`, or the run ends. Returns whether it got there.
  bool advance_to(Time target);
  /// change(y) works on a copy, so that a change that throws or is refused leaves the state alone.
  bool modify(const std::function<void(Vector&)>& change);
  /// For a caller that chooses each step, and may name a new state to take it from. Returns whether
  /// it passed. The run fails if no shorter step can help.
  bool try_step(const Span<Time>& step, const Vector* from, bool interpolates);
  [[nodiscard]] Vector state_at(const Time& t) const;
  [[nodiscard]] Solution<Vector> solution(System& system) const&;
  [[nodiscard]] Solution<Vector> solution(System& system) &&;

  [[nodiscard]] const Time& time() const { return now_.t; }
  [[nodiscard]] const Vector& state() const { return now_.y; }
  [[nodiscard]] const Schedule<Time>& schedule() const { return now_.schedule; }
  [[nodiscard]] const StepLoop<System, StepperType>& loop() const { return now_.loop; }
  [[nodiscard]] Recorder<Vector>& recorder() { return now_.recorder; }
  [[nodiscard]] const Recorder<Vector>& recorder() const { return now_.recorder; }

 private:
  [[nodiscard]] bool is_bare() const { return events_.empty() && now_.recorder.keeps_nothing(); }
  [[nodiscard]] bool interpolates(const Time& end) const {
    return !is_bare() && (!events_.empty() || now_.recorder.interpolates(end));
  }

  [[nodiscard]] std::string label(Index component) const {
    return unknown_label(now_.system().names(), component);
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

  /// The first of the target, the next stop and the next timed event.
  [[gnu::always_inline]] Time limit_for(const Time& target) {
    const Schedule<Time>& schedule = now_.schedule;
    Time limit =
        schedule.precedes(target, schedule.stretch_end()) ? target : schedule.stretch_end();
    const Timetable<Time>& timetable = events_.timetable();
    if (!timetable.empty() && schedule.is_clearly_before(timetable.next(), limit))
      limit = timetable.next();
    if (magnitude(Time(schedule.stretch_end() - now_.t)) <= 2 * now_.loop.size() &&
        schedule.is_open(true)) [[unlikely]] {
      now_.approach_stretch_end();
    }
    return limit;
  }

  [[gnu::always_inline]] Outcome take_step(const Time& limit) {
    return now_.loop.take(now_.schedule, now_.t, now_.y, limit,
                          [&](const Time& end) { return interpolates(end); });
  }

  /// Finds a step that crosses no switch, and the events on it.
  [[gnu::always_inline]] bool find_step(const Time& target) {
    constexpr int most_tries = 50;
    const Time limit = limit_for(target);
    Approach<State> approach{now_, events_, limit};
    Time end = limit;
    bool may_retry = true;
    bool may_shorten = true;
    for (int tries = 1;; ++tries) {
      if (has_switches_ &&
          !approach.stay_short_of(
              predict_switch(now_, events_.locator(), now_.loop.reach(now_.schedule, now_.t, end)),
              end))
        return true;
      if (const Outcome outcome = take_step(end); !outcome.ok()) [[unlikely]] {
        if (approach.meets_event_ahead()) return true;
        if (!survive(outcome, std::exchange(may_retry, false))) return false;
        continue;
      }
      if (events_.empty()) return true;
      approach.scan();
      const std::optional<Time> crossed = switch_at_cut(events_.locator());
      if (!crossed && std::exchange(may_shorten, false) &&
          strays_before_cut(now_, events_.locator())) {
        end = *events_.locator().cut();
      } else if (!crossed || tries >= most_tries || !approach.stay_short_of(crossed, end)) {
        return true;
      }
    }
  }

  /// Fails the run for want of a step, unless there is a reason to try again.
  [[gnu::noinline]] bool survive(const Outcome& outcome, bool may_retry) {
    const Failure failure = now_.loop.explain(outcome);
    if (may_retry && now_.return_to_constraints()) return true;
    interrupted_ = false;
    if (!now_.loop.is_fixed() && outcome.fault != Fault::non_finite_jacobian) {
      if (const auto component = sliding_.examine(now_, resolution(now_.t)))
        return fail_as_sliding(*component);
    }
    return now_.fail(failure);
  }

  bool fail_as_sliding(Index component) {
    const std::string name = now_.form().describe(component);
    return now_.fail(
        {Status::chattering,
         text({"the model switches back and forth: the slope of component ", label(component),
               name.empty() ? "" : " (" + name + ")",
               " jumps here, and leads back to the jump from both sides. ", sliding_advice})});
  }

  /// Records the step found. With events, leaves the state at its end or cut in `changed`.
  [[gnu::noinline]] void record_step() {
    const Path<Vector> path = now_.path();
    const Time end = events_.locator().cut().value_or(path.step.end);
    has_dense_output_ = interpolates(path.step.end);
    if (events_.empty()) return now_.recorder.record_step(path, end, path.end);
    path.evaluate(end, now_.changed, now_.slope);
    path.evaluate(end, now_.changed);
    clip(now_.changed, now_.system().bounds());
    events_.locator().commit(path.step, end, now_.changed, now_.problem);
    now_.recorder.record_step(path, end, now_.changed);
    events_.record(now_, path, now_.loop.work()[0]);
  }

  /// Moves to the end of the step found, or to the event that cuts it.
  [[gnu::always_inline]] void accept_step(bool is_cut) {
    auto& loop = now_.loop;
    loop.accept();
    ++now_.system().stats().steps;
    --steps_left_;
    now_.pending = {};
    const bool follows_path = now_.form().traits().follows_path;
    if (follows_path && events_.empty()) {
      assign(now_.slope, static_cast<typename System::Real>(1 / loop.step().size) *
                             (rows(loop.next()) - now_.y));
    }
    now_.t = is_cut ? *events_.locator().cut() : loop.step().end;
    take_over(now_.y, is_cut ? now_.changed : loop.next());
    if (follows_path) now_.follow_path(is_cut || now_.t == now_.schedule.stretch_end());
    if (const auto diagnosis = now_.form().review_step(now_.system(), loop.step().at(1), now_.y)) {
      now_.fail({Status::unsuitable_problem, *diagnosis});
    }
  }

  /// What may follow an accepted step: events, then a stop or the end.
  [[gnu::noinline]] void conclude(bool is_cut) {
    if (now_.done()) return;
    if (is_cut) events_.arrive(now_);
    if (!now_.done() && now_.pass_stop()) {
      now_.changed = now_.y;
      if (now_.restart() && now_.has_jumped()) now_.recorder.record_point(now_.t, now_.y);
    }
    if (seeks_steady_state_ && (is_cut || now_.loop.has_just_restarted()))
      steady_.restart(now_.t, now_.y);
    finish_if_at_end();
  }

  void finish_if_at_end() {
    if (now_.t != now_.schedule.span().end || now_.done()) return;
    if (seeks_steady_state_) {
      fail_as_unsteady("the span is over");
    } else if (now_.schedule.is_endless()) {
      now_.fail({Status::never_ended, "the span is endless, and nothing has ended the run"});
    } else {
      now_.recorder.set_status(Status::finished);
    }
  }

  bool fail_as_unsteady(const char* reason) {
    return now_.fail({Status::no_steady_state,
                      text({reason, ", and no steady state has been reached: component ",
                            label(steady_.liveliest(now_.system().norm(), now_.y)),
                            " still moves. It may oscillate or drift for ever"})});
  }

  /// Starts from a state that the user has set, or after an exception, which may have left any
  /// cache half written.
  [[gnu::noinline]] bool begin(bool is_recovery) {
    const Transition cause{.start = !std::exchange(has_begun_, true),
                           .modify = now_.pending.modify};
    now_.recorder.set_status(Status::running);
    now_.pass_stop();
    now_.changed = now_.y;
    if (!now_.restart()) return has_begun_ = !cause.start, false;
    if (!is_recovery) now_.recorder.record_point(now_.t, now_.y);
    is_recovery ? events_.proceed(now_) : events_.begin(now_, cause);
    if (seeks_steady_state_) steady_.restart(now_.t, now_.y);
    finish_if_at_end();
    interrupted_ = false;
    return !is_failure(now_.recorder.status());
  }

  [[gnu::noinline]] bool check_limits() {
    auto& loop = now_.loop;
    if (steps_left_ <= 0) {
      if (seeks_steady_state_) return fail_as_unsteady("max_steps is used up");
      const double needed =
          static_cast<double>((now_.schedule.span().end - now_.t) / loop.step().size);
      const std::string rest =
          now_.schedule.is_endless()
              ? "nothing has ended the run"
              : text({"about ", std::ceil(needed), " more of this size remain"});
      return now_.fail(
          {Status::too_many_steps, text({"max_steps = ", most_steps_, " steps are used up, and ",
                                         rest, ". ", advise_on_steps(loop.circumstances())})});
    }
    if (!loop.is_fixed() && sliding_.is_due(steps_left_)) {
      const double budget = has_step_budget_ ? steps_left_ : tuning::most_sliding_steps;
      if (const auto component = sliding_.review(now_, steps_left_, budget))
        return fail_as_sliding(*component);
    }
    if (!is_absolute_) return true;
    auto& norm = now_.system().norm();
    norm.rescale(now_.y, 1);
    if (norm.round_off() < 1) return true;
    return now_.fail(
        {Status::tolerance_too_small,
         text({"component ", label(norm.worst(now_.y)), " has outgrown its tolerance: atol is ",
               "below its rounding error. Give it a positive rtol"})});
  }

  /// A state cannot be steady while stops or timed events are still to come.
  [[gnu::noinline]] void observe() {
    if (seeks_steady_state_ && !now_.done() && !now_.pending.start && !now_.schedule.has_stops() &&
        events_.timetable().empty() && steady_.is_steady(now_.system().norm(), now_.t, now_.y)) {
      now_.recorder.set_status(Status::steady_state);
    }
    if (observer_ && !is_failure(now_.recorder.status()) &&
        observer_(now_.t, now_.y) == Flow::stop && !now_.done()) {
      now_.recorder.set_status(Status::stopped);
    }
  }

  /// Leaves to a bare loop the steps of a small explicit run that has nothing else to do.
  void take_bare_steps(const Time& target) {
    if constexpr (has_bare_steps<System> &&
                  !std::is_null_pointer_v<decltype(now_.loop.stepper().bare_stepper())>) {
      auto* const stepper = now_.loop.stepper().bare_stepper();
      if (stepper == nullptr || now_.done() || observer_ || is_absolute_ || seeks_steady_state_ ||
          !is_bare() || now_.form().traits().follows_path) {
        return;
      }
      const double most =
          now_.loop.is_fixed() ? steps_left_ : std::min(steps_left_, 4 * tuning::sliding_window);
      interrupted_ = true;
      steps_left_ -= static_cast<double>(now_.loop.take_bare_steps(
          *stepper, now_.schedule, limit_for(target), most, now_.t, now_.y));
      interrupted_ = false;
    }
  }

  State now_;
  bool has_switches_;
  EventHandler<State> events_;
  Observer<Time, Vector> observer_;
  double most_steps_;
  double steps_left_ = most_steps_;
  SlidingWatch<State> sliding_{now_, steps_left_};
  SteadyWatch<Vector> steady_;
  bool has_step_budget_;
  bool seeks_steady_state_;
  bool is_absolute_;
  bool has_begun_ = false;
  bool interrupted_ = false;
  bool has_dense_output_ = false;
};

template <AnySystem System, Stepper<System> StepperType>
Run<System, StepperType>::Run(System& system, StepperType& stepper, ProblemReference problem,
                              const Vector& y, const Vector& slope, const Span<Time>& span,
                              Options<Vector>& options)
    : now_(system, stepper, problem, y, slope, span, completed(system.form(), span, options)),
      has_switches_(std::ranges::any_of(options.events, &Event<Vector>::is_switch)),
      events_(std::move(options.events), now_),
      observer_(std::move(options.observer)),
      most_steps_(options.max_steps.value.value_or(
          now_.loop.is_fixed() && !now_.schedule.is_endless() ? 1e15 : default_most_steps)),
      has_step_budget_(options.max_steps.value.has_value()),
      seeks_steady_state_(options.until_steady),
      is_absolute_(system.norm().is_absolute() && !now_.loop.is_fixed()) {}

template <AnySystem System, Stepper<System> StepperType>
void Run<System, StepperType>::start() {
  if (begin(false)) observe();
}

template <AnySystem System, Stepper<System> StepperType>
bool Run<System, StepperType>::step_towards(const Time& target) {
  if (interrupted_ && !now_.done()) {
    now_.pending.modify = true;
    begin(true);
  }
  if (now_.done() || now_.t == target) return false;
  if ((steps_left_ <= 0 || is_absolute_ || sliding_.is_due(steps_left_)) && !check_limits())
    return false;
  interrupted_ = true;
  has_dense_output_ = false;
  if (!find_step(target)) return false;
  if (!is_bare()) record_step();
  const bool is_cut = events_.locator().cut().has_value();
  accept_step(is_cut);
  if (is_cut || now_.t == now_.schedule.stretch_end() || now_.t == target) conclude(is_cut);
  interrupted_ = false;
  if (observer_ || seeks_steady_state_) observe();
  return true;
}

template <AnySystem System, Stepper<System> StepperType>
bool Run<System, StepperType>::advance_to(Time target) {
  const Schedule<Time>& schedule = now_.schedule;
  const Time& end = schedule.span().end;
  if (schedule.is_endless() && !is_finite(target) && schedule.precedes(end, target)) target = end;
  if (!is_finite(target) || schedule.is_clearly_before(target, now_.t) ||
      schedule.is_clearly_before(end, target)) {
    refuse({"advance_to(", target, ") is not between the current time ", now_.t,
            " and the end of the span, ", end});
  }
  if (schedule.precedes(target, now_.t)) target = now_.t;
  if (schedule.precedes(end, target)) target = end;
  while (now_.t != target && step_towards(target)) take_bare_steps(target);
  return now_.t == target && !is_failure(now_.recorder.status());
}

template <AnySystem System, Stepper<System> StepperType>
bool Run<System, StepperType>::modify(const std::function<void(Vector&)>& change) {
  interrupted_ = true;
  if (has_begun_) events_.read(now_);
  now_.changed = now_.y;
  change(now_.changed);
  now_.adopt_change();
  now_.pending.modify = true;
  return begin(false);
}

template <AnySystem System, Stepper<System> StepperType>
bool Run<System, StepperType>::try_step(const Span<Time>& step, const Vector* from,
                                        bool interpolates) {
  auto& loop = now_.loop;
  now_.t = step.start;
  now_.schedule = Schedule<Time>(step, {});
  now_.recorder.set_status(Status::running);
  if (from != nullptr) {
    now_.y = *from;
    now_.pending = {.modify = true};
    loop.give_size(magnitude(Time(step.end - step.start)));
    if (!now_.restart()) return false;
  }
  const Outcome outcome =
      loop.take_given(now_.schedule.step(step.start, step.end), now_.y, interpolates);
  if (outcome.ok()) {
    now_.schedule = Schedule<Time>({step.start, 2 * step.end - step.start}, {});
    accept_step(false);
  } else if (loop.is_fixed() || loop.size() <= 8 * resolution(now_.t)) {
    now_.fail(loop.explain(outcome));
  }
  return outcome.ok();
}

template <AnySystem System, Stepper<System> StepperType>
auto Run<System, StepperType>::state_at(const Time& t) const -> Vector {
  const Schedule<Time>& schedule = now_.schedule;
  const Step<Time>& step = now_.loop.step();
  const bool is_inside = has_dense_output_ && schedule.precedes(t, now_.t) &&
                         !schedule.is_clearly_before(t, step.start);
  const bool is_now = magnitude(Time(t - now_.t)) <= schedule.slack(now_.t);
  if (is_now && (!is_inside || now_.loop.has_just_restarted())) return now_.y;
  if (!is_inside) throw RunError(text({"marcher: the last step has no dense output at t = ", t}));
  Vector state = now_.y;
  now_.loop.interpolant().evaluate(static_cast<typename System::Real>((t - step.start) / step.size),
                                   state);
  clip(state, now_.recorder.bounds());
  return state;
}

template <AnySystem System, Stepper<System> StepperType>
auto Run<System, StepperType>::solution(System& system) const& -> Solution<Vector> {
  return Recorder<Vector>(now_.recorder).finish(system, now_.t, now_.y);
}

template <AnySystem System, Stepper<System> StepperType>
auto Run<System, StepperType>::solution(System& system) && -> Solution<Vector> {
  return std::move(now_.recorder).finish(system, now_.t, now_.y);
}

}  // namespace marcher::detail
