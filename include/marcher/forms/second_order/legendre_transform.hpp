#pragma once

#include <marcher/forms/second_order/form.hpp>
#include <marcher/nonlinear/root_finder.hpp>
#include <marcher/problem/solver_choice.hpp>

namespace marcher::detail {

/// A root finder for equations that are generic in their scalar if the form is.
template <class Form, StateVector Unknowns>
using MechanicalRootFinder =
    RootFinder<Unknowns, SolverChoiceOf<typename Form::Model>,
               DerivedTangent<Unknowns, Form::template is_automatic<Unknowns>()>>;

/// Finds the velocities that belong to momenta, up to the impulse that makes them meet the
/// constraints. A massless unknown has no momentum; its velocity is the one at which its forces
/// balance.
template <class Form>
class LegendreTransform {
 public:
  using Vector = typename Form::Vector;
  using Real = typename Form::Real;
  using Time = typename Form::Time;

  explicit LegendreTransform(const Form& mechanics)
      : x_(zeros<Joined>(mechanics.size() + mechanics.constraint_count())),
        base_(x_),
        guess_(x_),
        drift_(x_),
        finder_(x_.size(), chooser_of(mechanics.model()), mechanics.constraint_count()) {}

  void forget() { finder_.forget(); }

  /// v is the guess, and right where it is prescribed. A velocity that moves q by a rounding error
  /// in `step` counts as noise.
  Outcome solve(const Form& mechanics, const Time& t, const Real& step, const Vector& q,
                const Vector& p, Vector& v, Stats& stats) {
    using std::sqrt;
    const Index size = q.size();
    if constexpr (Form::is_constrained) {
      auto&& still = borrow<Vector>(mechanics.scratch(), size);
      set_zero(still);
      finder_.set_grain(mechanics.grain() / magnitude(step));
      normals_.clear();
      mechanics.constraints().list_normals(t, q, normals_);
      mechanics.constraints().find_rates(t, q, still, drift_.data() + size);
    }
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      using Part = Rebound<Vector, ScalarOf<State>>;
      auto&& position = borrow<Part>(mechanics.scratch(), size);
      auto&& velocity = borrow<Part>(mechanics.scratch(), size);
      auto&& momentum = borrow<Part>(mechanics.scratch(), size);
      auto&& rate = borrow<Part>(mechanics.scratch(), size);
      lift(q, position);
      take_rows(x, 0, velocity);
      if (mechanics.massless().empty()) {
        mechanics.momentum(t, position, velocity, momentum);
      } else {
        mechanics.momentum(t, position, velocity, momentum, rate);
      }
      lift(drift_, result);
      for (Index row = 0; row < size; ++row)
        result[row] = mechanics.is_massless(row) ? rate[row] : momentum[row] - p[row];
      normals_.add_transposed_product(x.data() + size, result.data());
      normals_.add_product(x.data(), result.data() + size);
      for (const Index unknown : mechanics.prescribed()) result[unknown] = x[unknown] - v[unknown];
    };
    const Real rate = 64 * sqrt(epsilon<Real>()) / magnitude(step);
    for (Index row = 0; row < size; ++row)
      base_[row] = magnitude(v[row]) + rate * magnitude(q[row]);
    lift(v, guess_);
    x_ = guess_;
    Outcome outcome = finder_.solve(residual, base_, guess_, x_, stats);
    for (const Index unknown : mechanics.prescribed()) x_[unknown] = v[unknown];
    take_rows(x_, 0, v);
    if (outcome.component >= 0)
      outcome.component =
          outcome.component < size ? outcome.component + static_cast<int>(size) : -1;
    return outcome;
  }

 private:
  using Joined = Extended<Vector, Form::fixed_constraints>;

  Joined x_;
  Joined base_;
  Joined guess_;
  Joined drift_;  // dg/dt at rest, in the last rows
  Pieces<ScalarOf<Vector>> normals_;
  MechanicalRootFinder<Form, Joined> finder_;
};

}  // namespace marcher::detail
