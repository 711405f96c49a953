#pragma once

#include <utility>
#include <vector>

#include <marcher/forms/second_order/view.hpp>
#include <marcher/methods/second_order/motion_stepper.hpp>

namespace marcher {
namespace detail {

/// The fractions of a step at which the substeps of a symmetric composition end. Those of Suzuki
/// (1990) and of Kahan and Li (1997) stay within the step, so the model is never called outside it.
template <RealNumber Real>
std::vector<Real> composition(int order) {
  using std::pow;
  std::vector<Real> ends;
  if (order == 4) {
    const Real outer = 1 / (4 - pow(Real(4), Real(Real(1) / 3)));
    ends = {outer, Real(2 * outer)};
  } else if (order == 6) {
    long double sum = 0;
    for (const long double part : {0.39216144400731413928L, 0.33259913678935943860L,
                                   -0.70624617255763935981L, 0.08221359629355080023L}) {
      ends.push_back(static_cast<Real>(sum += part));
    }
  } else if (order != 2) {
    refuse({"order is ", order, ", and must be 2, 4 or 6"});
  }
  for (std::size_t index = ends.size(); index > 0; --index) ends.push_back(1 - ends[index - 1]);
  ends.push_back(1);
  return ends;
}

/// Kick, drift, kick. With constraints this is RATTLE (Andersen 1983).
template <SecondOrderSystem System>
class VerletStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  VerletStepper(System& system, Stepping stepping, int order)
      : ends_(composition<Real>(order)),
        q_(zeros<Half>(system.size() / 2)),
        v_(q_),
        a_(q_),
        first_(q_),
        half_(q_),
        work_(q_),
        newton_(q_),
        norm_(q_.size()),
        dense_(q_.size()),
        order_(order) {
    require_fixed_steps(stepping, traits().name);
  }

  [[nodiscard]] StepperTraits traits() const {
    return {.name = is_constrained ? "Rattle" : "Verlet",
            .error_order = order_ + 1,
            .dense_degree = 3,
            .meets_constraints = true,
            .can_adapt = false};
  }

  void resume(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    unstack(y, q_, v_);
    system.model().mechanics().accelerate(step.at(0), q_, v_, first_);
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    if (!system.model().mechanics().is_mass_regular())
      refuse({traits().name, " needs a regular mass matrix; use Newmark or EnergyMomentum"});
    resume(system, step, y, slope);
    preallocate_(*this, system, step, y);
  }

  Outcome renew_slope(System& system, const Step<Time>& step, Vector& next) {
    unstack(next, q_, v_);
    system.model().mechanics().accelerate(step.at(1), q_, v_, a_);
    return check_finite(a_, Fault::non_finite_model);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    auto& view = system.model();
    unstack(y, q_, v_);
    a_ = first_;
    if constexpr (is_constrained) {
      const Outcome outcome =
          view.constrained_inertia().linearise(view.mechanics(), step.at(0), q_, v_);
      if (!outcome.ok()) return outcome;
    }
    Real reached = 0;
    for (const Real& end : ends_) {
      const Real h = (end - reached) * static_cast<Real>(step.size);
      const Outcome outcome = substep(system, step.at(end), h);
      if (!outcome.ok()) return outcome;
      reached = end;
    }
    stack(q_, v_, next);
    return system.model().check_end(system, step.at(1), y, next);
  }

  Outcome interpolate(System& system, const Step<Time>& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    half_ = first_;
    work_ = a_;
    if constexpr (is_constrained) {
      auto& view = system.model();
      for (const int end : {1, 0}) {
        unstack(end == 0 ? y : next, q_, v_);
        const Outcome outcome =
            end == 1 ? Outcome{}
                     : view.constrained_inertia().linearise(view.mechanics(), step.at(0), q_, v_);
        if (!outcome.ok()) return outcome;
        view.constrained_inertia().accelerate(view.mechanics(), step.at(end), q_, v_,
                                              end == 0 ? half_ : work_);
      }
    }
    const auto at_end = [&](int end, Index row) { return (end == 0 ? half_ : work_)[row]; };
    dense_.set(y, next, static_cast<Real>(step.size), at_end, interpolant);
    return {};
  }

  void accept(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*next*/) {
    first_ = a_;
  }

 private:
  using Form = typename System::Model::Form;
  using Half = typename Form::Vector;
  static constexpr bool is_constrained = System::Model::is_constrained;

  /// The second kick, v = half + h a(t, q, v) / 2, as a fixed-point iteration.
  struct Kick {
    VerletStepper& stepper;
    System& system;
    const Time& t;
    const Real& h;
    bool is_first = true;

    [[nodiscard]] Index worst(const Half& delta) const {
      return delta.size() + stepper.norm_.worst(delta);
    }

    Outcome correct(const Half& v, Half& delta) {
      delta = v;
      const Outcome outcome = stepper.kick(system, t, h, delta);
      if (!outcome.ok()) return outcome;
      subtract_from(delta, v);
      if (std::exchange(is_first, false)) stepper.norm_.rescale(stepper.half_, v, delta);
      return {.error = stepper.norm_(delta)};
    }
  };

  Outcome substep(System& system, const Time& t, const Real& h) {
    auto& view = system.model();
    assign(half_, v_ + Real(h / 2) * rows(a_));
    add_to(q_, h * rows(half_));
    if constexpr (is_constrained) {
      view.mechanics().prescribe(t, q_, v_, work_);
      Outcome outcome =
          view.constrained_inertia().place(view.mechanics(), t, q_, work_, system.stats());
      if (outcome.ok()) outcome = view.constrained_inertia().linearise(view.mechanics(), t, q_, v_);
      if (!outcome.ok()) return outcome;
      add_to(half_, Real(1 / h) * rows(work_));
    }
    if constexpr (Form::depends_on_velocity) {
      assign(v_, half_ + Real(h / 2) * rows(a_));
      Kick equations{*this, system, t, h};
      return newton_.iterate(equations, v_, RelativeNorm<Half>::goal(), system.stats());
    } else {
      return kick(system, t, h, v_);
    }
  }

  Outcome kick(System& system, const Time& t, const Real& h, Half& v) {
    auto& view = system.model();
    ++system.stats().evaluations;
    view.mechanics().accelerate(t, q_, v, a_);
    const Outcome outcome = check_finite(a_, Fault::non_finite_model);
    if (!outcome.ok()) return outcome;
    assign(v, half_ + Real(h / 2) * rows(a_));
    if constexpr (Form::is_driven) view.mechanics().prescribe(t, q_, v, a_);
    if constexpr (is_constrained) view.constrained_inertia().align(view.mechanics(), t, q_, v);
    return outcome;
  }

  std::vector<Real> ends_;
  Half q_;
  Half v_;
  Half a_;
  Half first_;  // the acceleration at the start of the step
  Half half_;   // the velocity of the drift
  Half work_;
  Newton<Half> newton_;
  RelativeNorm<Half> norm_;
  MotionInterpolation<Half> dense_;
  Preallocation preallocate_;
  int order_;
};

}  // namespace detail

/// Stormer-Verlet, or its composition of order 4 or 6: explicit and symplectic. A problem with
/// constraints gets RATTLE.
struct Verlet {
  int order = 2;

  static constexpr detail::MethodTraits traits{.reads_form = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    static_assert(
        detail::SecondOrderSystem<System>,
        "marcher: Verlet and Rattle need a second-order problem, started from Motion{q0, v0}");
    return detail::VerletStepper<System>(system, stepping, order);
  }
};

using Rattle = Verlet;

}  // namespace marcher
