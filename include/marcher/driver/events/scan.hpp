#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include <marcher/driver/events/condition.hpp>
#include <marcher/driver/events/root_search.hpp>

namespace marcher::detail {

/// A change of side.
template <RealNumber Time>
struct Crossing {
  Time time;
  int event;
  int side;  ///< the new one
  bool fires = false;
  bool jumps = false;  ///< whether the condition jumped over zero
  Time scale = 0;      ///< a length of time over which it is smooth
};

/// What the scans of one condition know of it.
template <RealNumber Time>
struct Track {
  Side<Time> side;
  Time panel = 0;    ///< a length over which samples resolve it
  Time largest = 0;  ///< of its values so far
  /// In the last scan: when it took a side for the first time, when it was seen to leave zero for
  /// its own side, and when it was clear of zero.
  std::optional<Crossing<Time>> first_side{};
  std::optional<Time> left_at{};
  std::optional<Time> clear_at{};
};

/// Follows one condition along one step, in panels that shrink until they resolve it. It leaves the
/// side alone, since the step may yet be cut short or thrown away.
template <RealNumber Time, std::invocable<const Time&> Condition,
          std::predicate<const Crossing<Time>&> Found>
class Scan {
 public:
  /// found(crossing) says whether to go on. A `strict` condition has not crossed while it is zero.
  Scan(const Step<Time>& step, Track<Time>& track, Condition condition, Found found, bool strict)
      : step_(step),
        track_(track),
        condition_(condition),
        found_(found),
        side_(track.side),
        direction_(step.size < 0 ? -1 : 1),
        is_strict_(strict) {}

  /// Scans up to `end` at least. Returns the last time at which the condition is finite, if it is
  /// not so throughout.
  std::optional<Time> run(const Time& end) {
    constexpr int panels_before_coarsening = 100'000;
    const Time length = magnitude(step_.size);
    Time shortest = std::max<Time>(length * Time(1e-9), 8 * resolution(step_.end));
    if (track_.panel == 0) track_.panel = length / 8;
    track_.first_side = {};
    track_.left_at = track_.clear_at = {};
    if (side_.rests() && side_.sign * condition_(step_.end) < -side_.band_at_ends) {
      side_.band = side_.band_at_ends;
    }
    Panel<Time> panel;
    panel.times[0] = last_.time = step_.start;
    panel.values[0] = condition_(step_.start);
    if (!visit({step_.start, panel.values[0]})) return broken_;
    for (int panels = 1; direction_ * (end - panel.times[0]) > 0; ++panels) {
      if (panels > panels_before_coarsening) shortest *= Time(1.001);  // a condition of pure noise
      const Time left = magnitude(Time(step_.end - panel.times[0]));
      size_ = std::min(std::max(track_.panel, shortest), left);
      bool finite = true;
      for (int i = 1; i <= panel.last; ++i) {
        const bool at_end = i == panel.last && size_ == left;
        panel.times[i] =
            at_end ? step_.end : Time(panel.times[0] + direction_ * panel.fractions[i] * size_);
        panel.values[i] = condition_(panel.times[i]);
        finite = finite && is_finite(panel.values[i]);
      }
      if (size_ > shortest && !(finite && panel.is_resolved())) {
        track_.panel = size_ / 2;
        continue;
      }
      track_.panel = std::max<Time>(track_.panel, 2 * size_);
      for (int i = 1; i <= panel.last; ++i) {
        if (!visit({panel.times[i], panel.values[i]})) return broken_;
      }
      panel.times[0] = panel.times[panel.last];
      panel.values[0] = panel.values[panel.last];
    }
    return {};
  }

 private:
  struct Sample {
    Time time;
    Time value = 0;
  };

  /// Returns false if nothing after this sample matters.
  bool visit(const Sample& sample) {
    if (!is_finite(sample.value)) {
      approach_edge(sample.time);
      return false;
    }
    track_.largest = std::max(track_.largest, magnitude(sample.value));
    const Sample before = std::exchange(last_, sample);
    if (side_.sign == 0) {
      if (magnitude(sample.value) <= side_.band) return true;
      side_ = {sign_of(sample.value)};
      track_.first_side = Crossing<Time>{sample.time, 0, side_.sign};
      return true;
    }
    const Time margin = side_.sign * sample.value;
    const Time last_margin = side_.sign * before.value;
    if (last_margin > 0 && margin <= 0) bracket_ = {before, sample};
    if (side_.rests() && margin > 0) note_departure(sample.time, margin);
    const bool arrives = margin == 0 && last_margin > 0 && !side_.rests() && !is_strict_;
    const bool is_in_grace = side_.is_turned_back && direction_ * (side_.since - sample.time) > 0;
    if (is_in_grace || (margin >= -side_.band && !arrives)) return true;

    Crossing<Time> crossing{sample.time, 0, -side_.sign, !side_.returns_silently, false, size_};
    if (sample.time != step_.start) {
      const auto [from, to] = bracket_.value_or(std::pair{before, sample});
      crossing.time = locate(from, to, bracket_ ? Time(0) : side_.band);
    }
    const Time past = magnitude(condition_(crossing.time)) - side_.band;
    crossing.jumps = past > Time(tuning::least_condition_jump) * track_.largest;
    side_ = {crossing.side};
    bracket_.reset();
    return found_(crossing);
  }

  void note_departure(const Time& t, const Time& margin) {
    if (margin > side_.band_at_ends && !track_.left_at) track_.left_at = t;
    if (margin <= track_.side.band) return;
    track_.clear_at = t;
    side_ = {side_.sign};
  }

  /// The first time at which the condition is `band` past zero.
  Time locate(const Sample& from, const Sample& to, const Time& band) {
    const bool is_strict = is_strict_ || side_.sign * from.value + band <= 0;
    const auto margin = [&](const Time& value) -> Time {
      const Time past = side_.sign * value + band;
      return past == 0 && is_strict ? std::numeric_limits<Time>::min() : past;
    };
    if (margin(from.value) < 0 || margin(to.value) > 0) return to.time;
    return refine_root([&](const Time& t) { return margin(condition_(t)); }, from.time,
                       margin(from.value), to.time, margin(to.value));
  }

  /// A root may lie just short of the edge of the condition's domain, so this bisects towards that.
  void approach_edge(Time beyond) {
    constexpr int most_halvings = 4 * std::numeric_limits<Time>::digits10 + 100;
    for (int halving = 0; halving < most_halvings; ++halving) {
      const Time middle = last_.time + (beyond - last_.time) / 2;
      if (middle == last_.time || middle == beyond) break;
      const Time value = condition_(middle);
      if (!is_finite(value)) {
        beyond = middle;
      } else if (!visit({middle, value})) {
        return;
      }
    }
    broken_ = last_.time;
  }

  const Step<Time>& step_;
  Track<Time>& track_;
  Condition condition_;
  Found found_;
  Side<Time> side_;
  Sample last_{};
  std::optional<std::pair<Sample, Sample>> bracket_;  // of the latest change of sign
  std::optional<Time> broken_;
  Time size_ = 0;
  int direction_;
  bool is_strict_;
};

}  // namespace marcher::detail
