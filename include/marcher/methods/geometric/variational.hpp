#pragma once

#include <marcher/methods/geometric/discrete_action.hpp>
#include <marcher/methods/second_order/motion_stepper.hpp>

namespace marcher {
namespace detail {

/// Carries the momenta from step to step, and reports the velocities that belong to them.
template <LagrangianSystem System, template <class> class ActionOf>
class VariationalStepper : public StepperBase<System> {
 public:
  using Vector = typename System::Vector;
  using Real = typename System::Real;
  using Time = typename System::Time;

  VariationalStepper(System& system, Stepping stepping)
      : q_(zeros<Half>(system.size() / 2)),
        v_(q_),
        p_(q_),
        next_p_(q_),
        x_(zeros<Unknowns>(q_.size() * nodes)),
        base_(x_),
        rest_(x_),
        legendre_(system.model(), q_.size()),
        finder_(x_.size(), chooser_of(system.model().model())),
        dense_(q_.size()) {
    require_fixed_steps(stepping, Action::name);
  }

  [[nodiscard]] StepperTraits traits() const {
    return {.name = Action::name,
            .error_order = 2 * nodes + 1,
            .dense_degree = 3,
            .highest_index = 1,
            .can_adapt = false};
  }

  Diagnosis make_consistent(System& system, const Step<Time>& ahead, Initialisation /*mode*/,
                            Transition /*cause*/, Vector& y, Vector& slope) {
    const auto& view = system.model();
    unstack(y, q_, v_);
    legendre_.find_inertia(view, ahead.at(0), q_, v_, p_);
    const Real reach = ahead.size == 0 ? Real(1) : static_cast<Real>(ahead.size);
    const Outcome outcome = legendre_.solve(view, ahead.at(0), reach, q_, p_, v_, system.stats());
    if (outcome.fault == Fault::non_finite_model) {
      return text(
          {"the model is non-finite (NaN or infinite) in ", view.describe(outcome.component)});
    }
    if (!outcome.ok()) {
      return "the velocities are not determined. The Lagrangian must be regular in them, and a "
             "variable without inertia needs a force that depends on its velocity";
    }
    stack(q_, v_, y);
    set_zero(next_p_);
    stack(v_, next_p_, slope);
    return {};
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    finder_.forget();
    preallocate_(*this, system, step, y);
  }

  /// `make_consistent` has renewed the momenta.
  static void resume(const auto&... /*arguments*/) {}

  Outcome renew_slope(System& system, const Step<Time>& step, Vector& next) {
    auto&& rate = borrow<Half>(system.model().scratch(), q_.size());
    unstack(next, q_, v_);
    system.model().momentum(step.at(1), q_, v_, next_p_, rate);
    return check_finite(next_p_, Fault::non_finite_model);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const auto& view = system.model();
    const auto h = static_cast<Real>(step.size);
    const Index size = q_.size();
    unstack(y, q_, v_);
    for (Index row = 0; row < x_.size(); ++row) {
      base_[row] = q_[row % size];
      x_[row] = static_cast<Real>(Action::nodes.data()[row / size]) * h * v_[row % size];
    }
    const Action action{{view, legendre_, step, q_, p_}};
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      auto&& impulse = borrow<Rebound<Half, ScalarOf<State>>>(view.scratch(), size);
      action.evaluate(x, result, impulse);
    };
    Outcome outcome = finder_.solve(residual, base_, rest_, x_, system.stats());
    if (outcome.component >= size) outcome.component -= static_cast<int>(size);
    if (!outcome.ok()) return outcome;
    action.evaluate(x_, base_, next_p_);
    for (Index row = 0; row < size; ++row) {
      const auto& increment = x_[x_.size() - size + row];
      next_p_[row] = legendre_.has_inertia(row) ? ScalarOf<Half>(p_[row] + next_p_[row]) : 0;
      q_[row] += increment;
      v_[row] = increment / h;
    }
    outcome = legendre_.solve(view, step.at(1), h, q_, next_p_, v_, system.stats());
    stack(q_, v_, next);
    return outcome.ok() ? check_finite(next, Fault::non_finite_state) : outcome;
  }

  Outcome interpolate(System& /*system*/, const Step<Time>& step, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    const auto h = static_cast<Real>(step.size);
    const Index size = q_.size();
    const auto of_cubic = [&](int end, Index row) -> ScalarOf<Half> {
      const auto& near = (end == 0 ? y : next)[size + row];
      const auto& far = (end == 0 ? next : y)[size + row];
      return (1 - 2 * end) * (6 * x_[x_.size() - size + row] / h - 4 * near - 2 * far) / h;
    };
    if constexpr (nodes == 1) {
      dense_.set(y, next, h, interpolant);
    } else {
      dense_.set(y, next, h, of_cubic, interpolant);
    }
    return {};
  }

  void accept(System& /*system*/, const Step<Time>& /*step*/, const Vector& /*next*/) {
    p_ = next_p_;
  }

 private:
  using Form = typename System::Model;
  using Half = typename Form::Half;
  using Action = ActionOf<Form>;
  using Unknowns = typename Action::Unknowns;
  static constexpr int nodes = Action::nodes.size();

  Half q_;
  Half v_;
  Half p_;
  Half next_p_;
  Unknowns x_;
  Unknowns base_;
  Unknowns rest_;
  LegendreTransform<Form> legendre_;
  LagrangianRootFinder<Form, Unknowns> finder_;
  MotionInterpolation<Half> dense_;
  Preallocation preallocate_;
};

template <template <class> class Action>
struct Variational {
  static constexpr MethodTraits traits{.reads_form = true};

  template <AnySystem System>
  auto make_stepper(System& system, Stepping stepping) const {
    static_assert(
        LagrangianSystem<System>,
        "marcher: a variational method needs lagrangian(q, v), and a start Motion{q0, v0}");
    return VariationalStepper<System, Action>(system, stepping);
  }
};

}  // namespace detail

/// Symplectic and momentum-preserving, of order 2. It averages the model's `strains` over a step if
/// there are any, or takes its `discrete_lagrangian`.
using VariationalMidpoint = detail::Variational<detail::MidpointAction>;

/// The same of order 4.
using VariationalSimpson = detail::Variational<detail::SimpsonAction>;

}  // namespace marcher
