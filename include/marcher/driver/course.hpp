#pragma once

#include <utility>

#include <marcher/driver/recorder.hpp>
#include <marcher/driver/step_loop.hpp>
#include <marcher/driver/validation.hpp>

namespace marcher::detail {

/// Where a run stands, and how it starts afresh from there.
template <AnySystem System, Stepper<System> StepperType>
class Course {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  Course(System& system, StepperType& stepper, ProblemReference given, const Vector& start,
         const Vector& start_slope, const Span<Time>& span, Options<Vector>& options)
      : t(span.start),
        y(start),
        slope(start_slope),
        problem(given),
        schedule(span, std::move(options.stops)),
        loop(system, stepper, options, schedule.has_stops()),
        recorder(std::move(options.output), schedule, system.bounds()),
        initialisation_(options.initialisation) {}

  [[nodiscard]] System& system() const { return loop.system(); }
  [[nodiscard]] auto& form() const { return system().form(); }
  [[nodiscard]] bool done() const { return recorder.status() != Status::running; }
  [[nodiscard]] Path<Vector> path() { return {loop.step(), y, loop.next(), loop.interpolant()}; }

  /// The rest of the stretch. At its end, the way back, so that differences in time have room.
  [[nodiscard]] Step<Time> ahead() const {
    const bool looks_back = t == schedule.stretch_end() && !pending.start;
    return schedule.step(t, looks_back ? loop.step().start : schedule.horizon(t));
  }

  [[gnu::noinline]] bool fail(const Failure& failure) {
    const Time size = loop.step().size == 0 ? loop.size() : magnitude(loop.step().size);
    recorder.set_status(failure.status, failure_message(loop.traits().name, t, size, failure));
    return false;
  }

  /// Forgets all history, and makes the state consistent, for the reasons that are pending.
  [[gnu::noinline]] bool restart() {
    const Transition cause = std::exchange(pending, {.start = pending.start});
    if (cause.action || cause.modify) system().refresh();
    check_fit(loop.traits(), system());
    system().discard_jacobian();
    if (schedule.claim_margin(t, false) && jumps_near(t, schedule.direction()))
      schedule.widen_margin(t, false);
    if (cause.stop) form().cross_stop(before_stop_, ahead().at(0), y);
    if (!succeeds(form().prepare_start(system(), initialisation_, cause, ahead(), y))) return false;
    if (!succeeds(make_consistent(cause, y))) return false;
    if (!succeeds(form().review_start(system(), cause, ahead(), y))) return false;
    clip(y, system().bounds());
    loop.restart(schedule, t, y, slope);
    return true;
  }

  /// Looks where the model really jumps, once the steps have come near the end of the stretch.
  [[gnu::noinline]] void approach_stretch_end() {
    const Time end = schedule.stretch_end();
    const bool may_jump = end != schedule.span().end || system().has_algebraic_part();
    if (schedule.claim_margin(end, true, may_jump) && !only_bends() &&
        jumps_near(end, -schedule.direction()))
      schedule.widen_margin(end, true);
  }

  /// Moves on to the next stretch if the run stands at a stop. Returns whether `restart` must then
  /// cross it.
  bool pass_stop() {
    if (!schedule.is_at_stop(t)) return false;
    const bool goes_on = !pending.is_given() && only_bends();
    before_stop_ = ahead().at(0);
    schedule.pass_stop();
    if (goes_on) schedule.claim_margin(t, false);
    return pending.stop = !goes_on;
  }

  /// Whether making `changed` consistent moved it by more than its error could explain.
  [[nodiscard]] bool has_jumped() const {
    const Index own = system().norm().own_rows();
    const auto move = computed_rows([&](Index row) {
      return row < own ? ScalarOf<Vector>(y[row] - changed[row]) : ScalarOf<Vector>(0);
    });
    return system().norm().across(move, y, changed) > tuning::least_jump;
  }

  /// Takes `changed` as the state, unless it is unfit.
  void adopt_change() {
    if (const Eigen::Index size = changed.size(); size != y.size()) {
      changed = y;
      refuse({"the changed state has size ", size, ", but this run's has size ", y.size()});
    }
    validate_state(changed, system().bounds(), "changed", system().names());
    y = changed;
  }

  /// Finds the slope at a state that was read off the dense output. Where an algebraic unknown
  /// jumps, that output lies between its two values, and the state takes one of them.
  void settle_interpolated() {
    changed = y;
    if (make_consistent({}, changed) || !has_jumped()) return;
    y = changed;
    recorder.record_point(t, y);
  }

