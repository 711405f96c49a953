#pragma once

#include <marcher/forms/geometric/check_structure.hpp>
#include <marcher/forms/second_order/force_balance.hpp>
#include <marcher/forms/second_order/view.hpp>
#include <marcher/methods/geometric/refinement.hpp>
#include <marcher/methods/second_order/motion_stepper.hpp>
#include <marcher/methods/step_doubling.hpp>

namespace marcher {
namespace detail {

/// What both discrete-gradient steppers are to the driver. They carry nothing from step to step.
template <AnySystem System>
class DiscreteGradientBase : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  DiscreteGradientBase(System& system, GradientRule rule, int points)
      : refinement(rule, points), slope_(zeros<Vector>(system.size())) {}

  [[nodiscard]] StepperTraits traits() const {
    return {.name = "DiscreteGradient",
            .error_order = refinement.averaging().rule == GradientRule::itoh_abe ? 2 : 3,
            .dense_degree = 3,
            .control_law = ControlLaw::predictive,
            .meets_constraints = true};
  }

  static void resume(const auto&... /*arguments*/) {}
  void accept(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*next*/) {}
  [[nodiscard]] Vector& slope() { return slope_; }
  Outcome renew_slope(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*y*/) {
    return {};
  }

 protected:
  Refinement<Real> refinement;
  Preallocation preallocate;

 private:
  Vector slope_;
};

/// z1 - z0 = h (L DE + M DS), with both matrices made degenerate for the discrete gradients.
template <GradientSystem System>
class GradientStepper : public DiscreteGradientBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  GradientStepper(System& system, GradientRule rule, int points)
      : DiscreteGradientBase<System>(system, rule, points),
        x_(zeros<Vector>(system.size())),
        rest_(x_),
        work_(x_),
        finder_(x_.size(), chooser_of(system.model().gradient_form().model())) {}

  /// The projections would hide a broken model, and integrate some other one.
  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    finder_.forget();
    if (std::exchange(is_checked_, true)) return;
    const StructureCheck check = StructureChecker(system.model().gradient_form(), y).run();
    if (!check.ok()) refuse({check.message});
    this->preallocate(*this, system, step, y);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& form = system.model().gradient_form();
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      auto&& from = borrow<State>(form.scratch(), y.size());
      auto&& to = borrow<State>(form.scratch(), y.size());
      auto&& middle = borrow<State>(form.scratch(), y.size());
      lift(y, from);
      assign(to, rows(x) + y);
      assign(middle, Real(0.5) * rows(x) + y);
      const auto take = [&](const auto& field, State& entries) {
        field.gradient(this->refinement.averaging(), from, to, entries);
      };
      form.template rate<true>(middle, take, result);
      assign(result, x - static_cast<Real>(step.size) * rows(result));
    };
    set_zero(x_);
    const auto solve = [&] {
      const Outcome outcome = finder_.solve(residual, y, rest_, x_, system.stats());
      assign(next, rows(y) + x_);
      return outcome.ok() ? check_finite(next, Fault::non_finite_state) : outcome;
    };
    return this->refinement.run(solve, [&] { return is_exact(form, y, next); });
  }

  Outcome interpolate(System& /*system*/, const Step<Time>& /*step*/, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    interpolant.set_line(y, next);
    return {};
  }

 private:
  using Form = typename System::Model::Form;
  using Number = Dual<ScalarOf<Vector>,
                      is_small_vector<Vector> ? Vector::RowsAtCompileTime : sparse_directions>;

  bool is_exact(const Form& form, const Vector& from, const Vector& to) {
    const auto resolves = [&](const auto& field) {
      const auto take = [&](const auto& averaging, Vector& result) {
        field.gradient(averaging, from, to, result);
      };
      return this->refinement.resolves(field(from), field(to), from, to, take, work_);
    };
    bool exact = resolves(form.energy());
    if constexpr (Form::has_entropy) exact = exact && resolves(form.entropy());
    if constexpr (Form::has_nodes) {
      for (Index node = 0; node < std::ssize(form.thermal()); ++node) {
        exact = exact && resolves(form.entropy(node));
      }
    }
    return exact;
  }

  Vector x_;
  Vector rest_;
  Vector work_;
  RootFinder<Vector, SolverChoiceOf<typename Form::Model>,
             DerivedTangent<Vector, Form::template takes<Number>()>>
      finder_;
  bool is_checked_ = false;
};

