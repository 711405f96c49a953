#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <marcher/core/interpolant.hpp>
#include <marcher/driver/event.hpp>
#include <marcher/driver/failure.hpp>
#include <marcher/driver/root_search.hpp>

namespace marcher::detail {

/// Finds the zeros of the events' conditions on the dense output of a step, for every method.
template <StateVector Vector>
class EventLocator {
 public:
  using Real = RealOf<typename Vector::Scalar>;
  using Time = TimeOf<typename Vector::Scalar>;

  struct Crossing {
    Time time;
    int event;
    Direction direction;
  };

  /// A step with its dense output.
  struct Path {
    const Step<Time>& step;
    const Vector& start;
    const Vector& end;
    const Interpolant<Vector>& interpolant;

    void evaluate(const Time& t, Vector& state) const {
      if (t == step.start || t == step.end) {
        state = t == step.end ? end : start;
      } else {
        interpolant.evaluate(static_cast<Real>((t - step.start) / step.size), state);
      }
    }
  };

  EventLocator(std::vector<Event<Vector>> events, const Vector& y, const Time& origin)
      : events_(std::move(events)), tracks_(events_.size()), origin_(origin) {
    if (events_.empty()) return;
    state_ = y;
    crossings_.reserve(4 * events_.size());
  }

  [[nodiscard]] bool empty() const { return events_.empty(); }
  [[nodiscard]] const Event<Vector>& event(int index) const { return events_.data()[index]; }

  /// The events of the last `scan` by time, and coincident ones by index.
  [[nodiscard]] std::span<const Crossing> crossings() const { return crossings_; }
  /// The time at which an action or a terminal event cuts that step short.
  [[nodiscard]] const std::optional<Time>& cut() const { return cut_; }

  /// Reads each condition's sign. A zero here is no event.
  void arm(const Time& t, const Vector& y, ProblemReference problem) {
    for (int index = 0; index < count(); ++index) {
      Track& track = tracks_.data()[index];
      const Time now = value(index, t, y, problem);
      if (magnitude(now) <= track.band && track.band > 0) continue;
      track.side = sign(now);
      track.band = 0;
    }
  }

  std::optional<Failure> scan(const Path& path, ProblemReference problem) {
    crossings_.clear();
    cut_.reset();
    broken_.reset();
    direction_ = path.step.size < 0 ? -1 : 1;
    using std::sqrt;
    const Time root = sqrt(static_cast<Time>(epsilon<Real>()));
    window_ = root * sqrt(root) * magnitude(Time(path.step.end - origin_)) +
              2 * resolution(path.step.end);
    for (int index = 0; index < count(); ++index) scan_event(index, path, problem);
    if (broken_ && !(cut_ && precedes(*cut_, broken_->time))) {
      return Failure{Status::not_finite, text({"the condition of event ", broken_->event,
                                               " is non-finite at t = ", broken_->time})};
    }
    if (cut_) gather_coincident(path, problem);
    std::sort(crossings_.begin(), crossings_.end(),
              [&](const Crossing& left, const Crossing& right) {
                return left.time == right.time ? left.event < right.event
                                               : precedes(left.time, right.time);
              });
    return {};
  }

  /// Notes the events at the cut, before their actions. Fails if they come ever faster.
  /// `probe` is a short time ahead.
  std::optional<Failure> fire(const Vector& y, const Vector& slope, const Time& probe,
                              ProblemReference problem) {
    for (const Crossing& crossing : crossings_) {
      if (crossing.time != *cut_) continue;
      Track& track = tracks_.data()[crossing.event];
      if (event(crossing.event).action && accumulates(track)) {
        return Failure{
            Status::events_accumulate,
            text({"events accumulate: event ", crossing.event, " recurs faster than time ",
                  "can resolve. Let its action switch the model to a state of rest"})};
      }
      track.side = 0;
      // Within its error, the computed path can cross a zero that the model is moving away from.
      track.rebounds =
          event(crossing.event).action && advance(crossing, y, slope, probe, problem) < 0;
      track.band = band_around(value(crossing.event, *cut_, y, problem));
    }
    return {};
  }

