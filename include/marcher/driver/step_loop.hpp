#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include <marcher/driver/failure.hpp>
#include <marcher/driver/schedule.hpp>
#include <marcher/driver/step_controller.hpp>
#include <marcher/driver/trial.hpp>

namespace marcher::detail {

/// Chooses step sizes, and repeats trials until one passes. `take` finds a step; `accept` makes it
/// the past. In between, the driver may still look for events.
template <AnySystem System, Stepper<System> StepperType>
class StepLoop {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  template <Method Type>
  StepLoop(System& system, const Type& method, Options<Vector>& options)
      : is_fixed_(options.fixed_step > 0),
        stepper_(method.make_stepper(system, stepping())),
        traits_(stepper_.traits()),
        controller_(traits_.control_law),
        trial_(system, traits_, stepping(),
               options.output.kind != OutputKind::final_only || !options.events.empty()),
        trace_(std::move(options.trace)),
        size_(is_fixed_ ? options.fixed_step : options.first_step),
        max_step_(options.max_step),
        max_halvings_(options.max_halvings) {}

  [[nodiscard]] const StepperTraits& traits() const { return traits_; }
  [[nodiscard]] StepperType& stepper() { return stepper_; }
  [[nodiscard]] bool is_fixed() const { return is_fixed_; }
  /// The last step that was tried.
  [[nodiscard]] const Step<Time>& step() const { return step_; }
  [[nodiscard]] Vector& next() { return trial_.next; }
  [[nodiscard]] const Interpolant<Vector>& interpolant() const { return trial_.interpolant; }
  /// The size of the next trial.
  [[nodiscard]] const Time& size() const { return size_; }

  /// Starts afresh from a consistent state and slope.
  void restart(System& system, const Schedule<Time>& schedule, const Time& t, const Vector& y,
               const Vector& slope) {
    const Time room = magnitude(Time(schedule.stretch_end() - t));
    const bool is_ramped = traits_.control_law == ControlLaw::multistep && system.stats().steps > 0;
    if (!is_fixed_ && (size_ == 0 || is_ramped)) {
      size_ = first_step_size(system.norm(), y, slope, room, traits_.error_order);
    }
    const Time first = std::max(std::min(size_, room), resolution(t));
    restart_for(system, schedule.step(t, t + schedule.direction() * first), y, slope);
  }

  /// The same, for a first step that the caller has chosen.
  void restart_for(System& system, const Step<Time>& first, const Vector& y, const Vector& slope) {
    anchor_ = first.start;
    count_ = halvings_ = creeping_steps_ = 0;
    trial_.restart();
    controller_.restart();
    stepper_.restart(system, first, y, slope);
  }

  /// Finds a step from (t, y) that ends at `limit` or before. interpolates(end) says whether a step
  /// to that time needs its dense output. A failure is the fault of the shortest step tried.
  [[gnu::always_inline]] Outcome take(System& system, const Schedule<Time>& schedule, const Time& t,
                                      const Vector& y, const Time& limit, auto&& interpolates) {
    constexpr int most_trials = 100;
    Outcome outcome;
    for (int trials = 0; trials < most_trials; ++trials) {
      const Time end = is_fixed_ ? grid_end(schedule, t, limit) : adaptive_end(schedule, t, limit);
      step_ = schedule.step(t, end);
      outcome = try_step(system, step_, y, interpolates(end));
      if (outcome.ok()) [[likely]] {
        break;
      }
      if (!can_retry(outcome)) break;
      if (!is_fixed_ && magnitude(step_.size) <= 2 * resolution(t) && size_ < resolution(t)) {
        return creep(system, y, interpolates(end), outcome);
      }
    }
    has_crept_ = false;
    error_ = outcome.error;
    return outcome;
  }

  static constexpr bool can_cruise = System::is_plain && System::is_small &&
                                     std::floating_point<typename System::Scalar> &&
                                     requires(StepperType & stepper) {
    stepper.explicit_core();
  };

