#pragma once

#include <marcher/forms/geometric/lagrangian_view.hpp>
#include <marcher/forms/second_order/legendre_transform.hpp>
#include <marcher/methods/geometric/motion_gradient_base.hpp>

namespace marcher::detail {

/// A discrete gradient of the energy E = v . p - L, with p = dL/dv, for any Lagrangian and with
/// constraints. Bars are means along the line from (q0, v0) to (q1, v1), and
/// w = (q1 - q0) / h - (v0 + v1) / 2:
///
///     bar(p + dp/dv w) = (p0 + p1) / 2 + bar(G)^T mu,
///     p1 - p0 = h (bar(dL/dq + dp/dq^T w) + f - bar(dG/dt)^T mu) - bar(G)^T lambda,
///     g(q1) = 0,   dg/dt(q1, v1) = 0.
///
/// Multiplying them by v1 - v0 and by (q1 - q0) / h leaves E1 - E0 = f . (q1 - q0). For a constant
/// mass this follows Kinon, Betsch and Schneider (2023). The unknowns are q1 - q0,
/// h (v1 - v0) / 2, lambda and mu.
template <MechanicalSystem System>
class PhaseSpaceStepper : public MotionGradientBase<System> {
  using Base = MotionGradientBase<System>;

 public:
  using typename Base::Vector, typename Base::Real, typename Base::Time, typename Base::Form,
      typename Base::Half;

  PhaseSpaceStepper(System& system, Stepping stepping, GradientRule rule, int points)
      : Base(system, stepping, rule, points),
        from_(q),
        first_velocity_(q),
        first_momentum_(q),
        x_(zeros<Unknowns>(2 * (q.size() + system.model().mechanics().constraint_count()))),
        base_(x_),
        rest_(x_),
        guess_(x_),
        residual_(x_),
        finer_residual_(x_),
        finder_(x_.size(), chooser_of(system.model().mechanics().model()),
                x_.size() - 2 * q.size()) {
    if (Form::is_lagrangian && rule != GradientRule::mean_value)
      refuse({"a Lagrangian problem takes GradientRule::mean_value alone"});
  }

  void restart(System& system, const Step<Time>& step, const Vector& y, const Vector& /*slope*/) {
    finder_.forget();
    this->preallocate(*this, system, step, y);
  }

  Outcome attempt(System& system, const Step<Time>& step, const Vector& y, Vector& next) {
    const Form& mechanics = system.model().mechanics();
    const auto h = static_cast<Real>(step.size);
    predict(mechanics, step, y);
    if constexpr (Form::is_constrained) finder_.set_grain(mechanics.grain());
    finder_.follow(static_cast<double>(1 / h));
    const auto residual = [&](const auto& x, auto& result) {
      evaluate(mechanics, step, this->refinement.averaging(), x, result);
    };
    Outcome outcome = this->refinement.run(
        [&] { return finder_.solve(residual, base_, rest_, x_, system.stats()); },
        [&] { return is_exact(mechanics, step); });
    if (outcome.component >= y.size()) outcome.component = -1;
    if (!outcome.ok()) return outcome;
    for (Index row = 0; row < q.size(); ++row) {
      if (!mechanics.supports().is_free(row)) continue;
      q[row] = from_[row] + x_[row];
      v[row] = first_velocity_[row] + 2 / h * x_[q.size() + row];
    }
    return this->finish(system, step, y, next);
  }

 private:
  using Unknowns = Extended<Vector, std::max(2 * Form::fixed_constraints, int{Eigen::Dynamic})>;
  using Base::q, Base::v, Base::work;

  /// Leaves the prescribed end in q and v. The multipliers of the last step are the guess for this
  /// one.
  void predict(const Form& mechanics, const Step<Time>& step, const Vector& y) {
    const auto h = static_cast<Real>(step.size);
    const Index size = q.size();
    unstack(y, from_, first_velocity_);
    mechanics.momentum(step.at(0), from_, first_velocity_, first_momentum_);
    assign(q, from_ + h * rows(first_velocity_));
    v = first_velocity_;
    mechanics.prescribe(step.at(1), q, v, work);
    if (!all_finite(x_)) set_zero(x_);
    for (Index row = 0; row < size; ++row) {
      x_[row] = q[row] - from_[row];
      x_[size + row] = h / 2 * (v[row] - first_velocity_[row]);
      base_[row] = base_[size + row] = magnitude(from_[row]) + magnitude(x_[row]);
    }
    guess_ = x_;
    for (const Index unknown : mechanics.prescribed()) {
      for (const Index row : {unknown, size + unknown}) rest_[row] = x_[row];
    }
  }

