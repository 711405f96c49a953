#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <utility>

#include <marcher/driver/failure.hpp>
#include <marcher/driver/first_step.hpp>
#include <marcher/driver/input_watch.hpp>
#include <marcher/driver/schedule.hpp>
#include <marcher/driver/step_controller.hpp>
#include <marcher/driver/trial.hpp>

namespace marcher::detail {

template <AnySystem System>
inline constexpr bool has_bare_steps = requires {
  requires System::is_small && std::floating_point<typename System::Scalar>;
  requires System::kind()
  == Kind::ode && !AnyView<typename System::Model>;
};

/// Chooses step sizes, and repeats trials until one passes. `take` finds a step; `accept` makes it
/// the past. In between, the driver may still look for events.
template <AnySystem System, Stepper<System> StepperType>
class StepLoop {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  StepLoop(System& system, StepperType& stepper, Options<Vector>& options, bool has_stops)
      : system_(&system),
        stepper_(&stepper),
        is_fixed_(options.fixed_step > 0),
        traits_(stepper.traits()),
        trial_(system, traits_, !is_fixed_,
               options.output.kind != OutputKind::final_only || !options.events.empty()),
        trace_(std::move(options.trace)),
        work_(zero_vectors<Vector, 3>(system.size())),
        first_step_(system.size()),
        size_(options.fixed_step),
        given_size_(options.first_step),
        max_step_(options.max_step),
        max_halvings_(options.max_halvings),
        has_declared_jumps_(has_stops ||
                            std::ranges::any_of(options.events, &Event<Vector>::is_switch)) {}

  /// Their owner names both before each use, since it may have been moved or copied.
  void bind(System& system, StepperType& stepper) {
    system_ = &system;
    stepper_ = &stepper;
  }

  [[nodiscard]] System& system() const { return *system_; }
  [[nodiscard]] StepperType& stepper() const { return *stepper_; }
  [[nodiscard]] const StepperTraits& traits() const { return traits_; }
  [[nodiscard]] bool is_fixed() const { return is_fixed_; }
  /// The last step that was tried.
  [[nodiscard]] const Step<Time>& step() const { return step_; }
  [[nodiscard]] Vector& next() { return trial_.next; }
  [[nodiscard]] const Interpolant<Vector>& interpolant() const { return trial_.interpolant; }
  /// The size of the next trial.
  [[nodiscard]] const Time& size() const { return size_; }
  /// The longest step since the last restart, or the first that it planned.
  [[nodiscard]] const Time& longest() const { return longest_; }
  [[nodiscard]] bool has_just_restarted() const { return has_just_restarted_; }
  [[nodiscard]] bool is_tangent() const { return is_tangent_; }
  [[nodiscard]] std::array<Vector, 3>& work() { return work_; }
  /// Takes the place of the estimate, in restarts before the next step.
  void give_size(const Time& size) { given_size_ = size; }

  /// Starts afresh from a consistent state and slope. No earlier step says anything of the next.
  void restart(const Schedule<Time>& schedule, const Time& t, const Vector& y,
               const Vector& slope) {
    traits_ = stepper_->traits();
    if (!is_fixed_ && given_size_ > 0) {
      size_ = given_size_;
    } else if (!is_fixed_) {
      const Time room = std::min(magnitude(Time(schedule.stretch_end() - t)), max_step_);
      size_ = first_step_(*system_, schedule.step(t, t + schedule.direction() * room), y, slope,
                          traits_.error_order, work_);
    }
    longest_ = size_;
    has_just_restarted_ = true;
    anchor_ = t;
    count_ = halvings_ = subdivided_steps_ = 0;
    trial_.restart();
    inputs_.restart(t);
    controller_ = StepController(traits_.control_law);
    stepper_->restart(*system_, first_step(schedule, t), y, slope);
    if (traits_.switches) hand_over(1);
  }

  [[nodiscard]] Step<Time> first_step(const Schedule<Time>& schedule, const Time& t) const {
    const Time room = magnitude(Time(schedule.stretch_end() - t));
    return schedule.step(t,
                         t + schedule.direction() * std::max(std::min(size_, room), resolution(t)));
  }