  /// The steps that `take` and `accept` would make, for as long as nothing else is to be done: well
  /// before the limit, and with finite values. A small explicit step costs less than the driver's
  /// book-keeping, and here its vectors stay in registers.
  [[gnu::flatten]] void cruise(System& system, const Schedule<Time>& schedule, const Time& limit,
                               double most_steps, Time& t, Vector& y) {
    auto* const core = stepper_.explicit_core();
    if (core == nullptr || trace_ || halvings_ > 0 || creeping_steps_ > 0) return;
    auto stepper = *core;
    const auto direction = static_cast<Time>(schedule.direction());
    const Time shortest = 4 * resolution(std::max(magnitude(t), magnitude(limit)));
    const auto last_step = static_cast<std::int64_t>(std::min(most_steps, 1e18)) - 1;
    Vector next = y;
    Time now = t;
    while (system.stats().steps < last_step) {
      const Time size = std::min(size_, max_step_);
      if (direction * (limit - now) < 2 * size || size < shortest) break;
      const Step<Time> step = schedule.step(
          now, is_fixed_ ? anchor_ + direction * (static_cast<Time>(count_ + 1) * size)
                         : now + direction * size);
      const double error = stepper.attempt_unchecked(system, step, y, next);
      if (!is_finite(error + sum_rows<Real>(rows(next), [&](Index row) {
                       return next.data()[row] + stepper.end_rhs().data()[row];
                     }))) {
        break;
      }
      const Time length = magnitude(step.size);
      if (error > 1) {
        ++system.stats().rejected_steps;
        size_ = length * controller_.rejected(Outcome::failure(Fault::large_error, -1, error),
                                              traits_.error_order);
        continue;
      }
      if (is_fixed_) {
        ++count_;
      } else {
        size_ = length * controller_.accepted(static_cast<double>(length), error,
                                              stepper.traits().error_order, 1);
      }
      ++system.stats().steps;
      t = now = step.end;

      assign(y, next);
      assign(stepper.start_rhs(), stepper.end_rhs());
    }
    core->start_rhs() = stepper.start_rhs();
  }

  /// One trial of a size that the caller has chosen, in place of `take`.
  Outcome take_given(System& system, const Step<Time>& step, const Vector& y, bool interpolates) {
    step_ = step;
    is_cut_short_ = false;
    const Outcome outcome = try_step(system, step_, y, interpolates);
    error_ = outcome.error;
    return outcome;
  }

  [[gnu::always_inline]] void accept(System& system) {
    if (has_crept_) return;
    if (creeping_steps_ > 0 && magnitude(step_.size) > 100 * resolution(step_.end))
      creeping_steps_ = 0;

    accept_trial(system, step_, error_);
    if (!is_fixed_ || step_.end != grid_point_) return;
    halvings_ = 0;
    ++count_;
    if (!is_cut_short_) return;
    anchor_ = step_.end;
    count_ = 0;
  }

 private:
  [[nodiscard]] Stepping stepping() const {
    return is_fixed_ ? Stepping::fixed : Stepping::adaptive;
  }

  /// Grid points are counted from an anchor, so that rounding does not pile up. A point within
  /// rounding of the limit is the limit.
  Time grid_end(const Schedule<Time>& schedule, const Time& t, const Time& limit) {
    const int direction = schedule.direction();
    const Time distance = static_cast<Time>(count_ + 1) * size_;
    grid_point_ = anchor_ + direction * distance;
    const Time rounding = 4 * epsilon<Time>() * (magnitude(anchor_) + distance);
    const Time slack = std::min<Time>(std::max<Time>(rounding, Time(1e-9) * size_), size_ / 2);
    is_cut_short_ = direction * (limit - grid_point_) <= slack;
    if (is_cut_short_) grid_point_ = limit;
    if (halvings_ == 0) [[likely]] {
      return grid_point_;
    }
    return magnitude(Time(grid_point_ - t)) < Time(1.5) * substep_ ? grid_point_
                                                                   : Time(t + direction * substep_);
  }

  /// Near the limit, steps are stretched a little or evened out, so that no sliver is left.
  Time adaptive_end(const Schedule<Time>& schedule, const Time& t, const Time& limit) {
    size_ = std::min(size_, max_step_);
    const Time room = magnitude(Time(limit - t));
    const Time size = std::max(size_, resolution(t));
    is_cut_short_ = room < 2 * size;
    if (!is_cut_short_) [[likely]] {
      return t + schedule.direction() * size;
    }
    if (room <= std::min<Time>(Time(1.05) * size, max_step_) || room <= 2 * resolution(t))
      return limit;
    return t + schedule.direction() * (room / 2);
  }

