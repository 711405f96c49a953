#pragma once

#include <algorithm>
#include <vector>

#include <marcher/driver/events/sides.hpp>
#include <marcher/driver/events/timetable.hpp>
#include <marcher/driver/failure.hpp>

namespace marcher::detail {

/// Makes events take place. docs/events.md states the rules. `Course` is the state of the run.
template <class Course>
class EventHandler {
 public:
  using Vector = typename Course::Vector;
  using Time = typename Course::Time;

  EventHandler(std::vector<Event<Vector>> events, const Course& run)
      : timetable_(events, run.schedule),
        locator_(std::move(events), run.y, run.t),
        sides_(locator_.count(), run.y) {}

  [[nodiscard]] bool empty() const { return locator_.count() == 0; }
  [[nodiscard]] EventLocator<Vector>& locator() { return locator_; }
  [[nodiscard]] const Timetable<Time>& timetable() const { return timetable_; }

  /// Records the events of the step that has been scanned, apart from those at its cut.
  void record(Course& run, const Path<Vector>& path, Vector& state) {
    for (const Crossing<Time>& crossing : locator_.crossings()) {
      if (!crossing.fires || crossing.time == locator_.cut()) continue;
      path.evaluate(crossing.time, state);
      clip(state, run.system().bounds());
      run.recorder.record_event({crossing.event, crossing.time, state, Direction(crossing.side)});
    }
    sides_.forget();
  }

  /// The run has arrived at the cut.
  void arrive(Course& run) {
    open_instant();
    if (locator_.broken() >= 0) {
      run.fail({Status::not_finite, text({"the condition of event ", locator_.broken(),
                                          " is non-finite after t = ", run.t})});
      return;
    }
    bool is_ready = false;
    for (const Crossing<Time>& crossing : locator_.crossings()) {
      if (crossing.time != run.t) continue;
      if (!std::exchange(is_ready, true)) run.settle_interpolated();
      if (sides_.note(run, locator_, crossing)) return fail_as_endless(run, crossing.event);
      if (crossing.fires) queue_.push_back({crossing.event, Direction(crossing.side)});
    }
    // A step that was cut short, or a tangent, leaves the stepper with no slope to go on from.
    needs_restart_ = run.t != run.loop.step().end || run.loop.is_tangent();
    proceed(run);
  }

  /// Comes before the user changes the state or the model.
  void read(const Course& run) { sides_.read(run, locator_); }

  /// Comes after such a change has been made consistent, and after the start.
  void begin(Course& run, Transition cause) {
    open_instant();
    renew_sides(run, cause);
    proceed(run);
  }

  /// Fires all that is due, and all that this sets off. It goes on where an exception left it.
  void proceed(Course& run) {
    for (; round_ < tuning::most_event_rounds; ++round_) {
      if (next_ == 0) open_round(run);
      if (queue_.empty() && !needs_restart_) break;
      while (next_ < queue_.size()) {
        if (!act(run, queue_[next_++].event)) return;
      }
      queue_.clear();
      next_ = 0;
      const Transition cause = run.pending;
      if (!(std::exchange(needs_restart_, false) && !is_terminal_) && !cause.action) continue;
      run.changed = run.y;
      if (!run.restart()) return;
      if (cause.action || run.has_jumped()) run.recorder.record_point(run.t, run.y);
      if (cause.action || run.has_jumped() || round_ == 0)
        renew_sides(run, {.action = cause.action});
    }
    if (timetable_.is_due(run.schedule, run.t)) return fail_as_endless(run, timetable_.pop());
    if (!queue_.empty()) return fail_as_endless(run, queue_.front().event);
    if (is_terminal_) run.recorder.set_status(Status::terminal_event);
    round_ = 0;
    is_terminal_ = false;
  }

 private:
  struct Firing {
    int event;
    Direction direction;
  };

  void open_instant() {
    queue_.clear();
    fired_.clear();
    next_ = 0;
    round_ = 0;
    is_terminal_ = needs_restart_ = false;
  }