/// q1 - q0 = h (v0 + v1) / 2 and M (v1 - v0) = h (f - DV), with the applied forces f taken half
/// way. The energy changes by their work alone. The unknown is x = h (v1 - v0) / 2.
template <SecondOrderSystem System>
class EnergyMomentumStepper : public DiscreteGradientBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  EnergyMomentumStepper(System& system, GradientRule rule, int points)
      : DiscreteGradientBase<System>(system, rule, points),
        balance_(system.model().mechanics()),
        dense_(system.size() / 2),
        q_(balance_.x),
        v_(q_),
        work_(q_) {}

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    balance_.forget();
    this->preallocate(*this, system, step, y);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& mechanics = system.model().mechanics();
    const auto h = static_cast<Real>(step.size);
    const Half& from = balance_.from;
    predict(mechanics, step, y);
    const auto solve = [&] {
      const Outcome outcome =
          balance_.solve(mechanics, step.at(0.5), system.stats(), &this->refinement.averaging());
      balance_.q.evaluate(balance_.x, q_);
      return outcome;
    };
    const auto take = [&](const auto& averaging, Half& result) {
      mechanics.gradient(averaging, from, q_, result);
    };
    const Outcome outcome = this->refinement.run(solve, [&] {
      return this->refinement.resolves(mechanics.potential_energy(from),
                                       mechanics.potential_energy(q_), from, q_, take, work_);
    });
    if (!outcome.ok()) return outcome;
    add_to(v_, Real(2 / h) * rows(balance_.x));
    stack(q_, v_, next);
    return check_finite(next, Fault::non_finite_state);
  }

  Outcome interpolate(System& /*system*/, const Step<Time>& step, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    dense_.set(y, next, static_cast<Real>(step.size), interpolant);
    return {};
  }

 private:
  using Form = typename System::Model::Form;
  using Half = typename Form::Vector;
  static_assert(!System::Model::is_constrained,
                "marcher: for a problem with constraints use Rattle, or a general method");

  /// Leaves in `v_` the velocities at the end for x = 0.
  void predict(const Form& mechanics, const Step<Time>& step, const Vector& y) {
    const auto h = static_cast<Real>(step.size);
    auto& q = balance_.q;
    auto& v = balance_.v;
    auto& a = balance_.a;
    unstack(y, balance_.from, v.base);
    assign(q.base, balance_.from + h * rows(v.base));
    assign(balance_.rest, Real(-h) * rows(v.base));
    set_zero(balance_.x);
    v_ = v.base;
    mechanics.prescribe(step.at(1), q.base, v_, work_);
    assign(a.base, Real(1 / h) * (rows(v_) - v.base));
    assign(v.base, Real(0.5) * (rows(v_) + v.base));
    q.rate = 1;
    v.rate = 1 / h;
    a.rate = 2 / (h * h);
  }

  ForceBalance<Form, true> balance_;
  MotionInterpolation<Half> dense_;
  Half q_;
  Half v_;
  Half work_;
};

}  // namespace detail

/// The implicit midpoint rule with discrete gradients, for a gradient or second-order problem. It
/// keeps the energy, never lowers the entropy, and keeps the momentum maps of the model's
/// invariants.
struct DiscreteGradient {
  GradientRule rule = GradientRule::mean_value;
  /// The least number of Gauss points. More are taken wherever the energy needs them.
  int points = 4;

  static constexpr detail::MethodTraits traits{.reads_form = true};

  template <detail::AnySystem System>
  auto make_stepper(System& system, detail::Stepping stepping) const {
    static_assert(
        detail::GradientSystem<System> || detail::SecondOrderSystem<System>,
        "marcher: this method needs energy(z), or a second-order problem and Motion{q0, v0}");
    constexpr int most = detail::Refinement<typename System::Real>::most_points;
    if (points < 1 || points > most)
      detail::refuse({"points is ", points, ", and must be from 1 to ", most});
    const auto make = [&] {
      if constexpr (detail::GradientSystem<System>) {
        return detail::GradientStepper<System>(system, rule, points);
      } else {
        return detail::EnergyMomentumStepper<System>(system, rule, points);
      }
    };
    return detail::StepDoubling<System, decltype(make())>(system, stepping, false, make);
  }
};

/// The names by which this method is known in mechanics (Gonzalez 1996) and for GENERIC (Romero
/// 2009).
using EnergyMomentum = DiscreteGradient;
using EnergyEntropyMomentum = DiscreteGradient;

}  // namespace marcher
