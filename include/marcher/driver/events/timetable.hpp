#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <marcher/driver/events/event.hpp>
#include <marcher/driver/schedule.hpp>

namespace marcher::detail {

/// The events that fire at known times, and so need no search for a root.
template <RealNumber Time>
class Timetable {
 public:
  template <StateVector Vector>
  Timetable(const std::vector<Event<Vector>>& events, const Schedule<Time>& schedule)
      : direction_(schedule.direction()) {
    const Time& start = schedule.span().start;
    for (int index = 0; const Event<Vector>& event : events) {
      if (event.period > 0 && event.times.empty()) add({start, index, start, event.period});
      for (const Time& time : event.times) {
        using std::ceil;
        const Time late = direction_ * (start - time) - schedule.slack(time);
        if (!is_finite(time) || (late > 0 && event.period == 0)) continue;
        add(after({time, index, time, event.period},
                  late > 0 ? ceil(late / event.period) : Time(0)));
      }
      ++index;
    }
  }

  [[nodiscard]] bool empty() const { return entries_.empty(); }
  [[nodiscard]] const Time& next() const { return entries_.front().time; }
  [[nodiscard]] bool is_due(const Schedule<Time>& schedule, const Time& t) const {
    return !empty() && !schedule.is_clearly_before(t, next());
  }

  void add(const Time& time, int event) { add({time, event, time}); }

  /// Takes the next event off the table.
  int pop() {
    std::pop_heap(entries_.begin(), entries_.end(), is_later());
    const Entry entry = entries_.back();
    entries_.pop_back();
    if (entry.period > 0) add(after(entry, entry.periods + 1));
    return entry.event;
  }

 private:
  struct Entry {
    Time time;
    int event;
    Time first;
    Time period = 0;
    Time periods = 0;
  };

  /// Periods are counted from the first time, so that rounding does not pile up.
  [[nodiscard]] Entry after(Entry entry, const Time& periods) const {
    entry.periods = periods;
    entry.time = entry.first + direction_ * periods * entry.period;
    return entry;
  }

  [[nodiscard]] auto is_later() const {
    return [direction = direction_](const Entry& left, const Entry& right) {
      return direction * (left.time - right.time) > 0;
    };
  }

  void add(const Entry& entry) {
    entries_.push_back(entry);
    std::push_heap(entries_.begin(), entries_.end(), is_later());
  }

  std::vector<Entry> entries_;  // a heap, with the earliest in front
  int direction_;
};

}  // namespace marcher::detail
