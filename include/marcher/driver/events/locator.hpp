#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include <marcher/driver/events/event.hpp>
#include <marcher/driver/events/scan.hpp>
#include <marcher/driver/path.hpp>

namespace marcher::detail {

/// Finds where the events' conditions change sides on the dense output of a step, for every method.
template <StateVector Vector>
class EventLocator {
 public:
  using Real = RealOf<ScalarOf<Vector>>;
  using Time = TimeOf<ScalarOf<Vector>>;

  EventLocator(std::vector<Event<Vector>> events, const Vector& y, const Time& origin)
      : events_(std::move(events)), tracks_(events_.size()), origin_(origin) {
    if (events_.empty()) return;
    state_ = y;
    crossings_.reserve(4 * events_.size());
  }

  [[nodiscard]] int count() const { return static_cast<int>(events_.size()); }
  [[nodiscard]] const std::vector<Event<Vector>>& events() const { return events_; }
  [[nodiscard]] const Event<Vector>& event(int index) const { return events_.data()[index]; }
  [[nodiscard]] Track<Time>& track(int index) { return tracks_.data()[index]; }
  /// The changes of side that the last scan found, by time, and coincident ones by index.
  [[nodiscard]] std::span<const Crossing<Time>> crossings() const { return crossings_; }
  /// The time at which that step must end, for an action, a switch or a terminal event.
  [[nodiscard]] const std::optional<Time>& cut() const { return cut_; }
  /// The event whose condition is not finite after the cut, or -1.
  [[nodiscard]] int broken() const { return broken_; }

  [[nodiscard]] bool is_wanted(int index, int side) const {
    const Direction wanted = event(index).direction;
    return wanted == Direction::any || static_cast<int>(wanted) == side;
  }

  Time value(int index, const Time& t, const Vector& y, ProblemReference problem) const {
    return event(index).condition ? primal(event(index).condition(t, y, problem)) : Time(1);
  }

  /// `ends_in_cut` says that something takes place at the end of the step in any case.
  void scan(const Path<Vector>& path, ProblemReference problem, bool ends_in_cut) {
    crossings_.clear();
    cut_ = ends_in_cut ? std::optional(path.step.end) : std::nullopt;
    broken_ = -1;
    direction_ = path.step.size < 0 ? -1 : 1;
    window_ = rounding_slack<Real>(path.step.end, origin_);
    std::optional<Time> edge;
    for (int index = 0; index < count(); ++index) {
      const std::optional<Time> last = scan_event(index, path, problem);
      if (!last || (edge && precedes(*edge, *last))) continue;
      edge = last;
      broken_ = index;
    }
    if (edge && cut_ && !precedes(*edge, *cut_)) broken_ = -1;
    if (broken_ >= 0) cut_ = edge;
    if (cut_) cut_at(*cut_, path, problem);
    sort_crossings();
  }

  /// Ends the step at t. Roots within rounding of that are one instant: the latest of them.
  void cut_at(Time t, const Path<Vector>& path, ProblemReference problem) {
    const Time beyond = broken_ < 0 ? Time(t + direction_ * window_) : t;
    cut_ = t;
    std::erase_if(crossings_, [&](const auto& other) { return precedes(beyond, other.time); });
    for (const Crossing<Time>& crossing : crossings_) {
      if (precedes(*cut_, crossing.time)) cut_ = crossing.time;
    }
    for (Crossing<Time>& crossing : crossings_) {
      if (magnitude(Time(crossing.time - t)) <= window_) crossing.time = *cut_;
    }
    // Rounding may also have put a root just past the end of the step.
    if (precedes(path.step.end, beyond) && beyond >= path.step.earliest &&
        beyond <= path.step.latest) {
      for (int index = 0; index < count(); ++index) look_beyond(index, beyond, path, problem);
    }
    sort_crossings();
  }

  /// Moves the cut, and all that takes place there, to a later time.
  void delay_cut(const Time& t) {
    for (Crossing<Time>& crossing : crossings_) {
      if (crossing.time == *cut_) crossing.time = t;
    }
    cut_ = t;
  }

