#pragma once

#include <algorithm>

#include <marcher/methods/stepper.hpp>

namespace marcher::detail {

/// One trial step with all that any method's step must pass: its own error test, the accuracy of
/// its dense output where that is wanted, and the bounds.
template <AnySystem System>
class Trial {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  Trial(System& system, const StepperTraits& traits, bool is_adaptive, bool may_interpolate)
      : next(zeros<Vector>(system.size())),
        pushed_(system.non_negative().size()),
        refits_(!traits.interpolates_algebraic),
        has_filter_(traits.has_filter),
        projects_(system.form().traits().adjusts_steps && !traits.meets_constraints),
        adaptive_(is_adaptive) {
    if (may_interpolate || adjusts()) {
      for (Vector* vector : {&value_, &slope_, &work_}) *vector = next;
    }
    if (!may_interpolate) return;
    interpolant.reserve(system.size(), traits.dense_degree);
    if (refits_ && !system.is_plain()) unfitted_.reserve(system.size(), traits.dense_degree);
  }

  [[nodiscard]] bool adjusts() const { return projects_ || !pushed_.empty(); }
  void restart() { std::fill(pushed_.begin(), pushed_.end(), 0); }

  template <Stepper<System> Type>
  [[gnu::always_inline]] Outcome run(System& system, Type& stepper, const Step<Time>& step,
                                     const Vector& y, bool interpolates) {
    Outcome outcome = stepper.attempt(system, step, y, next);
    if (outcome.ok() && interpolates) outcome = interpolate(system, stepper, step, y, outcome);
    if (outcome.ok() && adjusts()) {
      outcome = adjust(system, stepper, step, y, interpolates, outcome);
    }
    return outcome;
  }

  Vector next;
  Vector inner =
      zeros<Vector>(std::max(0, int{Vector::RowsAtCompileTime}));  ///< where a substep starts
  Interpolant<Vector> interpolant;

 private:
  /// A stiff or algebraic component is exact at the end of a step of any length, so a step's own
  /// error says nothing about it in between. The defect at an inner point does.
  template <Stepper<System> Type>
  [[gnu::noinline]] Outcome interpolate(System& system, Type& stepper, const Step<Time>& step,
                                        const Vector& y, const Outcome& passed) {
    const auto h = static_cast<Real>(step.size);
    Outcome outcome = stepper.interpolate(system, step, y, next, interpolant);
    const bool refits = refits_ && system.has_algebraic_part();
    if (outcome.ok() && refits) outcome = refit(system, step, y);
    if (!outcome.ok()) return outcome;
    if (!adaptive_ || (!has_filter_ && !refits)) return passed;
    const auto test_at = [&](double point, const Outcome& so_far) {
      interpolant.evaluate(Real(point), value_, slope_);
      assign(slope_, Real(1 / h) * rows(slope_));
      if (has_filter_) {
        if (!system.residual(step.at(point), value_, slope_, work_).ok()) return so_far;
        stepper.filter(system, work_);
      } else {
        work_ = value_;
        if (!system.find_slope(step.at(point), h, work_, slope_).ok()) return so_far;
        subtract_from(work_, value_);
      }
      auto& norm = system.norm();
      const double error = norm.across(work_, y, next) / 2;
      return error <= so_far.error ? so_far : norm.judge(error, work_);
    };
    outcome = test_at(tuning::interpolant_test_point, passed);
    if (!outcome.ok() || !stepper.traits().joins_halves) return outcome;
    return test_at(tuning::second_test_point, outcome);
  }

  /// Solves for the algebraic unknowns at points along the interpolant, and interpolates those.
  Outcome refit(System& system, const Step<Time>& step, const Vector& y) {
    Outcome outcome;
    const auto h = static_cast<Real>(step.size);
    std::swap(interpolant, unfitted_);
    interpolant.fit_samples(unfitted_.degree, y, next, [&](const Real& x, Vector& value) {
      unfitted_.evaluate(x, value, slope_);
      assign(slope_, Real(1 / h) * rows(slope_));
      if (outcome.ok()) outcome = system.find_slope(step.at(x), h, value, slope_);
    });
    return outcome;
  }

  /// Lets a view project the result, and holds it to its bounds. A small excess is clipped.
  template <Stepper<System> Type>
  [[gnu::noinline]] Outcome adjust(System& system, Type& stepper, const Step<Time>& step,
                                   const Vector& y, bool interpolates, Outcome outcome) {
    value_ = next;
    bool moved = projects_ && system.form().adjust_step(system, step, next, outcome);
    for (auto pushed = pushed_.begin(); const Index component : system.non_negative()) {
      const auto excess = static_cast<double>(
          -primal(next[component]) / system.norm().tolerance(component, primal(y[component])));
      if (excess > 1 || *pushed > tuning::most_clipped)
        return Outcome::failure(Fault::negative_component, component);
      *pushed = excess > 0 ? *pushed + excess : 0;
      moved = moved || excess > 0;
      ++pushed;
    }
    clip(next, system.non_negative());
    if (!moved || !outcome.ok()) return outcome;
    if (const Outcome renewed = stepper.renew_slope(system, step, next); !renewed.ok())
      return renewed;
    if (interpolates) interpolant.move_end(value_, next);
    return outcome;
  }

  Interpolant<Vector> unfitted_;
  Vector value_;
  Vector slope_;
  Vector work_;
  std::vector<double> pushed_;  // what clipping has added in a row, in tolerances
  bool refits_;
  bool has_filter_;
  bool projects_;
  bool adaptive_;
};

}  // namespace marcher::detail
