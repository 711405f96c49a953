#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include <marcher/driver/any_index/starter.hpp>
#include <marcher/driver/trial.hpp>
#include <marcher/methods/held_stepper.hpp>

namespace marcher::detail {

/// Steps the user's unknowns by running a method on their ReducedView. The derivatives are this
/// stepper's history, so the driver, the events and the output never see them.
template <StateVector State, Method Type>
class ReducedStepper {
 public:
  using Outer = Context<State>;
  using Real = ScalarOf<State>;
  using Time = TimeOf<Real>;
  using Vector = Eigen::VectorX<Real>;

  ReducedStepper(Outer& outer, const Bounds& bounds, const DerivativeArray<Real>& array,
                 const Type& method, Stepping stepping)
      : system_(ReducedView<Real>(array, stepping), array.size(),
                tolerances(array, outer.norm().rtol(), 1),
                tolerances(array, outer.norm().atol(), array.rate()), bounds),
        stepper_(method, system_, stepping),
        trial_(inner(), (*stepper_).traits(), stepping == Stepping::adaptive, true),
        state_(zeros<Vector>(array.size())),
        start_(state_),
        slope_(state_) {
    system_.norm().count_only(array.model().size);
  }

  [[nodiscard]] ReducedView<Real>& view() { return system_.form(); }
  /// The work of the inner system counts as that of the outer one.
  [[nodiscard]] Stats& stats() { return system_.stats(); }

  [[nodiscard]] StepperTraits traits() const {
    StepperTraits traits = (*stepper_).traits();
    traits.interpolates_algebraic = true;
    traits.has_filter = false;  // the dense output is tested here
    return traits;
  }

  /// The last known derivatives at a time, with the given values. They are made consistent in
  /// place, and then taken by `adopt_start`.
  Vector& guess_at(const Time& t, const State& y) {
    const auto fraction = static_cast<Real>((t - last_.start) / last_.size);
    if (has_interpolant_ && fraction >= 0 && fraction < 1) {
      trial_.interpolant.evaluate(fraction, start_);
    } else {
      start_ = state_;
    }
    std::copy_n(y.data(), y.size(), start_.data());
    view().array.complete(start_);
    return start_;
  }

  void adopt_start(const Time& t, State& y, State& slope) {
    view().projection.find_slope(view().array, t, start_, slope_);
    std::copy_n(start_.data(), y.size(), y.data());
    std::copy_n(slope_.data(), y.size(), slope.data());
  }

  void restart(Outer& /*outer*/, const Step<Time>& step, const State& y, const State& /*slope*/) {
    take_start(y);
    system_.set_singular(true);
    system_.discard_jacobian();
    trial_.restart();
    (*stepper_).restart(inner(), step, state_, slope_);
  }

  void resume(Outer& outer, const Step<Time>& step, const State& y, const State& slope) {
    if (!has_started_) return restart(outer, step, y, slope);
    take_start(y);
    (*stepper_).resume(inner(), step, state_, slope_);
  }

  Outcome attempt(Outer& outer, const Step<Time>& step, const State& y, State& next) {
    if (!has_started_) restart(outer, step, y, y);
    if (is_stuck_) return Outcome::failure(Fault::singular_matrix);
    has_interpolant_ = false;
    trial_.adopt(inner(), (*stepper_).traits());
    system_.norm().rescale(state_, static_cast<Real>(step.size));
    passed_ = trial_.run(inner(), *stepper_, step, state_, false);
    if (!passed_.ok()) return translate(step, passed_);
    std::copy_n(trial_.next.data(), y.size(), next.data());
    return passed_;
  }

  Outcome interpolate(Outer& /*outer*/, const Step<Time>& step, const State& y,
                      const State& /*next*/, Interpolant<State>& interpolant) {
    const Outcome outcome = trial_.interpolate_later(inner(), *stepper_, step, state_, passed_);
    if (!outcome.ok()) return translate(step, outcome);
    const Interpolant<Vector>& whole = trial_.interpolant;
    interpolant.degree = whole.degree;
    interpolant.nodes = whole.nodes;
    interpolant.is_through_steps = whole.is_through_steps;
    for (int term = 0; term <= whole.degree; ++term)
      std::copy_n(whole.terms[term].data(), y.size(), interpolant.terms[term].data());
    passed_ = outcome;
    has_interpolant_ = true;
    last_ = step;
    return outcome;
  }

  static void filter(Outer& /*outer*/, State& /*residual*/) {}

