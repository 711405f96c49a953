#pragma once

#include <marcher/forms/second_order/force_balance.hpp>
#include <marcher/forms/second_order/massless.hpp>
#include <marcher/forms/second_order/view.hpp>
#include <marcher/methods/second_order/motion_stepper.hpp>

namespace marcher::detail {

/// One family holds Newmark's methods, the theta method and generalised-alpha, in the form of
/// Arnold and Bruls (2007). The forces balance at the end of the step, and with an auxiliary b
///
///     (1 - alpha_m) b1 + alpha_m b0 = (1 - alpha_f) q1'' + alpha_f q0'',
///     q1 = q0 + h v0 + h^2 (beta_old b0 + beta b1),
///     v1 = v0 + h ((1 - gamma) b0 + gamma b1).
struct NewmarkScheme {
  std::string_view name;
  long double beta;
  long double gamma;
  long double beta_old = 0.5L - beta;
  long double alpha_m = 0;
  long double alpha_f = 0;

  [[nodiscard]] int order() const {
    return std::abs(gamma - 0.5L + alpha_m - alpha_f) < 1e-12L ? 2 : 1;
  }
};

/// With constraints, q1 meets them by their forces. Then v1 is projected onto dg/dt = 0, and q1''
/// is taken from the new state, so that no error in the multipliers passes from step to step.
template <MechanicalSystem System>
class NewmarkStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  NewmarkStepper(System& system, Stepping stepping, const NewmarkScheme& scheme)
      : scheme_(scheme),
        balance_(system.model().mechanics()),
        massless_(system.model().mechanics()),
        inertia_(system.model().mechanics()),
        dense_(system.size() / 2),
        q_(balance_.x),
        v_(q_),
        now_{q_, q_, q_},
        next_(now_),
        past_acceleration_(q_),
        error_(zeros<Vector>(system.size())),
        is_adaptive_(stepping == Stepping::adaptive) {
    if (Form::is_constrained && scheme.beta == 0)
      refuse({"with beta = 0, Newmark cannot meet constraints; use Rattle"});
  }

  [[nodiscard]] StepperTraits traits() const {
    return {.name = scheme_.name,
            .error_order = scheme_.order() + 1,
            .dense_degree = 3,
            .control_law = ControlLaw::dead_zone,
            .highest_index = 1,
            .meets_constraints = true,
            // An adaptive step may have grown long enough to pass over what begins at a stop.
            .passes_kinks = !is_adaptive_};
  }

  Diagnosis make_consistent(System& system, const Step<Time>& ahead, Initialisation mode,
                            Transition cause, Vector& y, Vector& slope) {
    auto& view = system.model();
    if (!view.mechanics().massless().empty() && 2 * scheme_.beta < scheme_.gamma - 1e-12L) {
      refuse(
          {"a massless unknown needs a method that is stable for any step: beta must be at least "
           "gamma / 2"});
    }
    if (Diagnosis diagnosis = view.settle(massless_, system, mode, cause, ahead, y))
      return diagnosis;
    unstack(y, q_, v_);
    if (const Outcome outcome = accelerate(system, ahead.at(0), next_.acceleration); !outcome.ok())
      return diagnose_acceleration(outcome, system.names());
    stack(v_, next_.acceleration, slope);
    return {};
  }

  void resume(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*y*/,
              const Vector& slope) {
    take_rows(slope, q_.size(), now_.acceleration);
  }

  Outcome renew_slope(System& system, const Step<Time>& step, Vector& next) {
    unstack(next, q_, v_);
    return accelerate(system, step.at(1), next_.acceleration);
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& slope) {
    resume(system, step, y, slope);
    set_zero(now_.lead);
    take_rows(y, q_.size(), now_.secant);
    past_step_ = 0;
    balance_.forget();
    preallocate_(*this, system, step, y);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& mechanics = system.model().mechanics();
    const auto h = static_cast<Real>(step.size);
    const Time t = step.at(1);
    predict(y, h);
    mechanics.prescribe(t, balance_.q.base, balance_.v.base, balance_.a.base);
    Outcome outcome = balance_.solve(mechanics, t, system.stats());
    if (!outcome.ok()) return outcome;
    balance_.q.evaluate(balance_.x, q_);
    balance_.v.evaluate(balance_.x, v_);
    balance_.a.evaluate(balance_.x, next_.acceleration);
    if constexpr (Form::is_constrained) {
      outcome = accelerate(system, t, next_.acceleration);
      if (!outcome.ok()) return outcome;
    }
    assign(next_.lead, Real(1 / h) * (next_.lead + Real(share() - 1) * rows(next_.acceleration)));
    for (const Index row : mechanics.massless()) difference(row, y, h);
    stack(q_, v_, next);
    outcome = system.model().check_end(system, t, y, next);
    return outcome.ok() && is_adaptive_ ? estimate_error(system, h, y, next) : outcome;
  }

  Outcome interpolate(System& /*system*/, const Step<Time>& step, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    const auto h = static_cast<Real>(step.size);
    const auto at_end = [&](int end, Index row) {
      return (end == 0 ? now_ : next_).acceleration[row];
    };
    if (is_adaptive_) {
      dense_.set(y, next, h, at_end, interpolant);
    } else {
      dense_.set(y, next, h, interpolant);
    }
    return {};
  }

  void accept(System& /*system*/, const Step<Time>& step, const Vector& /*next*/) {
    if (is_adaptive_) past_acceleration_ = now_.acceleration;
    past_step_ = static_cast<Real>(step.size);
    std::swap(now_, next_);
  }

