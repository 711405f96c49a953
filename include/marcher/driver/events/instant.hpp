#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include <marcher/core/text.hpp>

namespace marcher {
namespace detail {
template <class Course>
class EventHandler;
struct Instants;
}  // namespace detail

/// What an action can know of its instant, and plan from there. Events go by their index in
/// `Options::events`.
template <detail::RealNumber Time = double>
class Instant {
 public:
  /// The events that have fired at this instant or are about to, this one among them.
  [[nodiscard]] const std::vector<int>& events() const { return events_; }
  [[nodiscard]] bool includes(int event) const {
    return std::find(events_.begin(), events_.end(), event) != events_.end();
  }

  /// Has this event fire again at that time, whatever its condition does.
  void schedule(const Time& time) const { plan_(time, own_); }
  /// The same for another event.
  void schedule(const Time& time, int event) const { plan_(time, event); }

 private:
  template <class Course>
  friend class detail::EventHandler;
  friend struct detail::Instants;

  Instant(const std::vector<int>& events, int own, std::function<void(const Time&, int)> plan)
      : events_(events), own_(own), plan_(std::move(plan)) {}

  const std::vector<int>& events_;
  int own_;
  std::function<void(const Time&, int)> plan_;
};

namespace detail {

struct Instants {
  /// The same instant for a rehearsal of its action, whose plans go to `plan` alone.
  template <RealNumber Time>
  static Instant<Time> rehearsal(const Instant<Time>& instant,
                                 std::invocable<Time, int> auto plan) {
    return {instant.events_, instant.own_, plan};
  }
};

}  // namespace detail
}  // namespace marcher