  /// Makes the last scan the past, up to the end of the step or the cut, where the state is y.
  void commit(const Step<Time>& step, const Time& t, const Vector& y, ProblemReference problem) {
    const auto has_come = [&](const std::optional<Time>& time) {
      return time && !precedes(t, *time);
    };
    for (int index = 0; index < count(); ++index) {
      Track<Time>& own = track(index);
      if (has_come(own.left_at)) own.side.is_turned_back = false;
      if (has_come(own.clear_at)) own.side = {own.side.sign};
      if (own.first_side && has_come(own.first_side->time)) own.side = {own.first_side->side};
      // The dense output is the least exact, beside the values, while steps still grow fast.
      const bool has_settled = own.side.rests() && !cut_ &&
                               magnitude(step.size) <= magnitude(Time(step.start - own.side.since));
      if (!has_settled && own.side.sign != 0) continue;
      const int now = sign_of(value(index, t, y, problem));
      if (now != 0 &&
          (own.side.sign == 0 ? has_settled || !own.side.rests() : now == own.side.sign)) {
        own.side = {now};
      }
    }
    for (const Crossing<Time>& crossing : crossings_) {
      if (crossing.time != cut_) track(crossing.event).side = {crossing.side};
    }
  }

 private:
  [[nodiscard]] bool precedes(const Time& left, const Time& right) const {
    return direction_ * (right - left) > 0;
  }

  void sort_crossings() {
    const auto is_earlier = [&](const Crossing<Time>& left, const Crossing<Time>& right) {
      return left.time == right.time ? left.event < right.event : precedes(left.time, right.time);
    };
    // An insertion sort, which keeps the order of one event's crossings and allocates nothing.
    for (auto next = crossings_.begin(); next != crossings_.end(); ++next) {
      for (auto at = next; at != crossings_.begin() && is_earlier(*at, *(at - 1)); --at) {
        std::iter_swap(at, at - 1);
      }
    }
  }

  std::optional<Time> scan_event(int index, const Path<Vector>& path, ProblemReference problem) {
    const Event<Vector>& own = event(index);
    if (!own.condition) return {};
    const auto condition = [&](const Time& t) {
      path.evaluate(t, state_);
      return value(index, t, state_, problem);
    };
    const auto found = [&](Crossing<Time> crossing) {
      crossing.event = index;
      crossing.fires = crossing.fires && is_wanted(index, crossing.side);
      crossings_.push_back(crossing);
      const bool cuts = own.is_switch || (crossing.fires && (own.terminal || own.action));
      if (cuts && (!cut_ || precedes(crossing.time, *cut_))) cut_ = crossing.time;
      return !cuts;
    };
    const bool is_cut = cut_ && precedes(*cut_ + direction_ * window_, path.step.end);
    return Scan(path.step, track(index), condition, found, own.is_switch)
        .run(is_cut ? Time(*cut_ + direction_ * window_) : path.step.end);
  }

  void look_beyond(int index, const Time& beyond, const Path<Vector>& path,
                   ProblemReference problem) {
    const Side<Time>& side = track(index).side;
    const auto is_own = [&](const Crossing<Time>& other) { return other.event == index; };
    if (side.sign == 0 || event(index).is_switch || std::ranges::any_of(crossings_, is_own)) return;
    path.evaluate(beyond, state_);
    if (!(side.sign * value(index, beyond, state_, problem) < -side.band)) return;
    const bool fires = is_wanted(index, -side.sign) && !side.returns_silently;
    crossings_.push_back({*cut_, index, -side.sign, fires, false, magnitude(path.step.size)});
  }

  std::vector<Event<Vector>> events_;
  std::vector<Track<Time>> tracks_;
  std::vector<Crossing<Time>> crossings_;
  std::optional<Time> cut_;
  Vector state_;
  Time origin_;
  Time window_ = 0;
  int broken_ = -1;
  int direction_ = 1;
};

}  // namespace marcher::detail