  /// Finds a step from (t, y) that ends at `limit` or before. interpolates(end) says whether a step
  /// to that time needs its dense output. A failure is the fault of the shortest step tried.
  ///
  /// A step that time cannot resolve is made of substeps with the clock standing still. A start or
  /// a fast transient far from t = 0 then runs as it would near it.
  [[gnu::always_inline]] Outcome take(const Schedule<Time>& schedule, const Time& t,
                                      const Vector& y, const Time& limit, auto&& interpolates) {
    Outcome outcome;
    left_ = 0;
    is_tangent_ = false;
    const Time planned = size_;
    for (int trials = 0; trials < (left_ > 0 ? most_substeps : most_trials); ++trials) {
      const bool is_whole = left_ == 0;
      if (is_whole) {
        step_ = schedule.step(
            t, is_fixed_ ? grid_end(schedule, t, limit) : adaptive_end(schedule, t, limit));
      }
      const Outcome tried = attempt(is_whole ? step_ : substep(), is_whole ? y : trial_.inner,
                                    is_whole && interpolates(step_.end));
      if (!tried.ok()) [[unlikely]] {
        outcome = tried;
        if (!can_retry(outcome, y, planned)) break;
      } else if (is_whole || pass_substep(y, interpolates(step_.end))) {
        return tried;
      }
    }
    return outcome;
  }

  /// One trial of a size that the caller has chosen, in place of `take`.
  Outcome take_given(const Step<Time>& step, const Vector& y, bool interpolates) {
    step_ = step;
    is_cut_short_ = false;
    return attempt(step_, y, interpolates);
  }

  /// A straight line in place of a step. The run must start afresh at its end.
  void take_tangent(const Step<Time>& step, const Vector& y, const Vector& slope) {
    step_ = step;
    is_tangent_ = true;
    assign(trial_.next, y + static_cast<Real>(step.size) * rows(slope));
    trial_.interpolant.set_line(y, trial_.next);
  }

  /// How far the next step can reach, at most to `limit`.
  [[nodiscard]] Time reach(const Schedule<Time>& schedule, const Time& t, const Time& limit) const {
    const Time length =
        Time(tuning::most_stretching) * std::max(std::min(size_, max_step_), resolution(t));
    return length < magnitude(Time(limit - t)) ? Time(t + schedule.direction() * length) : limit;
  }

  /// Zero for a method whose dense output is not meant to meet the equations.
  double defect_between(const Path<Vector>& path, const Time& from, const Time& to) {
    if (is_fixed_ || left_ > 0 ||
        !(traits_.has_filter || traits_.control_law == ControlLaw::smooth))
      return 0;
    return trial_.defect_between(*system_, *stepper_, path, from, to);
  }

  [[nodiscard]] Circumstances circumstances() const {
    return {.is_fixed = is_fixed_,
            .can_adapt = traits_.can_adapt,
            .is_explicit = traits_.control_law == ControlLaw::smooth && !traits_.switches,
            .has_halvings = max_halvings_ > 0,
            .has_trace = static_cast<bool>(trace_),
            .has_declared_jumps = has_declared_jumps_,
            .jacobian = system_->jacobian_report()};
  }

  [[gnu::cold]] Failure explain(const Outcome& outcome) const {
    return detail::explain(*system_, *stepper_, outcome, circumstances());
  }

  [[gnu::always_inline]] void accept() {
    has_just_restarted_ = false;
    given_size_ = 0;
    if (is_tangent_) return;
    longest_ = std::max(longest_, magnitude(step_.size));
    if (subdivided_steps_ > 0 && magnitude(step_.size) > 100 * resolution(step_.end)) {
      subdivided_steps_ = 0;
    }
    accept_trial(left_ > 0 ? substep() : step_);
    if (!is_fixed_ || step_.end != grid_point_) return;
    halvings_ = 0;
    ++count_;
    if (!is_cut_short_) return;
    anchor_ = step_.end;
    count_ = 0;
  }

