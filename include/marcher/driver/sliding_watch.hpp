#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include <marcher/core/tuning.hpp>
#include <marcher/system/equations.hpp>

namespace marcher::detail {

/// Recognises a state that slides along a jump in the model, where the slopes on both sides point
/// at the jump. Steps then shrink to the tolerance, and cross it back and forth. `Course` is the
/// state of the run.
template <class Course>
class SlidingWatch {
 public:
  using Vector = typename Course::Vector;
  using Real = RealOf<ScalarOf<Vector>>;
  using Time = typename Course::Time;

  SlidingWatch(const Course& run, double steps_left)
      : mark_(run.t), steps_at_mark_(steps_left), work_(zero_vectors<Vector, 5>(run.y.size())) {}

  [[nodiscard]] bool is_due(double steps_left) const {
    return steps_at_mark_ - steps_left >= tuning::sliding_window;
  }

  /// The component that slides, if the steps have stopped growing, the rest of the run would take
  /// more than `budget` of them, and two looks in a row agree.
  [[gnu::noinline]] std::optional<Index> review(Course& run, double steps_left, double budget) {
    const Time step = magnitude(Time(run.t - std::exchange(mark_, run.t))) /
                      Time(std::exchange(steps_at_mark_, steps_left) - steps_left);
    const bool crawls = step < 2 * std::exchange(step_, step) &&
                        magnitude(Time(run.schedule.span().end - run.t)) > Time(budget) * step;
    // Most long runs are innocent, and are looked at again only if their pace falls, or much later.
    if (!crawls || (++windows_ < 32 && 4 * step > innocent_step_ && !is_suspect_)) return {};
    windows_ = 0;
    innocent_step_ = step;
    const std::optional<Index> component = examine(run, step);
    return std::exchange(is_suspect_, component.has_value()) ? component : std::nullopt;
  }

  /// Bisects along the tangent for a jump in the slope, and sees whether the slope beyond leads
  /// back.
  [[gnu::noinline]] std::optional<Index> examine(Course& run, const Time& step) {
    constexpr int halvings = 30;
    auto& [tangent, near, far, middle, state] = work_;
    auto& norm = run.system().norm();
    const Step<Time> ahead = run.ahead();
    const std::int64_t version = run.system().jacobian_version();
    const auto slope_at = [&](const Time& length, Vector& slope) {
      const Time t = std::clamp<Time>(run.t + length, ahead.earliest, ahead.latest);
      clip(work_[4], run.system().bounds());
      const bool is_found =
          run.system().find_slope(t, static_cast<Real>(ahead.size), work_[4], slope).ok();
      if (run.system().jacobian_version() != version) run.system().discard_jacobian();
      norm.rescale(run.y, 0);
      return is_found && norm.all_finite(slope);
    };
    const auto on_tangent = [&](const Time& length, Vector& slope) {
      assign(work_[4], run.y + static_cast<Real>(length) * rows(work_[0]));
      return slope_at(length, slope);
    };
    state = run.y;
    if (!slope_at(0, tangent) || norm(tangent) == 0) return {};
    Time before = 0;
    Time after = run.schedule.direction() * std::max<Time>(16 * step, Time(10 / norm(tangent)));
    near = tangent;
    if (!on_tangent(after, far)) return {};
    const double jump = norm(rows(far) - near);
    const Time way_back = after / 4096;
    for (int halving = 0; halving < halvings; ++halving) {
      const Time half = (before + after) / 2;
      if (!on_tangent(half, middle)) return {};
      const double from_near = norm(rows(middle) - near);
      const double from_far = norm(rows(middle) - far);
      // A jump has a limit on each side, and the noise of a very steep law has none.
      if (2 * halving > halvings && std::min(from_near, from_far) > jump / 100) return {};
      const bool is_before = from_near < from_far;
      (is_before ? before : after) = half;
      (is_before ? near : far) = middle;
      // A smooth slope's difference shrinks with the bracket, and a pole's grows.
      const double left = norm(rows(far) - near);
      if (!(left > jump / 3 && left < 10 * jump)) return {};
    }
    assign(state, run.y + static_cast<Real>(after) * rows(tangent) +
                      static_cast<Real>(way_back) * rows(far));
    if (!slope_at(after + way_back, middle) || norm(rows(middle) - far) < jump / 4) return {};
    subtract_from(far, near);
    return norm.worst(far);
  }

 private:
  Time mark_;
  double steps_at_mark_;
  std::array<Vector, 5> work_;
  Time step_ = std::numeric_limits<Time>::max() / 4;  // the mean of the last window
  Time innocent_step_ = step_;
  int windows_ = 0;
  bool is_suspect_ = false;
};

}  // namespace marcher::detail
