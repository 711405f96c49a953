#pragma once

// What can be read from the state of a mechanical problem, whichever method has found it.

#include <functional>
#include <vector>

#include <marcher/driver/solution.hpp>
#include <marcher/forms/geometric/gradient_view.hpp>
#include <marcher/forms/geometric/lagrangian_view.hpp>

namespace marcher {

/// M a = F + constraint_forces + reactions, at one state.
template <StateVector Vector>
struct Dynamics {
  Vector accelerations;  ///< NaN for a massless unknown, whose forces do not give one
  Eigen::VectorX<typename Vector::Scalar> multipliers;  ///< one for each constraint
  Vector constraint_forces;                             ///< -G^T times those
  Vector reactions;  ///< what the supports exert on the prescribed unknowns; zero on the others
};

namespace detail {

template <class Problem, StateVector Vector>
auto read_mechanics(const Problem& problem, const Motion<Vector>& state) {
  SecondOrderForm<std::reference_wrapper<const Problem>, Vector, LagrangianProblem<Problem, Vector>>
      mechanics(std::cref(problem), MotionLowering<Vector>::state(state).size() / 2);
  mechanics.refresh();
  return mechanics;
}

template <DenseMatrix State>
auto halves_of(const State& y) {
  constexpr int size = State::RowsAtCompileTime;
  using Half = Eigen::Matrix<typename State::Scalar, (size < 0 ? size : size / 2), 1>;
  return Motion<Half>{zeros<Half>(y.size() / 2), zeros<Half>(y.size() / 2)}.split(y);
}

template <class Form, StateVector Vector>
Dynamics<Vector> find_dynamics(const Form& mechanics, ConstrainedInertia<Form>& inertia,
                               const typename Form::Time& t, Motion<Vector> state) {
  auto& [q, v] = state;
  const auto zero = zeros<Vector>(q.size());
  Dynamics<Vector> found{zero, zeros<decltype(found.multipliers)>(mechanics.constraint_count()),
                         zero, zero};
  mechanics.prescribe(t, q, v, found.accelerations);
  if (!inertia.linearise(mechanics, t, q, v).ok()) {
    Diagnosis cause;
    if constexpr (Form::is_constrained) cause = find_redundant(mechanics, t, q);
    throw RunError(text({"marcher: there is no acceleration at t = ", t, ": ",
                         cause.value_or("the mass matrix is singular or not finite")}));
  }
  inertia.accelerate(mechanics, t, q, v, found.accelerations);
  for (Index index = 0; index < found.multipliers.size(); ++index)
    found.multipliers[index] = inertia.multiplier(index);
  mechanics.constraints().add_forces(t, q, found.multipliers.data(),
                                     found.constraint_forces.data());
  assign(found.constraint_forces, typename Form::Real(-1) * rows(found.constraint_forces));
  if (!mechanics.prescribed().empty()) {
    Vector imbalance = zero;
    mechanics.imbalance(t, q, v, found.accelerations, imbalance);
    for (const Index row : mechanics.prescribed())
      found.reactions[row] = imbalance[row] - found.constraint_forces[row];
  }
  for (const Index row : mechanics.massless())
    found.accelerations[row] = not_a_number<typename Form::Real>();
  return found;
}

}  // namespace detail

/// The accelerations and forces of a second-order or Lagrangian problem at a state. Throws RunError
/// if they are not determined.
template <class Problem, StateVector Vector>
Dynamics<Vector> dynamics_of(const Problem& problem, const Motion<Vector>& state,
                             const detail::TimeFor<Vector>& t = 0) {
  auto mechanics = detail::read_mechanics(problem, state);
  mechanics.classify(t, state.q, state.v);
  detail::ConstrainedInertia inertia(mechanics);
  return detail::find_dynamics(mechanics, inertia, t, state);
}

/// The same at each of the `times()` of a run.
template <class Problem, StateVector Vector>
auto dynamics_of(const Problem& problem, const Solution<Vector>& run) {
  const auto last = detail::halves_of(run.last_state());
  auto mechanics = detail::read_mechanics(problem, last);
  mechanics.classify(run.last_time(), last.q, last.v);
  detail::ConstrainedInertia inertia(mechanics);
  std::vector<Dynamics<decltype(last.q)>> all;
  for (const Vector& y : run.states())
    all.push_back(
        detail::find_dynamics(mechanics, inertia, run.times()[all.size()], last.split(y)));
  return all;
}

/// The kinetic and potential energy of a second-order problem, or v . dL/dv - L of a Lagrangian
/// one.
template <class Problem, StateVector Vector>
typename Vector::Scalar total_energy(const Problem& problem, const Motion<Vector>& state,
                                     const detail::TimeFor<Vector>& t = 0) {
  return detail::read_mechanics(problem, state).energy(t, state.q, state.v);
}

/// The same at a state of a run, or the energy of a gradient problem.
template <class Problem, detail::DenseMatrix State>
typename State::Scalar total_energy(const Problem& problem, const State& y,
                                    const detail::TimeFor<State>& t = 0) {
  using Vector = typename State::PlainObject;
  if constexpr (GradientProblem<Problem, Vector>) {
    return detail::GradientForm<std::reference_wrapper<const Problem>, Vector>(std::cref(problem),
                                                                               y.size())
        .energy()(Vector(y));
  } else {
    return total_energy(problem, detail::halves_of(y), t);
  }
}

}  // namespace marcher
