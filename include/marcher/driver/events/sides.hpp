#pragma once

#include <vector>

#include <marcher/core/pseudo_random.hpp>
#include <marcher/driver/events/locator.hpp>
#include <marcher/problem/form.hpp>

namespace marcher::detail {

/// Gives each condition its side where a run starts afresh, from readings before and after whatever
/// changed there. `Course` is the state of the run.
template <class Course>
class Sides {
 public:
  using Vector = typename Course::Vector;
  using Real = RealOf<ScalarOf<Vector>>;
  using Time = typename Course::Time;
  using Locator = EventLocator<Vector>;

  Sides(int count, const Vector& y) : notes_(static_cast<std::size_t>(count)) {
    if (count > 0) state_ = y;
  }

  /// The run has left the instant.
  void forget() {
    for (Note& note : notes_) note.crossing.reset();
  }

  /// Notes a crossing at the present instant, and puts the condition on its new side. Returns
  /// whether the event recurs without end.
  bool note(const Course& run, Locator& locator, const Crossing<Time>& crossing) {
    Note& own = notes_.data()[crossing.event];
    const Event<Vector>& event = locator.event(crossing.event);
    Side<Time>& side = locator.track(crossing.event).side;
    const bool is_endless =
        (event.is_switch || (crossing.fires && event.action)) &&
        own.recurrence.is_endless(run.t, run.schedule.slack(run.t), side, own.was_turned);
    // During its grace, a condition that jumps may have got further past its jump.
    const Time least_probe = side.is_turned_back ? Time(16 * magnitude(own.probe)) : Time(0);
    side = {crossing.side};
    own.crossing = crossing;
    own.was_turned = false;
    own.before = read_crossed(run, locator, own, least_probe);
    return is_endless;
  }

  /// Reads the other conditions before anything changes.
  void read(const Course& run, const Locator& locator) {
    for (int index = 0; index < locator.count(); ++index) {
      Note& own = notes_.data()[index];
      if (!own.crossing) own.before = {locator.value(index, run.t, run.y, run.problem)};
    }
  }

  /// After the change. `acted` is the state as the user's code left it, or the consistent one if
  /// that is far from it. Calls past(event, side) for each that the change has carried past zero.
  void renew(const Course& run, Locator& locator, const Vector& acted, Transition cause,
             std::invocable<int, int> auto&& past) {
    for (int index = 0; index < locator.count(); ++index) {
      Note& own = notes_.data()[index];
      Side<Time>& side = locator.track(index).side;
      const int old_sign = cause.start ? 0 : side.sign;
      const bool is_changed =
          cause.start || locator.value(index, run.t, acted, run.problem) != own.before.value;
      if (!is_changed && !own.crossing) continue;
      const Time value = locator.value(index, run.t, run.y, run.problem);
      if (own.crossing && renew_crossed(run, locator, own, value, is_changed, cause)) continue;
      side = {.sign = sign_of(value), .since = run.t};
      if (value == 0 && !cause.start)
        side.band = side.band_at_ends = noise(run, locator, index, value);
      // To be put on zero is to arrive there from the old side.
      const int direction = static_cast<int>(locator.event(index).direction);
      const int reached = value != 0 ? side.sign : old_sign != 0 ? -old_sign : direction;
      if (reached != old_sign && (old_sign != 0 || direction != 0)) past(index, reached);
    }
  }

 private:
  struct Note {
    std::optional<Crossing<Time>> crossing;  // at the present instant
    Reading<Time> before;
    Time probe = 0;  // how far ahead the changes of its readings look
    Recurrence<Time> recurrence;
    bool was_turned = false;
  };

  Time change_ahead(const Course& run, const Locator& locator, const Note& own, const Time& value) {
    assign(state_, run.y + static_cast<Real>(own.probe) * rows(run.slope));
    return locator.value(own.crossing->event, run.t + own.probe, state_, run.problem) - value;
  }

  /// The probe is far shorter than any feature of the condition, unless rounding would hide it.
  Reading<Time> read_crossed(const Course& run, const Locator& locator, Note& own,
                             const Time& least_probe) {
    const Time room = magnitude(Time(run.schedule.span().end - run.t));
    Reading<Time> reading{locator.value(own.crossing->event, run.t, run.y, run.problem)};
    Time length = std::max<Time>(own.crossing->scale / 1024, 16 * resolution(run.t));
    if (own.crossing->jumps)
      length = std::max<Time>({length, least_probe, run.schedule.slack(run.t)});
    for (int trial = 0; trial < (own.crossing->jumps ? 1 : 4) && reading.change == 0; ++trial) {
      own.probe = run.schedule.direction() * std::min(length, room);
      reading.change = change_ahead(run, locator, own, reading.value);
      length *= 32;
    }
    return reading;
  }

  /// How much a condition changes when the state moves by about its tolerance.
  Time noise(const Course& run, const Locator& locator, int index, const Time& value) {
    Time largest = 0;
    for (Index pattern = 0; pattern < 2; ++pattern) {
      for (Index row = 0; row < run.y.size(); ++row) {
        const auto size = static_cast<Real>(pseudo_random(2 * row + pattern));
        const Real sign = pattern == 0 || pseudo_random(-row) < 1.5 ? 1 : -1;
        state_[row] =
            run.y[row] + sign * size * run.system().norm().tolerance(row, primal(run.y[row]));
      }
      const Time change = magnitude(Time(locator.value(index, run.t, state_, run.problem) - value));
      if (is_finite(change)) largest = std::max(largest, change);
    }
    return largest;
  }

  /// Returns false if the change has moved the condition away from its zero.
  bool renew_crossed(const Course& run, Locator& locator, Note& own, const Time& value,
                     bool is_changed, Transition cause) {
    const Crossing<Time>& crossing = *own.crossing;
    const Event<Vector>& event = locator.event(crossing.event);
    Track<Time>& track = locator.track(crossing.event);
    const bool acts = crossing.fires && (event.action || cause.modify);
    const Reading<Time> after{is_changed ? value : own.before.value,
                              change_ahead(run, locator, own, value)};
    if (crossing.jumps) {
      // It has no zero to rest at. If its action turns it, the probe's length is its grace.
      const auto returns = [&](const Time& change) { return crossing.side * (value + change) < 0; };
      if (!acts || is_changed || returns(after.change) == returns(own.before.change))
        return !is_changed;
      const Time least = std::numeric_limits<Time>::min();
      track.side = {-crossing.side, least, least, run.t + own.probe, true};
      track.panel = magnitude(own.probe);
      return true;
    }
    const Time blur = noise(run, locator, crossing.event, value);
    if (magnitude(after.value) >
        2 * magnitude(own.before.value) + Time(tuning::resting_noise) * blur) {
      return false;
    }
    Side<Time> side = side_at_zero(crossing.side, own.before, after, blur, acts);
    side.since = run.t;
    own.was_turned = side.is_turned_back;
    // A model branches on the sign itself, and whoever calls `modify` has seen the event.
    if (event.is_switch && !side.is_turned_back) side = {crossing.side};
    if (cause.modify && side.is_turned_back) {
      side = {crossing.side, side.band_at_ends, side.band, run.t, false, true};
    }
    track.side = side;
    return true;
  }

  std::vector<Note> notes_;
  Vector state_;
};

}  // namespace marcher::detail