  /// Prepares for the steps after the actions. `acted` is the state as they left it, and y that
  /// state made consistent.
  ///
  /// A condition that its action left at zero either goes on through, which is no new event, or
  /// turns back. In that case it counts as back on its old side, and a return is an event however
  /// soon.
  void rearm(const Vector& acted, const Vector& y, const Vector& slope, const Time& probe,
             ProblemReference problem) {
    for (const Crossing& crossing : crossings_) {
      const int index = crossing.event;
      Track& track = tracks_.data()[index];
      if (crossing.time != *cut_) continue;
      if (magnitude(value(index, *cut_, acted, problem)) > track.band) {
        track.rebounds = false;
        continue;
      }
      track.band = std::max(track.band, band_around(value(index, *cut_, y, problem)));
      if (!event(index).action || probe == *cut_) continue;
      track.rebounds = track.rebounds || advance(crossing, y, slope, probe, problem) <= 0;
      if (track.rebounds) track.side = -static_cast<int>(crossing.direction);
    }
    arm(*cut_, y, problem);
  }

 private:
  struct Track {
    int side = 0;   // the sign of the condition; 0 while it sits at zero
    Time band = 0;  // after an event, values this small are still "at zero"
    bool rebounds = false;
    Time panel = 0;  // a length over which samples resolve the condition
    std::optional<Time> last_time;
    Time longest_gap = 0;
    int short_gaps = 0;
  };

  [[nodiscard]] int count() const { return static_cast<int>(events_.size()); }
  static int sign(const Time& value) { return value > 0 ? 1 : value < 0 ? -1 : 0; }
  static Time band_around(const Time& value) {
    return 2 * magnitude(value) + std::numeric_limits<Time>::min();
  }
  [[nodiscard]] bool precedes(const Time& left, const Time& right) const {
    return direction_ * (right - left) > 0;
  }

  Time value(int index, const Time& t, const Vector& y, ProblemReference problem) const {
    return primal(event(index).condition(t, y, problem));
  }
  Time value(int index, const Time& t, const Path& path, ProblemReference problem) {
    path.evaluate(t, state_);
    return value(index, t, state_, problem);
  }

  /// How far the slope carries a condition on in the direction of its crossing, by the time
  /// `probe`.
  Time advance(const Crossing& crossing, const Vector& y, const Vector& slope, const Time& probe,
               ProblemReference problem) {
    assign(state_, y + static_cast<Real>(probe - *cut_) * rows(slope));
    return static_cast<int>(crossing.direction) * (value(crossing.event, probe, state_, problem) -
                                                   value(crossing.event, *cut_, y, problem));
  }

  /// Walks along the step in panels, which shrink until they resolve the condition.
  void scan_event(int index, const Path& path, ProblemReference problem) {
    constexpr int panels_before_coarsening = 100'000;
    Track& track = tracks_.data()[index];
    const Time length = magnitude(path.step.size);
    Time shortest = std::max<Time>(length * Time(1e-9), 8 * resolution(path.step.end));
    if (track.panel == 0) track.panel = length / 8;
    Panel<Time> panel;
    panel.times[0] = path.step.start;
    panel.values[0] = value(index, path.step.start, path, problem);
    if (!visit(index, panel, 0, path, problem)) return;
    for (int panels = 1; panel.times[0] != path.step.end; ++panels) {
      if (panels > panels_before_coarsening) shortest *= Time(1.001);  // a condition of pure noise
      if (cut_ && precedes(*cut_ + direction_ * window_, panel.times[0])) return;
      const Time left = magnitude(Time(path.step.end - panel.times[0]));
      const Time size = std::min(std::max(track.panel, shortest), left);
      bool finite = true;
      for (int i = 1; i <= panel.last; ++i) {
        const bool at_end = i == panel.last && size == left;
        panel.times[i] =
            at_end ? path.step.end : Time(panel.times[0] + direction_ * panel.fractions[i] * size);
        panel.values[i] = value(index, panel.times[i], path, problem);
        finite = finite && is_finite(panel.values[i]);
      }
      if (size > shortest && !(finite && panel.is_resolved())) {
        track.panel = size / 2;
        continue;
      }
      track.panel = std::max<Time>(track.panel, 2 * size);
      for (int i = 1; i <= panel.last; ++i) {
        if (!visit(index, panel, i, path, problem)) return;
      }
      panel.times[0] = panel.times[panel.last];
      panel.values[0] = panel.values[panel.last];
    }
  }