  /// The steps that `take` and `accept` would make, for as long as nothing else is to be done: well
  /// before the limit, and with finite values. Returns their number. This second loop keeps the
  /// vectors of a small explicit step in registers: an Rk4 step on 3 unknowns takes 34 ns, and 88
  /// ns without it.
  [[gnu::flatten]] std::int64_t take_bare_steps(auto& bare, const Schedule<Time>& schedule,
                                                const Time& limit, double most, Time& t,
                                                Vector& y) {
    if (trace_ || trial_.adjusts() || halvings_ > 0 || subdivided_steps_ > 0) return 0;
    System& system = *system_;
    auto stepper = bare;
    const int order = stepper.traits().error_order;
    const auto direction = static_cast<Time>(schedule.direction());
    const Time shortest = 4 * resolution(std::max(magnitude(t), magnitude(limit)));
    const auto last_step = static_cast<std::int64_t>(std::min(most, 1e18)) - 1;
    Vector next = y;
    Time now = t;
    std::int64_t steps = 0;
    while (steps < last_step) {
      const Time size = std::min(size_, max_step_);
      if (direction * (limit - now) < 2 * size || size < shortest) break;
      const Step<Time> step = schedule.step(
          now, is_fixed_ ? anchor_ + direction * (static_cast<Time>(count_ + 1) * size)
                         : now + direction * size);
      if (inputs_.is_due(step)) break;
      const double error = stepper.attempt_unchecked(system, step, y, next);
      if (!is_finite(error + sum_rows<Real>(rows(next), [&](Index row) {
                       return next.data()[row] + stepper.end_rhs().data()[row];
                     }))) {
        break;
      }
      const Time length = magnitude(step.size);
      if (error > 1) {
        ++system.stats().rejected_steps;
        size_ =
            length * controller_.rejected(static_cast<double>(length),
                                          Outcome::failure(Fault::large_error, -1, error), order);
        continue;
      }
      if (is_fixed_) {
        ++count_;
      } else {
        size_ = length * controller_.accepted(static_cast<double>(length), {error, order});
        inputs_.note(step);
      }
      ++steps;
      ++system.stats().steps;
      t = now = step.end;
      assign(y, next);
      assign(stepper.start_rhs(), stepper.end_rhs());
    }
    bare.start_rhs() = stepper.start_rhs();
    return steps;
  }

 private:
  static constexpr int most_trials = 100;
  static constexpr int most_substeps = 5000;
  static constexpr int most_subdivided_steps = 1000;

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
    return magnitude(Time(grid_point_ - t)) < Time(1.5) * halved_ ? grid_point_
                                                                  : Time(t + direction * halved_);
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
    const Time reach = std::min<Time>(Time(tuning::most_stretching) * size, max_step_);
    if (room <= reach || room <= 2 * resolution(t)) return limit;
    return t + schedule.direction() * (room / 2);
  }

  [[gnu::always_inline]] Outcome attempt(const Step<Time>& step, const Vector& y,
                                         bool interpolates) {
    const Outcome outcome = trial_.run(*system_, *stepper_, step, y, interpolates);
    error_ = outcome.error;
    if (!outcome.ok() || trace_) [[unlikely]] {
      note(step, outcome);
    }
    return outcome;
  }

  [[gnu::noinline]] void note(const Step<Time>& step, const Outcome& outcome) {
    if (!outcome.ok()) {
      ++system_->stats().rejected_steps;
      const Outlook outlook = stepper_->outlook({0, traits_.error_order});
      const Time length = magnitude(step.size);
      if (!is_fixed_)
        size_ = length * controller_.rejected(static_cast<double>(length), outcome, outlook.order);
      if (outlook.handover > 0) hand_over(outlook.handover);
    }
    if (!trace_) return;
    trace_({static_cast<double>(step.start), static_cast<double>(step.size), outcome.error,
            outcome.ok(), name_of(outcome.fault), outcome.component});
  }

