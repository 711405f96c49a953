#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include <marcher/core/tuning.hpp>
#include <marcher/system/equations.hpp>

namespace marcher::detail {

/// An input that has fallen silent may come back, as the current of a rectifier does, and nothing
/// in between shows when. So for some multiples of the time since it last fell silent, steps stay a
/// fraction of that time.
template <RealNumber Time>
class InputWatch {
 public:
  void restart(const Time& t) {
    if (cycle_ == 0) since_ = t;
    last_ = 0;
    paused_ = unbounded();
  }

  /// Whether an accepted step needs `review` after `note`.
  [[nodiscard, gnu::always_inline]] bool is_due(const Step<Time>& step) const {
    return is_wary_ || magnitude(step.size) > Time(tuning::telling_growth) * paused_;
  }

  [[gnu::always_inline]] void note(const Step<Time>& step) {
    const Time length = magnitude(step.size);
    if (length > Time(tuning::paused_growth) * std::exchange(last_, length)) return;
    paused_ = length;
    pause_time_ = step.at(0);
  }

  /// After a step that ended at y. Returns how long the next may be.
  template <AnySystem System, StateVector Vector>
  [[gnu::noinline]] Time review(System& system, const Step<Time>& step, const Vector& y,
                                std::array<Vector, 3>& work) {
    longest_ = std::max(longest_, last_);
    has_returned_ = has_returned_ || 2 * last_ < longest_;
    if ((!is_wary_ || has_returned_) && last_ > Time(tuning::telling_growth) * paused_ &&
        has_fallen_silent(system, step, y, work)) {
      cycle_ = magnitude(Time(step.end - std::exchange(since_, step.end)));
      // The tail of one pulse can pass for a second, and must not cut the watch short.
      patience_ = std::max<Time>(tuning::wary_cycles * cycle_, patience_ - cycle_);
      is_wary_ = true;
      has_returned_ = false;
      least_ = longest_ = last_;
    }
    const Time silence = magnitude(Time(step.end - since_));
    is_wary_ = is_wary_ && silence <= patience_;
    return is_wary_ ? std::max<Time>(least_, std::max(cycle_, silence) / tuning::steps_in_silence)
                    : unbounded();
  }

 private:
  static Time unbounded() { return std::numeric_limits<Time>::max() / 4; }

  /// Whether the model, at one state, changed far faster before the steps began to grow than it
  /// does now.
  template <AnySystem System, StateVector Vector>
  bool has_fallen_silent(System& system, const Step<Time>& step, const Vector& y,
                         std::array<Vector, 3>& work) {
    auto& [slope, now, change] = work;
    set_zero(slope);
    system.evaluate(step.at(1), y, slope, now);
    system.norm().rescale(y, 1);
    const auto rate_since = [&](const Time& t) {
      system.evaluate(t, y, work[0], work[2]);
      subtract_from(work[2], work[1]);
      return system.norm()(work[2]) / static_cast<double>(magnitude(Time(step.end - t)));
    };
    const double busy = rate_since(pause_time_);
    if (!(busy > 0)) paused_ = unbounded();
    return busy > 0 && rate_since(step.at(0)) < tuning::silent_share * busy;
  }

  Time last_ = 0;              // the length of a step
  Time paused_ = unbounded();  // that of the last one which did not grow
  Time pause_time_ = 0;
  Time since_ = 0;  // the last silence began, or else the stretch
  Time cycle_ = 0;
  Time patience_ = 0;  // the silence after which the watch ends
  Time least_ = 0;     // the step with which it began
  Time longest_ = 0;   // since then
  bool is_wary_ = false;
  bool has_returned_ = false;
};

}  // namespace marcher::detail
