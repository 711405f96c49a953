#pragma once

#include <algorithm>
#include <optional>

#include <marcher/driver/events/handler.hpp>
#include <marcher/driver/events/switches.hpp>

namespace marcher::detail {

/// How one step, which ends at `limit` or before, meets its events. `Course` is the state of the
/// run.
template <class Course>
struct Approach {
  using Vector = typename Course::Vector;
  using Time = typename Course::Time;

  [[gnu::noinline]] void scan(bool is_tangent = false) {
    const Path<Vector> path = run.path();
    const bool is_due = path.step.end == limit && events.timetable().is_due(run.schedule, limit);
    events.locator().scan(path, run.problem, is_due || is_tangent);
    if (!is_tangent) cut_where_path_strays(run, events.locator(), path);
  }

  /// Shortens the step to end just before a switch. If that is near enough, takes the tangent
  /// across it instead, and returns false.
  [[gnu::noinline]] bool stay_short_of(const std::optional<Time>& root, Time& end) {
    if (!root) return true;
    const Time way = *root - run.t;
    const Time gap = Time(tuning::switch_gap) * magnitude(way);
    const int direction = run.schedule.direction();
    if (magnitude(way) > reach_of_tangent(run)) {
      end = *root - direction * std::max<Time>(gap, 2 * resolution(*root));
      return true;
    }
    take_tangent(2 * magnitude(way) + 16 * resolution(run.t));
    // The model may round its own test in another way than the condition.
    const Time beyond = *events.locator().cut() + direction * (gap + 4 * resolution(run.t));
    if (switch_at_cut(events.locator()) && run.schedule.precedes(beyond, run.loop.step().end))
      events.locator().delay_cut(beyond);
    return false;
  }

  void take_tangent(const Time& length) {
    const bool fits = length < magnitude(Time(limit - run.t));
    run.loop.take_tangent(
        run.schedule.step(run.t, fits ? Time(run.t + run.schedule.direction() * length) : limit),
        run.y, run.slope);
    scan(true);
  }

  /// No step passes a jump in an algebraic unknown, or the edge of the model's domain. If an event
  /// lies there, the tangent can still reach it.
  [[gnu::noinline]] bool meets_event_ahead() {
    if (events.empty() || run.loop.is_fixed()) return false;
    const Step<Time> failed = run.loop.step();
    run.settle_interpolated();  // the last steps may have been too short to show a slope

    take_tangent(reach_of_tangent(run));
    auto& locator = events.locator();
    if (locator.crossings().empty()) {
      run.loop.take_tangent(failed, run.y, run.slope);
      return false;
    }
    locator.cut_at(locator.crossings().front().time, run.path(), run.problem);
    return true;
  }

  Course& run;
  EventHandler<Course>& events;
  const Time& limit;
};

}  // namespace marcher::detail
