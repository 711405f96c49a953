#pragma once

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/nonlinear/root_finder.hpp>
#include <marcher/system/equations.hpp>

namespace marcher::detail {

/// Finds the slope of fields that use each other's rates, all at once. The algebraic fields must be
/// met; their rates follow from the derivatives of their equations.
template <StateVector Vector>
class RateSolver {
 public:
  using Real = RealOf<ScalarOf<Vector>>;
  using Time = TimeFor<Vector>;

  explicit RateSolver(Index size)
      : finder_(size),
        differences_(size),
        drift_(zeros<Vector>(size)),
        base_(drift_),
        rest_(drift_),
        last_(drift_) {}

  /// Differences in time stay within this stretch.
  void restart(const Step<Time>& ahead) {
    ahead_ = ahead;
    finder_.forget();
  }

  template <AnySystem System>
  Outcome solve(System& system, const Time& t, const Real& step, const Vector& y, Vector& slope) {
    const auto is_algebraic = [&](Index row) {
      return System::Model::orders[system.model().field_of(row)] == 0;
    };
    if (const Outcome outcome = system.linearise(t, y, last_, step); !outcome.ok()) return outcome;
    if (System::Model::algebraic_count > 0 &&
        !(system.differentiate_in_time(t, y, last_, drift_) && all_finite(drift_))) {
      const auto function = [&](const Time& now, Vector& value) {
        system.evaluate(now, y, last_, value);
      };
      const Time later = std::min<Time>(ahead_.latest - t, magnitude(step));
      const Time earlier = std::min<Time>(t - ahead_.earliest, magnitude(step));
      function(t, base_);
      differences_.in_step(function, t, base_, later >= earlier ? later : Time(-earlier), drift_);
    }
    const auto residual = [&](const Vector& x, Vector& result) {
      system.evaluate(t, y, x, result);
      for (Index row = 0; row < x.size(); ++row) {
        if (is_algebraic(row)) result[row] = -drift_[row];
      }
      for_each_entry(system.jacobian(), [&](Index row, Index column, const auto& entry) {
        if (is_algebraic(row)) result[row] += entry * x[column];
      });
    };
    const auto tangent = [&](const Vector& x, auto&& add) {
      if (!std::equal(x.data(), x.data() + x.size(), last_.data()))
        static_cast<void>(system.linearise(t, y, x, step));
      for (const bool by_state : {true, false}) {
        for_each_entry(by_state ? system.jacobian() : system.mass(),
                       [&](Index row, Index column, const auto& entry) {
                         if (is_algebraic(row) == by_state) add(row, column, entry);
                       });
      }
    };
    assign(base_, Real(1 / magnitude(step)) * rows(y));
    slope = last_;
    const Outcome outcome = finder_.solve(residual, tangent, base_, rest_, slope, system.stats());
    if (outcome.ok()) last_ = slope;
    system.discard_jacobian();
    return outcome;
  }

 private:
  RootFinder<Vector> finder_;
  TimeDifferences<Vector> differences_;
  Step<Time> ahead_{};
  Vector drift_;  // dF/dt at a fixed state
  Vector base_;
  Vector rest_;
  Vector last_;
};

}  // namespace marcher::detail
