#pragma once

#include <utility>

#include <marcher/forms/second_order/view.hpp>

namespace marcher {

/// d/dt dL/dv - dL/dq = f: a type with a generic `lagrangian(q, v)`, started from a Motion.
template <class Problem, class Vector>
concept LagrangianProblem =
    StateVector<Vector> && detail::StatesLagrangian<detail::ModelOf<Problem>, Vector>;

namespace detail {

/// The Euler-Lagrange equations as an implicit problem in y = (q, v). The velocity of a variable
/// without inertia is an algebraic unknown.
template <class Problem, StateVector Half>
class LagrangianView final : public MotionView<Problem, Half, true> {
  using Base = MotionView<Problem, Half, true>;

 public:
  using Base::Base, Base::mechanics, Base::size;
  using typename Base::Form, typename Base::Time;

  template <StateVector State>
  requires(Form::template takes<ScalarOf<State>>()) void residual(const Time& t, const State& y,
                                                                  const State& slope,
                                                                  State& result) const {
    using Part = Rebound<Half, ScalarOf<State>>;
    auto&& q = borrow<Part>(mechanics().scratch(), size());
    auto&& v = borrow<Part>(mechanics().scratch(), size());
    auto&& a = borrow<Part>(mechanics().scratch(), size());
    auto&& excess = borrow<Part>(mechanics().scratch(), size());
    unstack(y, q, v);
    take_rows(slope, size(), a);
    mechanics().prescribe(t, q, v, a);
    if constexpr (Form::is_constrained) {
      if (this->linearise_at(t, q, v, excess))
        this->constrained_inertia().find_excess(mechanics(), t, q, v, a, excess);
    } else {
      mechanics().imbalance(t, q, v, a, excess);
    }
    for (const Index unknown : mechanics().prescribed())
      excess[unknown] = slope[size() + unknown] - a[unknown];
    for (Index row = 0; row < size(); ++row) {
      result[row] = slope[row] - v[row];
      result[size() + row] = excess[row];
    }
  }
};

template <class Problem, StateVector Half>
requires LagrangianProblem<Problem, Half>
struct Lowering<Problem, Motion<Half>> : MotionLowering<Half> {
  static LagrangianView<Problem, Half> view(Problem problem, const TimeFor<Half>& t0,
                                            const Stacked<Half>& state) {
    return {std::move(problem), t0, state};
  }
};

}  // namespace detail
}  // namespace marcher