 private:
  using Form = typename System::Model::Form;
  using Half = typename Form::Vector;
  using Scalar = ScalarOf<Half>;
  static constexpr bool has_plain_mass = !Form::is_constrained && !Form::is_lagrangian;

  /// b = q'' + h lead. Keeping the lead, and not b, keeps the order when the step size changes.
  struct Memory {
    Half acceleration;
    Half lead;
    Half secant;  ///< of q, over the last step, for massless unknowns
  };

  /// At `q_` and `v_`, which is first brought onto the constraints. Massless unknowns get zero.
  Outcome accelerate(System& system, const Time& t, Half& a) {
    const Form& mechanics = system.model().mechanics();
    ++system.stats().evaluations;
    if constexpr (has_plain_mass) {
      mechanics.accelerate(t, q_, v_, a);
    } else {
      set_zero(a);
      mechanics.prescribe(t, q_, v_, a);
      ++system.stats().factorisations;
      if (const Outcome outcome = inertia_.linearise(mechanics, t, q_, v_); !outcome.ok())
        return outcome;
      if constexpr (Form::is_constrained) inertia_.align(mechanics, t, q_, v_);
      inertia_.accelerate(mechanics, t, q_, v_, a);
      for (Index index = 0; index < mechanics.constraint_count(); ++index)
        balance_.multiplier(index) = inertia_.multiplier(index);
    }
    const Outcome outcome = check_finite(a, Fault::non_finite_model);
    for (const Index row : mechanics.massless()) a[row] = 0;
    return outcome;
  }

  /// Where no force sees the acceleration or the velocity, Newmark's formulas would let it ring. It
  /// is then a backward difference, which keeps the order.
  void difference(Index row, const Vector& y, const Real& h) {
    next_.secant[row] = (q_[row] - y[row]) / h;
    if (massless_.is_static(row))
      v_[row] =
          next_.secant[row] + (next_.secant[row] - now_.secant[row]) * Real(h / (h + past_step_));
    next_.acceleration[row] = (v_[row] - y[q_.size() + row]) / h;
    next_.lead[row] = 0;
  }

  /// The weight of q1'' in b1.
  [[nodiscard]] Real share() const {
    return static_cast<Real>((1 - scheme_.alpha_f) / (1 - scheme_.alpha_m));
  }

  /// The unknown is x = h^2 q1''. Leaves the known part of b1 in `next_.lead`.
  void predict(const Vector& y, const Real& h) {
    const auto [beta, gamma, beta_old, alpha_m, alpha_f] =
        std::array{Real(scheme_.beta), Real(scheme_.gamma), Real(scheme_.beta_old),
                   Real(scheme_.alpha_m), Real(scheme_.alpha_f)};
    balance_.q.rate = beta * share();
    balance_.v.rate = gamma * share() / h;
    balance_.a.rate = 1 / (h * h);
    unstack(y, q_, v_);
    // An explicit scheme has no such choice, and starts from x = 0.
    const Real to_unknown = beta > 0 ? Real(-1 / balance_.q.rate) : Real(0);
    for (Index row = 0; row < q_.size(); ++row) {
      const Scalar old = now_.acceleration[row] + h * now_.lead[row];
      const Scalar known = (alpha_f * now_.acceleration[row] - alpha_m * old) / (1 - alpha_m);
      const Scalar bend = h * h * (beta_old * old + beta * known);
      next_.lead[row] = known;
      balance_.q.base[row] = q_[row] + (h * v_[row] + bend);
      balance_.v.base[row] = v_[row] + h * ((1 - gamma) * old + gamma * known);
      // Extrapolating the acceleration would amplify the modes that the step does not resolve.
      balance_.x[row] = to_unknown * bend;
      balance_.rest[row] = to_unknown * (h * v_[row] + bend);
    }
  }

  /// Compares with the integrals of a line through q'' for q (Zienkiewicz and Xie 1991), and of a
  /// parabola for v. The first step has no parabola, and is held to the error of a constant.
  Outcome estimate_error(System& system, const Real& h, const Vector& y, const Vector& next) {
    const Index size = q_.size();
    const Form& mechanics = system.model().mechanics();
    for (Index row = 0; row < size; ++row) {
      const Scalar& first = now_.acceleration[row];
      const Scalar& last = next_.acceleration[row];
      Scalar curving = h * (last - first) / 2;
      if (past_step_ != 0) {
        const Scalar before = (first - past_acceleration_[row]) / past_step_;
        curving = h * h * (last - first - h * before) / (6 * (h + past_step_));
      }
      error_[row] = next[row] - y[row] - h * (y[size + row] + h * (2 * first + last) / 6);
      error_[size + row] = next[size + row] - y[size + row] - h * (first + last) / 2 + curving;
      if (!mechanics.supports().is_free(row)) error_[size + row] = curving;
      if (mechanics.is_massless(row)) error_[size + row] = 0;
    }
    return system.norm().judge(system.norm().across(error_, y, next), error_);
  }

  NewmarkScheme scheme_;
  ForceBalance<Form> balance_;
  MasslessBalance<Form> massless_;
  std::conditional_t<has_plain_mass, Unused, ConstrainedInertia<Form>> inertia_;
  MotionInterpolation<Half> dense_;
  Half q_;
  Half v_;
  Memory now_;
  Memory next_;
  Half past_acceleration_;
  Vector error_;
  Real past_step_ = 0;
  Preallocation preallocate_;
  bool is_adaptive_;
};

}  // namespace marcher::detail
