#pragma once

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include <marcher/core/step.hpp>
#include <marcher/driver/options.hpp>

namespace marcher::detail {

/// The span, cut by the stop times into stretches on which the model is smooth.
template <RealNumber Time>
class Schedule {
 public:
  Schedule(const Span<Time>& span, std::vector<Time> stops)
      : span_(span),
        direction_(span.end < span.start ? -1 : 1),
        is_endless_(!is_finite(span.end)),
        stops_(std::move(stops)) {
    if (is_endless_) span_.end = direction_ * Time(1e150);  // its square is finite too
    const auto near = [](const Time& left, const Time& right) {
      return magnitude(Time(left - right)) <= least_margin(left);
    };
    const auto has_stop_at = [&](const Time& time) {
      return std::ranges::any_of(stops_, [&](const Time& stop) { return near(stop, time); });
    };
    const bool starts_on_stop = has_stop_at(span_.start);
    ends_on_stop_ = has_stop_at(span_.end);
    std::erase_if(stops_, [&](const Time& stop) {
      return !precedes(span_.start, stop) || !precedes(stop, span_.end) ||
             near(stop, span_.start) || near(stop, span_.end);
    });
    // The next stop is the last element.
    std::sort(stops_.begin(), stops_.end(),
              [&](const Time& left, const Time& right) { return precedes(right, left); });
    stops_.erase(std::unique(stops_.begin(), stops_.end(), near), stops_.end());
    open_stretch(span_.start, starts_on_stop);
  }

  /// An endless one ends at a time that only a run which never stops can reach.
  [[nodiscard]] const Span<Time>& span() const { return span_; }
  [[nodiscard]] bool is_endless() const { return is_endless_; }
  [[nodiscard]] int direction() const { return direction_; }
  [[nodiscard]] bool has_stops() const { return !stops_.empty(); }

  [[nodiscard]] bool precedes(const Time& left, const Time& right) const {
    return direction_ > 0 ? left < right : right < left;
  }
  /// Times that differ by less count as one.
  [[nodiscard]] Time slack(const Time& t) const { return rounding_slack(t, span_.start); }
  [[nodiscard]] bool is_clearly_before(const Time& left, const Time& right) const {
    return direction_ * (right - left) > slack(right);
  }
  /// At either end of the stretch, it is also far below the length of this one and the next.
  [[nodiscard]] Time slack_at_stop(const Time& stop) const {
    Time room = magnitude(Time(stretch_end() - start_));
    if (stops_.size() > 1)
      room = std::min(room, magnitude(Time(stops_.rbegin()[1] - stops_.back())));
    return std::max(least_margin(stop), std::min<Time>(slack(stop), Time(1e-6) * room));
  }

  /// The next stop, or the end of the span.
  [[nodiscard]] const Time& stretch_end() const {
    return stops_.empty() ? span_.end : stops_.back();
  }
  /// The same as a scale of time, which an endless span does not give.
  [[nodiscard]] Time horizon(const Time& t) const {
    return is_endless_ && stops_.empty() ? Time(t + direction_ * (1 + magnitude(t)))
                                         : stretch_end();
  }
  [[nodiscard]] bool is_at_stop(const Time& t) const {
    return has_stops() && magnitude(Time(stops_.back() - t)) <= slack_at_stop(t);
  }

  /// Moves on to the stretch after the next stop.
  void pass_stop() {
    const Time stop = stops_.back();
    stops_.pop_back();
    open_stretch(stop, true);
  }

  /// Whether the margin at the start or at the end of the stretch is still to be chosen.
  [[nodiscard]] bool is_open(bool at_end) const { return is_open_[at_end ? 1 : 0]; }
  /// Returns true once for each side of a stop, if there is a wider margin to choose.
  bool claim_margin(const Time& stop, bool at_end, bool may_jump = true) {
    return std::exchange(is_open_[at_end ? 1 : 0], false) && (may_jump || ends_on_stop_) &&
           slack_at_stop(stop) > 2 * least_margin(stop);
  }
  void widen_margin(const Time& stop, bool at_end) {
    const int side = at_end ? -direction_ : direction_;
    (side > 0 ? earliest_ : latest_) = stop + side * slack_at_stop(stop);
  }

  /// The state advances by exactly the difference of the two times, however they were rounded.
  [[nodiscard]] Step<Time> step(const Time& start, const Time& end) const {
    return {start, end, end - start, earliest_, latest_};
  }

 private:
  /// How far the model is kept from a stop. It may place its jump a few rounding errors off.
  static Time least_margin(const Time& time) { return 4 * resolution(time); }

  void open_stretch(const Time& start, bool starts_on_stop) {
    const Time& end = stretch_end();
    const Time most = magnitude(Time(end - start)) / 2;
    const bool ends_on_stop = !stops_.empty() || ends_on_stop_;
    start_ = start;
    earliest_ = start + (starts_on_stop ? direction_ : 0) * std::min(least_margin(start), most);
    latest_ = end - (ends_on_stop ? direction_ : 0) * std::min(least_margin(end), most);
    if (latest_ < earliest_) std::swap(earliest_, latest_);
    is_open_[0] = starts_on_stop;
    is_open_[1] = true;
  }

  Span<Time> span_;
  int direction_;
  bool is_endless_;
  std::vector<Time> stops_;
  bool ends_on_stop_ = false;
  bool is_open_[2]{};
  Time start_ = 0;
  Time earliest_ = 0;
  Time latest_ = 0;
};

}  // namespace marcher::detail