  /// Takes in one sample. Returns false if nothing after it matters.
  bool visit(int index, const Panel<Time>& panel, int i, const Path& path,
             ProblemReference problem) {
    Track& track = tracks_.data()[index];
    const Time& now = panel.values[i];
    if (!is_finite(now)) {
      if (!broken_ || precedes(panel.times[i], broken_->time)) {
        broken_ = Crossing{panel.times[i], index, Direction::any};
      }
      return false;
    }
    const auto margin = [&](const Time& condition) -> Time {
      return track.side * condition + track.band;
    };
    const bool crossed = track.side != 0 && margin(now) <= 0;
    if (crossed && is_wanted(index)) {
      const auto function = [&](const Time& t) { return margin(value(index, t, path, problem)); };
      const Time time = i == 0
                            ? panel.times[0]
                            : refine_root(function, panel.times[i - 1], margin(panel.values[i - 1]),
                                          panel.times[i], margin(now));
      crossings_.push_back({time, index, static_cast<Direction>(-track.side)});
      if (event(index).terminal || event(index).action) {
        if (!cut_ || precedes(time, *cut_)) cut_ = time;
        return false;
      }
    }
    if (crossed || magnitude(now) > track.band) {
      track.side = sign(now);
      track.band = 0;
    }
    return true;
  }

  [[nodiscard]] bool is_wanted(int index) const {
    const Direction wanted = event(index).direction;
    return wanted == Direction::any || static_cast<int>(wanted) == -tracks_.data()[index].side;
  }

  /// Roots within rounding of the cut are one instant: the latest of them. Later ones are dropped.
  void gather_coincident(const Path& path, ProblemReference problem) {
    const Time first = *cut_;
    const Time beyond = first + direction_ * window_;
    std::erase_if(crossings_,
                  [&](const Crossing& crossing) { return precedes(beyond, crossing.time); });
    for (const Crossing& crossing : crossings_) {
      if (precedes(*cut_, crossing.time)) cut_ = crossing.time;
    }
    for (Crossing& crossing : crossings_) {
      if (magnitude(Time(crossing.time - first)) <= window_) crossing.time = *cut_;
    }
    // Rounding may also have put a root just past the end of the step.
    if (!precedes(path.step.end, beyond) || beyond < path.step.earliest ||
        beyond > path.step.latest) {
      return;
    }
    for (int index = 0; index < count(); ++index) {
      const Track& track = tracks_.data()[index];
      const auto is_listed = [&](const Crossing& other) {
        return other.event == index && other.time == *cut_;
      };
      if (track.side == 0 || !is_wanted(index) || std::ranges::any_of(crossings_, is_listed))
        continue;
      if (track.side * value(index, beyond, path, problem) + track.band <= 0) {
        crossings_.push_back({*cut_, index, static_cast<Direction>(-track.side)});
      }
    }
  }

  bool accumulates(Track& track) const {
    const std::optional<Time> previous = std::exchange(track.last_time, *cut_);
    if (!previous) return false;
    const Time gap = magnitude(Time(*cut_ - *previous));
    track.longest_gap = std::max(track.longest_gap, gap);
    const bool is_short =
        gap <= std::max<Time>(16 * resolution(*cut_), Time(1e-9) * track.longest_gap);
    track.short_gaps = is_short ? track.short_gaps + 1 : 0;
    const bool never_left = track.rebounds && track.band > 0;
    return never_left || track.short_gaps >= 3;
  }

  std::vector<Event<Vector>> events_;
  std::vector<Track> tracks_;
  std::vector<Crossing> crossings_;
  std::optional<Time> cut_;
  std::optional<Crossing> broken_;
  Vector state_;
  Time origin_;
  Time window_ = 0;
  int direction_ = 1;
};

}  // namespace marcher::detail
