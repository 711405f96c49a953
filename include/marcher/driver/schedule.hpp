#pragma once

#include <algorithm>
#include <vector>

#include <marcher/core/step.hpp>
#include <marcher/driver/options.hpp>

namespace marcher::detail {

/// The span, cut by the stop times into stretches on which the model is smooth.
template <RealNumber Time>
class Schedule {
 public:
  Schedule(const Span<Time>& span, std::vector<Time> stops)
      : span_(span), direction_(span.end < span.start ? -1 : 1), stops_(std::move(stops)) {
    const auto near = [](const Time& left, const Time& right) {
      return magnitude(Time(left - right)) <= margin(left);
    };
    const auto has_stop_at = [&](const Time& time) {
      return std::ranges::any_of(stops_, [&](const Time& stop) { return near(stop, time); });
    };
    const bool starts_on_stop = has_stop_at(span.start);
    ends_on_stop_ = has_stop_at(span.end);
    std::erase_if(stops_, [&](const Time& stop) {
      return !precedes(span.start, stop) || !precedes(stop, span.end) || near(stop, span.start) ||
             near(stop, span.end);
    });
    // The next stop is the last element.
    std::sort(stops_.begin(), stops_.end(),
              [&](const Time& left, const Time& right) { return precedes(right, left); });
    stops_.erase(std::unique(stops_.begin(), stops_.end(), near), stops_.end());
    open_stretch(span.start, starts_on_stop);
  }

  [[nodiscard]] const Span<Time>& span() const { return span_; }
  [[nodiscard]] int direction() const { return direction_; }
  [[nodiscard]] bool precedes(const Time& left, const Time& right) const {
    return direction_ > 0 ? left < right : right < left;
  }

  /// The next stop, or the end of the span.
  [[nodiscard]] const Time& stretch_end() const {
    return stops_.empty() ? span_.end : stops_.back();
  }

  /// Moves on to the stretch after the next stop.
  void pass_stop() {
    const Time stop = stops_.back();
    stops_.pop_back();
    open_stretch(stop, true);
  }

  /// The state advances by exactly the difference of the two times, however they were rounded.
  [[nodiscard]] Step<Time> step(const Time& start, const Time& end) const {
    return {start, end, end - start, earliest_, latest_};
  }

 private:
  /// How far the model is kept from a stop. It may place its jump a few rounding errors off.
  static Time margin(const Time& time) { return 4 * resolution(time); }

  void open_stretch(const Time& start, bool starts_on_stop) {
    const Time& end = stretch_end();
    const Time most = magnitude(Time(end - start)) / 2;
    const bool ends_on_stop = !stops_.empty() || ends_on_stop_;
    earliest_ = start + (starts_on_stop ? direction_ : 0) * std::min(margin(start), most);
    latest_ = end - (ends_on_stop ? direction_ : 0) * std::min(margin(end), most);
    if (latest_ < earliest_) std::swap(earliest_, latest_);
  }

  Span<Time> span_;
  int direction_;
  std::vector<Time> stops_;
  bool ends_on_stop_ = false;
  Time earliest_ = 0;
  Time latest_ = 0;
};

}  // namespace marcher::detail
