#pragma once

#include <marcher/forms/geometric/lagrangian_view.hpp>
#include <marcher/forms/second_order/legendre_transform.hpp>
#include <marcher/methods/geometric/discrete_action.hpp>
#include <marcher/methods/second_order/motion_stepper.hpp>

namespace marcher {
namespace detail {

/// Carries the momenta from step to step, and reports the velocities that belong to them.
template <MechanicalSystem System, template <class> class ActionOf>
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
        x_(zeros<Unknowns>((q_.size() + system.model().mechanics().constraint_count()) * nodes)),
        base_(x_),
        rest_(x_),
        guess_(x_),
        legendre_(system.model().mechanics()),
        finder_(x_.size(), chooser_of(system.model().mechanics().model()),
                x_.size() - q_.size() * nodes),
        dense_(q_.size()) {
    require_fixed_steps(stepping, Action::name);
  }

  [[nodiscard]] StepperTraits traits() const {
    return {.name = Action::name,
            .error_order = 2 * nodes + 1,
            .dense_degree = 3,
            .highest_index = 1,
            .meets_constraints = true,
            .can_adapt = false};
  }

  Diagnosis make_consistent(System& system, const Step<Time>& ahead, Initialisation /*mode*/,
                            Transition /*cause*/, Vector& y, Vector& slope) {
    const auto& view = system.model();
    unstack(y, q_, v_);
    view.mechanics().momentum(ahead.at(0), q_, v_, p_);
    legendre_.forget();
    const Real reach = ahead.size == 0 ? Real(1) : static_cast<Real>(ahead.size);
    const Outcome outcome =
        legendre_.solve(view.mechanics(), ahead.at(0), reach, q_, p_, v_, system.stats());
    if (outcome.fault == Fault::non_finite_model) {
      return text(
          {"the model is non-finite (NaN or infinite) in ", view.describe(outcome.component)});
    }
    if (!outcome.ok()) {
      return "the velocities are not determined. The Lagrangian must be regular in them, and a "
             "variable without inertia needs a force that depends on its velocity, or else Newmark";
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
    unstack(next, q_, v_);
    system.model().mechanics().momentum(step.at(1), q_, v_, next_p_);
    return check_finite(next_p_, Fault::non_finite_model);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& mechanics = system.model().mechanics();
    const auto h = static_cast<Real>(step.size);
    const Index size = q_.size();
    predict(mechanics, step, y);
    if constexpr (Form::is_constrained) finder_.set_grain(mechanics.grain());
    normals_.clear();
    mechanics.constraints().list_normals(step.at(0), q_, normals_);
    const Action action{{mechanics, step, q_, p_, normals_}};
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      auto&& impulse = borrow<Rebound<Half, ScalarOf<State>>>(mechanics.scratch(), size);
      action.evaluate(x, result, impulse);
      for_each_prescribed(mechanics, [&](Index row) { result[row] = x[row] - guess_[row]; });
    };
    Outcome outcome = finder_.solve(residual, base_, rest_, x_, system.stats());
    if (outcome.component >= 0)
      outcome.component =
          outcome.component < nodes * size ? outcome.component % static_cast<int>(size) : -1;
    if (!outcome.ok()) return outcome;
    action.evaluate(x_, guess_, next_p_);
    for (Index row = 0; row < size; ++row) {
      next_p_[row] = mechanics.is_massless(row) ? 0 : ScalarOf<Half>(p_[row] + next_p_[row]);
      q_[row] += increment(row);
      if (mechanics.supports().is_free(row)) v_[row] = increment(row) / h;
    }
    auto&& unused = borrow<Half>(mechanics.scratch(), size);
    mechanics.prescribe(step.at(1), q_, v_, unused);
    outcome = legendre_.solve(mechanics, step.at(1), h, q_, next_p_, v_, system.stats());
    stack(q_, v_, next);
    return outcome.ok() ? system.model().check_end(system, step.at(1), y, next) : outcome;
  }

  Outcome interpolate(System& /*system*/, const Step<Time>& step, const Vector& y,
                      const Vector& next, Interpolant<Vector>& interpolant) {
    const auto h = static_cast<Real>(step.size);
    const Index size = q_.size();
    const auto of_cubic = [&](int end, Index row) -> ScalarOf<Half> {
      const auto& near = (end == 0 ? y : next)[size + row];
      const auto& far = (end == 0 ? next : y)[size + row];
      return (1 - 2 * end) * (6 * increment(row) / h - 4 * near - 2 * far) / h;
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
  using Form = typename System::Model::Form;
  using Half = typename Form::Vector;
  using Action = ActionOf<Form>;
  using Unknowns = typename Action::Unknowns;
  static constexpr int nodes = Action::nodes.size();

  [[nodiscard]] const ScalarOf<Half>& increment(Index row) const {
    return x_[(nodes - 1) * q_.size() + row];
  }

  void for_each_prescribed(const Form& mechanics, auto&& visit) const {
    for (int node = 0; node < nodes; ++node) {
      for (const Index unknown : mechanics.prescribed()) visit(node * q_.size() + unknown);
    }
  }

  /// The impulses of the last step are the guess for those of this one.
  void predict(const Form& mechanics, const Step<Time>& step, const Vector& y) {
    const Index size = q_.size();
    auto&& unused = borrow<Half>(mechanics.scratch(), size);
    for (int node = 0; node < nodes; ++node) {
      const auto reach = static_cast<Real>(Action::nodes.data()[node] * step.size);
      unstack(y, q_, v_);
      std::copy_n(q_.data(), size, base_.data() + node * size);
      for (Index row = 0; row < size; ++row) x_[node * size + row] = reach * v_[row];
      if constexpr (Form::is_driven) {
        add_to(q_, reach * rows(v_));
        mechanics.prescribe(step.at(Action::nodes.data()[node]), q_, v_, unused);
        for (const Index row : mechanics.prescribed()) x_[node * size + row] = q_[row] - y[row];
      }
    }
    unstack(y, q_, v_);
    if (!all_finite(x_)) std::fill(x_.data() + nodes * size, x_.data() + x_.size(), 0);
    guess_ = x_;
    for_each_prescribed(mechanics, [&](Index row) { rest_[row] = x_[row]; });
  }

  Half q_;
  Half v_;
  Half p_;
  Half next_p_;
  Unknowns x_;
  Unknowns base_;
  Unknowns rest_;
  Unknowns guess_;
  Pieces<ScalarOf<Half>> normals_;
  LegendreTransform<Form> legendre_;
  MechanicalRootFinder<Form, Unknowns> finder_;
  MotionInterpolation<Half> dense_;
  Preallocation preallocate_;
};

template <template <class> class Action>
struct Variational {
  static constexpr MethodTraits traits{.reads_form = true};

  template <AnySystem System>
  auto make_stepper(System& system, Stepping stepping) const {
    static_assert(MechanicalSystem<System>,
                  "marcher: a variational method needs a Lagrangian or second-order problem, "
                  "started from Motion{q0, v0}");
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
