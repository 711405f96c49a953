#pragma once

#include <marcher/forms/second_order/view.hpp>
#include <marcher/methods/geometric/discrete_gradient_base.hpp>

namespace marcher::detail {

/// What the discrete-gradient steppers of mechanics share. Their steps give no velocity to a
/// massless unknown, so it is found from the forces at the end.
template <MechanicalSystem System>
class MotionGradientBase : public DiscreteGradientBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;
  using Form = typename System::Model::Form;
  using Half = typename Form::Vector;
  static constexpr bool hides_errors = Form::is_constrained || Form::is_driven;

  MotionGradientBase(System& system, Stepping stepping, GradientRule rule, int points)
      : DiscreteGradientBase<System>(system, rule, points),
        q(zeros<Half>(system.size() / 2)),
        v(q),
        work(q),
        massless_(system.model().mechanics()),
        inertia_(system.model().mechanics()),
        dense_(q.size()),
        is_adaptive_(stepping == Stepping::adaptive) {}

  Diagnosis make_consistent(System& system, const Step<Time>& ahead, Initialisation mode,
                            Transition cause, Vector& y, Vector& slope) {
    if (Diagnosis diagnosis = system.model().settle(massless_, system, mode, cause, ahead, y))
      return diagnosis;
    if constexpr (Form::is_lagrangian) {
      const Form& mechanics = system.model().mechanics();
      unstack(y, q, v);
      set_zero(work);
      mechanics.prescribe(ahead.at(0), q, v, work);
      Outcome outcome = inertia_.linearise(mechanics, ahead.at(0), q, v);
      if (outcome.ok()) inertia_.accelerate(mechanics, ahead.at(0), q, v, work);
      if (outcome.ok()) outcome = check_finite(work, Fault::non_finite_model);
      stack(v, work, slope);
      return outcome.ok() ? Diagnosis{} : diagnose_acceleration(outcome, system.names());
    } else {
      return system.make_consistent(ahead, mode, cause, y, slope);
    }
  }

  Outcome interpolate(System& /*system*/, const Step<Time>& step, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    dense_.set(y, next, static_cast<Real>(step.size), interpolant);
    return {};
  }

  /// Constraints and prescribed motion are met at the end of a step of any length, so halving it
  /// shows no error. This is the error that such positions would have if they were free.
  void find_hidden_error(System& system, const Real& h, const Vector& y, const Vector& middle,
                         const Vector& end, Vector& error) const {
    set_zero(error);
    for (Index row = 0; row < q.size(); ++row) {
      if (system.model().mechanics().is_massless(row)) continue;
      const Index rate = q.size() + row;
      error[row] = end[row] - y[row] - h * (y[rate] + 2 * middle[rate] + end[rate]) / 4;
    }
  }

 protected:
  /// Makes the state at the end of a step from q and v. A massless position that misses its balance
  /// rings, and no shorter step lessens that. So adaptive steps put it back, which changes the
  /// energy by the square of a tolerance.
  Outcome finish(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& mechanics = system.model().mechanics();
    const Time t = step.at(1);
    Outcome outcome =
        is_adaptive_ ? massless_.find_positions(mechanics, t, q, v, system.stats()) : Outcome{};
    if (outcome.ok())
      outcome = massless_.find_velocities(mechanics, t, step.at(0) - t, q, v, system.stats());
    stack(q, v, next);
    return outcome.ok() ? system.model().check_end(system, t, y, next) : outcome;
  }

  Half q;
  Half v;
  Half work;

 private:
  MasslessBalance<Form> massless_;
  std::conditional_t<Form::is_lagrangian, ConstrainedInertia<Form>, Unused> inertia_;
  MotionInterpolation<Half> dense_;
  bool is_adaptive_;
};

}  // namespace marcher::detail