  /// A state that is only within the tolerance of a steep constraint can be one from which no step
  /// converges. This moves it onto the constraint, if that is near, but only a few times in a row
  /// with the run not getting on.
  bool return_to_constraints() {
    const Time elapsed = magnitude(Time(t - schedule.span().start));
    if (loop.is_fixed() || !system().has_algebraic_part() || system().index() > 1) return false;
    if (elapsed > Time(1.000001) * returned_after_) idle_returns_ = 0;
    if (++idle_returns_ > tuning::most_idle_returns) return false;

    returned_after_ = elapsed;
    changed = y;
    system().discard_jacobian();
    if (make_consistent({}, changed) || !pass_infinite_slope()) return false;
    y = changed;
    loop.restart(schedule, t, y, slope);
    return true;
  }

  /// Lets the model update its data, and the stepper renew what it carries from the old ones. An
  /// implicit method knows its slope better than the model can tell it, so that is left alone if
  /// the equations are as they were.
  [[gnu::noinline]] void follow_path(bool restarts_anyway) {
    const bool compares = !restarts_anyway && (system().differentiates() || !system().is_plain());
    const Time now = ahead().at(0);
    if (compares) system().evaluate(now, y, slope, changed);
    form().on_accepted_step(t, y);
    if (restarts_anyway) return;
    if (compares) {
      system().evaluate(now, y, slope, loop.next());
      subtract_from(changed, loop.next());
      if (!system().norm().anywhere(!all_zero(changed))) return;
    }
    changed = y;
    if (!succeeds(make_consistent({}, y))) return;
    if (has_jumped()) recorder.record_point(t, y);
    loop.stepper().resume(system(), loop.first_step(schedule, t), y, slope);
  }

  Time t;
  Vector y;
  Vector slope;        ///< after a restart; with events or a step hook, after each step too
  Vector changed = y;  ///< work space
  ProblemReference problem;
  Schedule<Time> schedule;
  StepLoop<System, StepperType> loop;
  Recorder<Vector> recorder;
  Transition pending{.start = true};

 private:
  Diagnosis make_consistent(Transition cause, Vector& state) {
    return loop.stepper().make_consistent(system(), ahead(), initialisation_, cause, state, slope);
  }

  /// Whether the steps can go on through the next stop.
  bool only_bends() {
    const Time& stop = schedule.stretch_end();
    return loop.traits().passes_kinks && schedule.has_stops() &&
           !form().may_jump(stop, schedule.slack_at_stop(stop), y);
  }

  bool succeeds(const Diagnosis& diagnosis) {
    if (!diagnosis) return true;
    recorder.set_status(Status::inconsistent, initialisation_message(t, *diagnosis));
    return false;
  }

  /// An algebraic unknown such as a square root can have an infinite slope, which no step resolves.
  /// This moves `changed` on by a few roundings of t. The unknown is continuous if it moves little,
  /// or much further on a longer way. At a jump or a fold it moves as far on both.
  bool pass_infinite_slope() {
    const Vector start = changed;
    const Vector tangent = slope;
    const auto distance = [&](int roundings) {
      const auto length = static_cast<Real>(schedule.direction() * roundings * resolution(t));
      assign(changed, start + length * rows(tangent));
      system().discard_jacobian();
      if (make_consistent({}, changed)) return -1.0;
      system().norm().rescale(y, 0);
      return system().norm()(rows(y) - changed);
    };
    const double far = distance(256 * tuning::singular_roundings);
    const double near = distance(tuning::singular_roundings);
    if (near >= 0 && (!has_jumped() || far > 2 * near)) return true;
    return distance(0) >= 0 && !has_jumped();
  }

  /// Whether the model's jump misses a stop, on the given side, by as much as sums of times can.
  /// Over that distance it then changes far more than over the next.
  bool jumps_near(const Time& stop, int side) {
    const Time slack = schedule.slack_at_stop(stop);

    auto& [inner, middle, outer] = loop.work();
    const bool is_sound =
        system().checked_call(schedule.step(stop, stop).at(0), y, slope, inner).ok() &&
        system().checked_call(stop + side * slack, y, slope, middle).ok() &&
        system().checked_call(stop + side * 2 * slack, y, slope, outer).ok();

    bool jumps = false;
    for (Index row = 0; is_sound && row < y.size(); ++row) {
      const Real smooth = magnitude(ScalarOf<Vector>(middle[row] - outer[row])) +
                          10 * epsilon<Real>() * magnitude(middle[row]);
      jumps = jumps || magnitude(ScalarOf<Vector>(inner[row] - middle[row])) > 100 * smooth;
    }
    return system().norm().anywhere(jumps);
  }

  Initialisation initialisation_;
  Time before_stop_ = 0;
  Time returned_after_ = 0;
  int idle_returns_ = 0;
};

}  // namespace marcher::detail
