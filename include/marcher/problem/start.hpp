#pragma once

#include <concepts>
#include <utility>

#include <marcher/core/rows.hpp>
#include <marcher/core/text.hpp>
#include <marcher/problem/concepts.hpp>

namespace marcher {

/// The start of an implicit problem together with a guess for y'. Without it the guess is zero,
/// which serves unless F(t, y, y') = 0 has several solutions for y'.
template <StateVector Vector>
struct StateAndSlope {
  Vector state;
  Vector slope;
};

template <detail::DenseMatrix State, detail::DenseMatrix Slope>
StateAndSlope(State, Slope) -> StateAndSlope<typename State::PlainObject>;

namespace detail {

/// How a problem and its start become a problem of a general form and one flat vector. Each further
/// form specialises this, with
///
///     Vector                     the flat state;
///     state(start)               its first value;
///     slope(start)               optional, a guess for its derivative;
///     view(problem, t0, state)   the general problem. The start may follow as a fourth argument.
template <class Problem, class Start>
struct Lowering {
  static_assert(!std::same_as<Start, Start>,
                "marcher: the start is an Eigen column vector, or the aggregate of the problem's "
                "form, such as Motion{q0, v0}; a std::vector or std::array needs from_odeint");
};

template <class Problem, DenseMatrix Start>
struct Lowering<Problem, Start> {
  using Vector = typename Start::PlainObject;
  static_assert(StateVector<Vector>, "marcher: the initial state must be an Eigen column vector");
  static constexpr bool is_a_problem = GeneralProblem<Problem, Vector>;
  static_assert(is_a_problem,
                "marcher: a problem is a callable (t, y, f), or has `void rhs(t, y, f) const` or "
                "`void residual(t, y, yp, r) const`. Check the const, and that y and f accept the "
                "type of the initial state");

  static Vector state(const Start& start) { return start; }
  static Problem view(Problem problem, const TimeFor<Vector>& /*t0*/, const Vector& /*state*/) {
    return problem;
  }
};

template <class Problem, StateVector Vector>
struct Lowering<Problem, StateAndSlope<Vector>> : Lowering<Problem, Vector> {
  static Vector state(const StateAndSlope<Vector>& start) { return start.state; }
  static Vector slope(const StateAndSlope<Vector>& start) {
    if (start.slope.size() != start.state.size()) {
      refuse({"the initial slope has size ", start.slope.size(), ", but the state has size ",
              start.state.size()});
    }
    if (!all_finite(start.slope)) {
      refuse({"component ", first_non_finite(start.slope), " of the initial slope is not finite"});
    }
    return start.slope;
  }
};

template <class Problem, class Start>
concept Lowerable = requires {
  typename Lowering<Problem, Start>::Vector;
};

template <class Problem, class Start>
using StateOf = typename Lowering<Problem, Start>::Vector;

template <class Problem, class Start>
StateOf<Problem, Start> slope_guess(const Start& start) {
  if constexpr (requires { Lowering<Problem, Start>::slope(start); }) {
    return Lowering<Problem, Start>::slope(start);
  } else {
    return zeros<StateOf<Problem, Start>>(Lowering<Problem, Start>::state(start).size());
  }
}

/// The lowering that keeps a problem's fields apart, with the same flat state.
template <class Problem, class Start>
struct PartitionedLowering {
  static_assert(!std::same_as<Start, Start>,
                "marcher: HalfExplicit, Monolithic and Staggered need CoupledFields or "
                "semi_explicit, and a start of FieldValues");
};

/// The lowering for a method that can take algebraic equations.
template <class Problem, class Start>
struct DaeLowering : Lowering<Problem, Start> {};

template <class Problem, class Start, bool Partitions, bool TakesDae>
using LoweringFor = std::conditional_t<
    Partitions, PartitionedLowering<Problem, Start>,
    std::conditional_t<TakesDae, DaeLowering<Problem, Start>, Lowering<Problem, Start>>>;

template <class Chosen, class Problem, class Start>
auto make_view(Problem problem, const Start& start, const TimeFor<StateOf<Problem, Start>>& t0,
               const StateOf<Problem, Start>& state) {
  if constexpr (requires { Chosen::view(std::move(problem), t0, state, start); }) {
    return Chosen::view(std::move(problem), t0, state, start);
  } else {
    return Chosen::view(std::move(problem), t0, state);
  }
}

template <class Problem, class Start, bool Partitions = false, bool TakesDae = false>
using LoweredProblem = decltype(make_view<LoweringFor<Problem, Start, Partitions, TakesDae>>(
    std::declval<Problem>(), std::declval<const Start&>(), {},
    std::declval<const StateOf<Problem, Start>&>()));

}  // namespace detail
}  // namespace marcher