  [[gnu::noinline]] bool can_retry(const Outcome& outcome, const Vector& y, const Time& planned) {
    // A single such trial is mostly just too long. The search is repeated ever more seldom.
    if (outcome.fault == Fault::non_finite_model && !is_fixed_ && ++undefined_trials_ >= 4 &&
        std::has_single_bit(static_cast<unsigned>(undefined_trials_))) {
      trial_.find_edges_of_domain(*system_, step_.at(0), y, work_);
    }
    if (outcome.fault == Fault::unsuitable_problem) return false;
    const Time length = magnitude(step_.size);
    const Time least = resolution(step_.start);
    if (is_fixed_) {
      halved_ = length / 2;
      return ++halvings_ <= max_halvings_ && halved_ > least;
    }
    if (outcome.fault == Fault::non_finite_jacobian) return false;
    if (outcome.fault == Fault::singular_matrix && length <= 2 * least) return false;
    if (left_ > 0) return size_ > std::min(length, planned) * Time(1e-12);
    if (length > 2 * least || size_ >= least) return true;
    size_ = std::min(size_, planned);
    trial_.inner = y;
    left_ = length;
    is_cut_short_ = false;
    return ++subdivided_steps_ <= most_subdivided_steps;
  }

  [[nodiscard]] Step<Time> substep() const {
    const bool is_last = left_ <= size_;
    const Time size = is_last ? left_ : std::min<Time>(size_, left_ / 2);
    return {step_.start, is_last ? step_.end : step_.start, step_.size < 0 ? Time(-size) : size,
            step_.earliest, step_.latest};
  }

  /// Returns whether the substep that has just passed was the last, which is left to `accept`.
  [[gnu::noinline]] bool pass_substep(const Vector& y, bool interpolates) {
    const Step<Time> step = substep();
    if (step.end == step_.end) {
      if (interpolates) trial_.interpolant.set_line(y, trial_.next);
      return true;
    }
    accept_trial(step);
    trial_.inner = trial_.next;
    left_ -= magnitude(step.size);
    return false;
  }

  [[gnu::always_inline]] void accept_trial(const Step<Time>& step) {
    system_->age_jacobian();
    stepper_->accept(*system_, step, trial_.next);
    if (is_fixed_) return;
    const Time size = magnitude(step.size);
    const Outlook outlook = stepper_->outlook({error_, traits_.error_order});
    const double factor = controller_.accepted(static_cast<double>(size), outlook);
    const bool keeps_size =
        is_cut_short_ && factor >= 1 && traits_.control_law != ControlLaw::multistep;
    size_ = keeps_size ? std::max<Time>(size_, size * factor) : Time(size * factor);
    if (outlook.handover > 0) [[unlikely]] {
      hand_over(outlook.handover);
    }
    if (left_ > 0) return;
    inputs_.note(step);
    if (inputs_.is_due(step)) [[unlikely]] {
      size_ = std::min(size_, inputs_.review(*system_, step, trial_.next, work_));
    }
  }

  [[gnu::noinline]] void hand_over(double factor) {
    size_ *= factor;
    traits_ = stepper_->traits();
    trial_.adopt(*system_, traits_);
    controller_.adopt(traits_.control_law);
  }

  System* system_;
  StepperType* stepper_;
  bool is_fixed_;
  StepperTraits traits_;
  StepController<> controller_;
  Trial<System> trial_;
  std::function<void(const TrialStep&)> trace_;
  std::array<Vector, 3> work_;
  FirstStep<Vector> first_step_;
  InputWatch<Time> inputs_;
  Step<Time> step_{};
  double error_ = 0;
  Time size_;
  Time given_size_;
  Time longest_ = 0;
  Time max_step_;
  Time anchor_ = 0;
  Time grid_point_ = 0;
  Time halved_ = 0;
  Time left_ = 0;  // of a step that is made of substeps
  std::int64_t count_ = 0;
  int max_halvings_;
  int halvings_ = 0;
  int subdivided_steps_ = 0;
  int undefined_trials_ = 0;
  bool has_declared_jumps_;
  bool is_cut_short_ = false;
  bool is_tangent_ = false;
  bool has_just_restarted_ = false;
};

}  // namespace marcher::detail