  [[gnu::always_inline]] Outcome try_step(System& system, const Step<Time>& step, const Vector& y,
                                          bool interpolates) {
    const Outcome outcome = trial_.run(system, stepper_, step, y, interpolates);
    if (!outcome.ok()) [[unlikely]] {
      ++system.stats().rejected_steps;
      if (!is_fixed_)
        size_ = magnitude(step.size) * controller_.rejected(outcome, outlook(0).second);
    }
    if (trace_) [[unlikely]] {
      report(step, outcome);
    }
    return outcome;
  }

  [[gnu::noinline]] void report(const Step<Time>& step, const Outcome& outcome) const {
    trace_({static_cast<double>(step.start), static_cast<double>(step.size), outcome.error,
            outcome.ok(), name_of(outcome.fault), outcome.component});
  }

  bool can_retry(const Outcome& outcome) {
    if (is_fixed_) {
      substep_ = magnitude(step_.size) / 2;
      return ++halvings_ <= max_halvings_ && substep_ > resolution(step_.start);
    }
    return outcome.fault != Fault::non_finite_jacobian;
  }

  /// The error and its order, for the choice of the next size.
  [[nodiscard]] std::pair<double, int> outlook(double error) const {
    if constexpr (requires { stepper_.outlook(); }) {
      return stepper_.outlook();
    } else {
      return {error, traits_.error_order};
    }
  }

  [[gnu::always_inline]] void accept_trial(System& system, const Step<Time>& step, double error) {
    stepper_.accept(system, step, trial_.next);
    if constexpr (System::differentiates) system.age_jacobian();
    if (is_fixed_) return;
    double caution = 1;
    if constexpr (requires { stepper_.caution(); }) caution = stepper_.caution();
    const Time size = magnitude(step.size);
    const auto [expected, order] = outlook(error);
    const double factor = controller_.accepted(static_cast<double>(size), expected, order, caution);
    const bool keeps_size =
        is_cut_short_ && factor >= 1 && traits_.control_law != ControlLaw::multistep;
    size_ = keeps_size ? std::max<Time>(size_, size * factor) : Time(size * factor);
  }

  /// Crosses the gap between two neighbouring times in substeps, with the clock standing still. A
  /// start or a fast transient far from t = 0 then runs as it would near it.
  [[gnu::noinline]] Outcome creep(System& system, const Vector& y, bool interpolates,
                                  Outcome fault) {
    constexpr int most_trials = 5000;
    constexpr int most_steps = 1000;
    if (++creeping_steps_ > most_steps) return fault;
    const int direction = step_.size < 0 ? -1 : 1;
    const Time shortest = magnitude(step_.size) * Time(1e-12);
    Vector state = y;
    Time left = magnitude(step_.size);
    is_cut_short_ = false;
    for (int trials = 0; trials < most_trials && size_ > shortest; ++trials) {
      const bool is_last = left <= size_;
      const Time size = is_last ? left : std::min<Time>(size_, left / 2);
      const Time& end = is_last ? step_.end : step_.start;
      const Step<Time> substep{step_.start, end, direction * size, step_.earliest, step_.latest};
      const Outcome outcome = try_step(system, substep, state, false);
      if (!outcome.ok()) {
        fault = outcome;
        continue;
      }
      accept_trial(system, substep, outcome.error);
      if (is_last) {
        if (interpolates) trial_.interpolant.set_line(y, trial_.next);
        has_crept_ = true;
        return outcome;
      }
      state = trial_.next;
      left -= size;
    }
    return fault;
  }

  bool is_fixed_;
  StepperType stepper_;
  StepperTraits traits_;
  StepController controller_;
  Trial<System> trial_;
  std::function<void(const TrialStep&)> trace_;
  Step<Time> step_{};
  double error_ = 0;
  Time size_;
  Time max_step_;
  Time anchor_ = 0;
  Time grid_point_ = 0;
  Time substep_ = 0;
  std::int64_t count_ = 0;
  int max_halvings_;
  int halvings_ = 0;
  int creeping_steps_ = 0;

  bool is_cut_short_ = false;
  bool has_crept_ = false;
};

}  // namespace marcher::detail