  Outcome renew_slope(Outer& /*outer*/, const Step<Time>& step, State& next) {
    std::copy_n(next.data(), next.size(), trial_.next.data());
    const Outcome outcome = (*stepper_).renew_slope(inner(), step, trial_.next);
    return outcome.ok() ? outcome : translate(step, outcome);
  }

  void accept(Outer& outer, const Step<Time>& step, const State& /*next*/) {
    system_.age_jacobian();
    (*stepper_).accept(inner(), step, trial_.next);
    state_ = trial_.next;
    is_examined_ = is_examined_ && is_tiny(step);
    if (!is_examined_) dependent_.clear();
    review_progress(step);
    if (system_.grown() >= 0) outer.note_growth(system_.grown());
  }

  /// The test of the dense output may have raised the error.
  [[nodiscard]] Outlook outlook(Outlook measured) const {
    if (measured.error > 0) measured.error = std::max(measured.error, passed_.error);
    return (*stepper_).outlook(measured);
  }

  std::string explain(Outer& outer, const Outcome& outcome) {
    if (view().timed_equation >= 0)
      return ask_for_generic_time(outer.names(), view().timed_equation);
    if (outcome.fault == Fault::non_finite_jacobian) {
      return text({"a partial derivative of equation ",
                   equation_label(outer.names(), outcome.component),
                   " is non-finite (NaN or infinite)"});
    }
    if (dependent_.empty()) return {};
    return text(
        {"the solution is near a singular point, where it may end or branch: the unknowns are "
         "no longer determined by ",
         listed("equation", outer.names().equations,
                view().array.repairs().model_equations(dependent_))});
  }

 private:
  using Inner = System<ReducedView<Real>, Vector, with_derivatives(Type::traits.needs)>;

  struct Window {
    Time length = 0;
    int steps = 0;
    int failures = 0;
  };

  VirtualSystem<Vector>& inner() { return system_; }

  /// A derivative takes those of its unknown, at the given rate.
  static Tolerance tolerances(const DerivativeArray<Real>& array, const RealVectorOf<State>& given,
                              const Real& rate) {
    Vector all(array.size());
    array.for_each_place([&](int unknown, int order, Index place) {
      all[place] = order == 0 ? given[array.repairs().owner(unknown)]
                              : Real(rate * all[array.place(unknown, order - 1)]);
    });
    return all;
  }

  void take_start(const State& y) {
    state_ = start_;
    std::copy_n(y.data(), y.size(), state_.data());
    view().projection.anchor();
    has_started_ = true;
    is_stuck_ = false;
    has_interpolant_ = false;
  }

  static bool is_tiny(const Step<Time>& step) {
    return magnitude(step.size) < 1000 * resolution(step.end);
  }

  /// Near a singular point, steps fail for all kinds of reasons. It is looked for where they have
  /// become too short to go on.
  Outcome translate(const Step<Time>& step, Outcome outcome) {
    ++window_.failures;
    outcome.component = view().translate(outcome);
    if (outcome.fault == Fault::unsuitable_problem) return outcome;
    if ((is_tiny(step) || outcome.fault == Fault::singular_matrix) &&
        !std::exchange(is_examined_, true)) {
      dependent_ = view().projection.find_dependent(view().array, step.at(0), state_);
    }
    if (!dependent_.empty()) outcome.fault = Fault::singular_matrix;
    return outcome;
  }

  /// There they may also pass and fail by chance, as rounding errors reach the tolerance. A whole
  /// window of such steps gets less far than one step did before.
  void review_progress(const Step<Time>& step) {
    longest_ = std::max(longest_, magnitude(step.size));
    window_.length += magnitude(step.size);
    if (++window_.steps < tuning::singular_window) return;
    const Window last = std::exchange(window_, {});
    if (last.length > longest_ || 8 * last.failures < last.steps) return;
    dependent_ = view().projection.find_dependent(view().array, step.at(1), state_);
    is_stuck_ = !dependent_.empty();
  }

  Inner system_;
  HeldStepper<Type, Inner> stepper_;
  Trial<VirtualSystem<Vector>> trial_;
  Vector state_;
  Vector start_;  // the last that was made consistent
  Vector slope_;
  Step<Time> last_{0, 1, 1, 0, 1};
  Outcome passed_;
  std::vector<int> dependent_;
  Window window_;
  Time longest_ = 0;
  bool is_examined_ = false;
  bool is_stuck_ = false;
  bool has_started_ = false;
  bool has_interpolant_ = false;
};

}  // namespace marcher::detail
