#pragma once

#include <algorithm>
#include <array>

#include <marcher/driver/path.hpp>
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
        pushed_(system.bounds().size()),
        projects_(system.form().traits().adjusts_steps && !traits.meets_constraints),
        adaptive_(is_adaptive),
        may_interpolate_(may_interpolate) {
    if (may_interpolate || adjusts()) {
      for (Vector* vector : {&value_, &slope_, &work_}) *vector = next;
    }
    adopt(system, traits);
  }

  /// Makes ready for the steps of a method.
  void adopt(System& system, const StepperTraits& traits) {
    refits_ = !traits.interpolates_algebraic;
    has_filter_ = traits.has_filter;
    is_multistep_ = traits.control_law == ControlLaw::multistep;
    if (!may_interpolate_) return;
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

  /// The dense output of a trial that has run without it, and may have been adjusted.
  template <Stepper<System> Type>
  Outcome interpolate_later(System& system, Type& stepper, const Step<Time>& step, const Vector& y,
                            const Outcome& passed) {
    const Outcome outcome = interpolate(system, stepper, step, y, passed);
    interpolant.evaluate(1, value_);
    interpolant.move_end(value_, next);
    return outcome;
  }

  /// Where the model is not finite, it may be so only because a component that is zero within its
  /// tolerance has dipped below. This bounds each component for which a dip alone does that.
  [[gnu::noinline]] void find_edges_of_domain(System& system, const Time& t, const Vector& y,
                                              std::array<Vector, 3>& work) {
    auto& [state, slope, value] = work;
    const auto is_sound = [&] { return system.checked_call(t, work[0], work[1], work[2]).ok(); };
    state = y;
    set_zero(slope);
    if (is_complex<ScalarOf<Vector>> || system.norm().is_spread() || !is_sound()) return;
    // Halves of the range that hold no culprit are cleared by one call each.
    const auto search = [&](const auto& self, Index begin, Index end) -> void {
      bool has_candidate = false;
      work[0] = y;
      for (Index row = begin; row < end; ++row) {
        const Real atol = system.norm().atol()[row];
        if (primal(y[row]) < 0 || primal(y[row]) > atol) continue;
        work[0][row] = Real(-atol * epsilon<Real>());
        has_candidate = true;
      }
      if (!has_candidate || is_sound()) return;
      if (end - begin == 1) return system.add_bound({begin, 1, 0, Fault::out_of_domain});
      self(self, begin, (begin + end) / 2);
      self(self, (begin + end) / 2, end);
    };
    search(search, 0, y.size());
    pushed_.resize(system.bounds().size());
    value_ = y;
  }

  /// The error that the dense output's defect makes between two times of a step, in tolerances.
  template <Stepper<System> Type>
  [[gnu::noinline]] double defect_between(System& system, Type& stepper, const Path<Vector>& path,
                                          const Time& from, const Time& to) {
    const Time t = std::clamp<Time>(from + (to - from) / 2, path.step.earliest, path.step.latest);
    path.evaluate(t, value_, slope_);
    if (has_filter_) {
      if (!system.residual(t, value_, slope_, work_).ok()) return 0;
      stepper.filter(system, work_);
    } else {
      if (system.has_algebraic_part() || !system.find_slope(t, 1, value_, work_).ok()) return 0;
      assign(work_, static_cast<Real>(to - from) * (rows(work_) - slope_));
    }
    const double error = system.norm().across(work_, path.start, path.end);
    return is_finite(error) ? error : 0;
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
    interpolant.is_through_steps = false;
    Outcome outcome = stepper.interpolate(system, step, y, next, interpolant);
    const bool refits = refits_ && system.has_algebraic_part();
    if (outcome.ok() && refits) outcome = refit(system, step, y);
    if (!outcome.ok()) return outcome;
    if (!adaptive_ || is_multistep_ || (!has_filter_ && !refits)) return passed;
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
    for (auto pushed = pushed_.begin(); const Bound& bound : system.bounds()) {
      const auto excess =
          static_cast<double>(bound.excess(next) /
                              system.norm().tolerance(bound.component, primal(y[bound.component])));
      if (excess > 1 || *pushed > tuning::most_clipped)
        return Outcome::failure(bound.fault, bound.component);
      *pushed = excess > 0 ? *pushed + excess : 0;
      moved = moved || excess > 0;
      ++pushed;
    }
    clip(next, system.bounds());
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
  bool refits_ = false;
  bool has_filter_ = false;
  bool is_multistep_ = false;  // its interpolant passes through earlier steps, and needs no test
  bool projects_;
  bool adaptive_;
  bool may_interpolate_;
};

}  // namespace marcher::detail