  template <StateVector State>
  void evaluate(const Form& mechanics, const Step<Time>& step, const Averaging<Real>& averaging,
                const State& x, State& result) const {
    using Part = Rebound<Half, ScalarOf<State>>;
    const Index size = q.size();
    const auto h = static_cast<Real>(step.size);
    auto& [q0, q1, v0, v1, bend, by_q, by_v, first, second] = parts<Part>();
    lift(from_, q0);
    lift(first_velocity_, v0);
    for (Index row = 0; row < size; ++row) {
      q1[row] = x[row] + from_[row];
      v1[row] = 2 / h * x[size + row] + first_velocity_[row];
      bend[row] = (x[row] - x[size + row]) / h - first_velocity_[row];
    }
    for (const Index unknown : mechanics.prescribed()) bend[unknown] = 0;
    mechanics.average(averaging, step.at(0.5), q0, q1, v0, v1, bend, by_q, by_v);
    assign(first, Real(0.5) * (rows(q0) + q1));
    for (Index row = 0; row < size; ++row) second[row] = x[row] / h;
    auto&& force = borrow<Part>(scratch_, size);
    mechanics.applied_force(step.at(0.5), first, second, force);
    mechanics.momentum(step.at(1), q1, v1, second);
    for (Index row = 0; row < size; ++row) {
      result[row] = second[row] - first_momentum_[row] - h * (by_q[row] + force[row]);
      result[size + row] = by_v[row] - (second[row] + first_momentum_[row]) / 2;
    }
    if constexpr (Form::is_constrained) add_constraints(mechanics, step, averaging, x, result);
    for (const Index unknown : mechanics.massless()) result[size + unknown] = bend[unknown];
    for (const Index unknown : mechanics.prescribed()) {
      for (const Index row : {unknown, size + unknown}) result[row] = x[row] - guess_[row];
    }
  }

  template <StateVector State>
  void add_constraints(const Form& mechanics, const Step<Time>& step,
                       const Averaging<Real>& averaging, const State& x, State& result) const {
    auto& [q0, q1, v0, v1, bend, by_q, by_v, position, velocity] =
        parts<Rebound<Half, ScalarOf<State>>>();
    const Index size = q.size();
    const Index first = 2 * size;
    const Index second = first + mechanics.constraint_count();
    const auto h = static_cast<Real>(step.size);
    const auto constraints = mechanics.constraints();
    for (const auto& point : averaging.invariant_points) {
      assign(position, q0 + point.node * (rows(q1) - q0));
      assign(velocity, v0 + point.node * (rows(v1) - v0));
      constraints.list_turning_normals(
          step.at(point.node), position, velocity,
          [&](Index index, Index unknown, const auto& entry) {
            const ScalarOf<State> mu = point.weight * x.data()[second + index];
            result.data()[unknown] += entry.value() * (point.weight * x.data()[first + index]) +
                                      h * entry.derivative() * mu;
            result.data()[size + unknown] -= entry.value() * mu;
          });
    }
    constraints.evaluate(step.at(1), q1, result.data() + first);
    constraints.find_rates(step.at(1), q1, v1, result.data() + second);
  }

  /// The residuals of a finer quadrature, times the changes of the state, are the error in the
  /// energy. The equations stay solved if that is lost in the rounding of their terms.
  bool is_exact(const Form& mechanics, const Step<Time>& step) {
    const Index size = q.size();
    const auto h = static_cast<Real>(step.size);
    evaluate(mechanics, step, this->refinement.averaging(), x_, residual_);
    evaluate(mechanics, step, this->refinement.finer(), x_, finer_residual_);
    const auto& [q0, q1, v0, v1, bend, by_q, by_v, first, second] = parts<Half>();
    Real error = 0;
    Real scale = 0;
    for (Index row = 0; row < 2 * size; ++row) {
      error += (primal(finer_residual_[row]) - primal(residual_[row])) * primal(x_[row]) *
               (row < size ? 1 : 2) / h;
    }
    for (Index row = 0; row < size; ++row) {
      scale += (magnitude(by_v[row]) + magnitude(first_momentum_[row])) *
                   (magnitude(v0[row]) + magnitude(v1[row])) / 4 +
               magnitude(by_q[row]) * (magnitude(q0[row]) + magnitude(q1[row]));
    }
    return magnitude(error) <= 2 * epsilon<Real>() * scale;
  }

  template <StateVector Part>
  std::array<Part, 9>& parts() const {
    auto& all = scratch_.at<std::array<Part, 9>>(Scratch::Place::here());
    for (Part& part : all) part.resize(q.size());
    return all;
  }

  Half from_;
  Half first_velocity_;
  Half first_momentum_;
  Unknowns x_;
  Unknowns base_;
  Unknowns rest_;
  Unknowns guess_;
  Unknowns residual_;
  Unknowns finer_residual_;
  MechanicalRootFinder<Form, Unknowns> finder_;
  Scratch scratch_;
};

}  // namespace marcher::detail
