#pragma once

#include <marcher/driver/failure.hpp>

#include <marcher/forms/second_order/force_balance.hpp>
#include <marcher/problem/unused_members.hpp>

namespace marcher {

/// The positions at which the forces of a second-order problem balance, at rest and at time t. The
/// forces that are out of balance at `start` are let in by degrees, so the result is the one that a
/// slow loading reaches. Share the problem by std::ref if it has data that depend on its path.
/// Throws RunError if there is no such equilibrium.
template <class Problem, detail::DenseMatrix Start>
typename Start::PlainObject equilibrium(Problem problem, const Start& start,
                                        const detail::TimeFor<typename Start::PlainObject>& t = 0) {
  using Vector = typename Start::PlainObject;
  using Form = detail::SecondOrderForm<Problem, Vector>;
  using Real = typename Form::Real;
  static_assert(!detail::HasConstraints<typename Form::Model, Vector>,
                "marcher: equilibrium takes no constraints");
  static_assert((!detail::HasMemberNamed<typename Form::Model, detail::member::lagrangian> ||
                 Form::has_potential) &&
                    !detail::SumsLagrangian<typename Form::Model>,
                "marcher: equilibrium cannot read a lagrangian; state the potential(q) too");
  Vector q = start;
  if (q.size() == 0 || !detail::all_finite(q)) detail::refuse({"the start is empty or not finite"});
  Form mechanics(std::move(problem), q.size());
  mechanics.refresh();
  const auto zero = detail::zeros<Vector>(q.size());
  Vector imbalance = zero;
  mechanics.force(t, q, zero, imbalance);
  const Vector origin = q;
  Vector goal = q;
  Vector velocity = zero;
  Vector acceleration = zero;
  mechanics.prescribe(t, goal, velocity, acceleration);

  detail::ForceBalance<Form> balance(mechanics);
  balance.q.rate = 1;
  Stats stats;
  constexpr int most_trials = 1000;
  constexpr double least_increment = 0x1p-20;
  double reached = 0;
  double increment = 0x1p-4;
  detail::Outcome outcome;
  for (int trial = 0; trial < most_trials && increment >= least_increment; ++trial) {
    const double next = std::min(reached + increment, 1.0);
    const auto left = static_cast<Real>(1 - next);
    detail::assign(balance.load, Real(-left) * detail::rows(imbalance));
    balance.q.base = q;
    for (const Eigen::Index row : mechanics.prescribed()) {
      balance.q.base[row] = goal[row] + left * (origin[row] - goal[row]);
    }
    balance.x = zero;
    outcome = balance.solve(mechanics, t, stats);
    increment *= outcome.ok() ? 1.5 : 0.25;
    if (!outcome.ok()) continue;
    balance.q.evaluate(balance.x, q);
    mechanics.arrive(t, q, zero);
    if ((reached = next) == 1) return q;
  }
  throw RunError(detail::text({"marcher: no equilibrium was found beyond ", 100 * reached,
                               " % of the load (", detail::name_of(outcome.fault),
                               "). The body may be free to move, or may snap through here."}));
}

}  // namespace marcher