  /// Adds the timed events to the queue, and records all of it in the order of the list.
  void open_round(Course& run) {
    for (int due = 0; timetable_.is_due(run.schedule, run.t) && due < most_due; ++due) {
      queue_.push_back({timetable_.pop(), Direction::any});
    }
    for (auto firing = queue_.begin(); firing != queue_.end(); ++firing) {
      const auto is_later = [&](const Firing& other) { return other.event > firing->event; };
      std::rotate(std::find_if(queue_.begin(), firing, is_later), firing, firing + 1);
    }
    for (const auto& [event, direction] : queue_) {
      run.recorder.record_event({event, run.t, run.y, direction});
      fired_.push_back(event);
      is_terminal_ = is_terminal_ || locator_.event(event).terminal;
    }
    if (!queue_.empty() || needs_restart_) sides_.read(run, locator_);
  }

  bool act(Course& run, int index) {
    if (!locator_.event(index).action) return true;
    Instant<Time> instant(fired_, index,
                          [this, &run](const Time& time, int event) { plan(run, time, event); });
    run.pending.action = true;
    run.changed = run.y;
    locator_.event(index).action(run.t, run.changed, run.problem, &instant);
    if (run.changed.size() == run.y.size() && !all_finite(run.changed)) {
      return run.fail({Status::not_finite,
                       text({"the action of event ", index, " left component ",
                             unknown_label(run.system().names(), first_non_finite(run.changed)),
                             " non-finite"})});
    }
    if (run.changed.size() == run.y.size() &&
        std::equal(run.y.data(), run.y.data() + run.y.size(), run.changed.data()))
      toggled_ = index;
    run.adopt_change();
    return true;
  }

  void plan(const Course& run, const Time& time, int event) {
    if (event < 0 || event >= locator_.count()) {
      refuse({"an action schedules event ", event, ", but there are ", locator_.count()});
    }
    if (!is_finite(time) || run.schedule.is_clearly_before(time, run.t)) {
      refuse({"an action at t = ", run.t, " schedules event ", event, " for ", time,
              ", which is not to come"});
    }
    timetable_.add(time, event);
  }

  /// A jump that a declared switch causes is no doing of the user's, and so fires every event.
  void renew_sides(Course& run, Transition cause) {
    const Vector& acted = run.has_jumped() ? run.y : run.changed;
    sides_.renew(run, locator_, acted, cause, [&](int index, int side) {
      const bool fires = locator_.event(index).fires_when_past || !cause.is_given();
      if (!fires || !locator_.event(index).condition || !locator_.is_wanted(index, side)) return;
      locator_.track(index).side = {side};
      queue_.push_back({index, Direction(side)});
    });
    if (const int event = std::exchange(toggled_, -1);
        event >= 0 && locator_.track(event).side.is_turned_back &&
        locator_.event(event).direction == Direction::any) {
      run.recorder.note_turn(event);
    }
    if (!queue_.empty() || timetable_.is_due(run.schedule, run.t)) sides_.forget();
  }

  void fail_as_endless(Course& run, int index) {
    if (locator_.event(index).action) {
      run.fail({Status::events_accumulate,
                text({"events accumulate: event ", index, " recurs without end, so the model ",
                      "switches back and forth or its impacts come ever faster. Put a gap between ",
                      "the thresholds (hysteresis), or have an action stop the motion for good ",
                      "once it is slower than at present"})});
    } else {
      run.fail({Status::chattering, text({"the model switches back and forth across the switch of ",
                                          "event ", index, ". ", sliding_advice})});
    }
  }

  static constexpr int most_due = 10'000;  // in one round

  Timetable<Time> timetable_;
  EventLocator<Vector> locator_;
  Sides<Course> sides_;
  std::vector<Firing> queue_;
  std::vector<int> fired_;  // at this instant
  std::size_t next_ = 0;
  int round_ = 0;
  int toggled_ = -1;  // the last event whose action left the state alone
  bool needs_restart_ = false;
  bool is_terminal_ = false;
};

}  // namespace marcher::detail
