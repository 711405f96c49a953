#pragma once

#include <boost/numeric/odeint/util/unwrap_reference.hpp>
#include <utility>
#include <vector>

#include <marcher/interop/odeint/state.hpp>
#include <marcher/problem/start.hpp>

namespace marcher {
namespace detail {

/// The system behind any std::ref or boost::ref.
template <class Holder>
using Unwrapped = typename boost::numeric::odeint::unwrap_reference<Holder>::type;

template <class Holder, class State>
concept TakesOdeintState = std::invocable < Unwrapped<Holder>
&, const State&, State&, TimeOf < typename State::value_type >> ;

/// A system (x, dxdt, t) as a first-order problem. Its signature is not generic, whatever the
/// system's is: code that was written for Odeint has never promised to take dual numbers.
template <std::move_constructible Holder, OdeintState State, StateVector Vector>
struct OdeintProblem {
  static_assert(TakesOdeintState<Holder, State>,
                "marcher: an Odeint system is a callable (x, dxdt, t) that takes the state's type");

  void operator()(const TimeFor<Vector>& t, const Vector& y, Vector& f) {
    copy_state(y, x);
    // Odeint's dxdt starts as zeros, and its systems rely on that for the entries they leave out.
    for (decltype(dxdt.size()) row = 0; row < dxdt.size(); ++row) dxdt[row] = 0;
    Unwrapped<Holder>& callable = system;
    callable(std::as_const(x), dxdt, t);
    copy_state(dxdt, f);
  }

  Holder system;
  State x;
  State dxdt = x;
};

template <std::move_constructible Holder>
struct FromOdeint {
  Holder system;
};

template <class Holder, OdeintState Start>
struct Lowering<FromOdeint<Holder>, Start> {
  using Vector = VectorFor<Start>;

  static Vector state(const Start& start) { return state_from<Vector>(start); }
  static auto view(FromOdeint<Holder> problem, const TimeFor<Vector>& /*t0*/, const Vector& /*y*/,
                   const Start& start) {
    return OdeintProblem<Holder, Start, Vector>{std::move(problem.system), start};
  }
};

/// With an Eigen vector for a start, the system gets a std::array if it takes one of that size.
template <class Holder, OdeintState Start>
requires StateVector<Start>
struct Lowering<FromOdeint<Holder>, Start> {
  using Vector = Start;

  static Vector state(const Start& start) { return start; }
  static auto view(FromOdeint<Holder> problem, const TimeFor<Vector>& /*t0*/, const Vector& y) {
    using State = decltype(choose_state());
    return OdeintProblem<Holder, State, Vector>{std::move(problem.system), state_from<State>(y)};
  }

 private:
  static auto choose_state() {
    using Scalar = typename Vector::Scalar;
    if constexpr (requires {
                    requires Vector::RowsAtCompileTime >
                    0;
                    requires TakesOdeintState<
                        Holder, std::array<Scalar, std::size_t{Vector::RowsAtCompileTime}>>;
                  }) {
      return std::array<Scalar, Vector::RowsAtCompileTime>{};
    } else if constexpr (TakesOdeintState<Holder, std::vector<Scalar>>) {
      return std::vector<Scalar>{};
    } else {
      return Vector{};
    }
  }
};

}  // namespace detail

/// An Odeint system (x, dxdt, t) as a problem for `solve`, whose start may then be a std::vector or
/// a std::array too. Its derivatives are taken by differences.
template <std::move_constructible System>
detail::FromOdeint<System> from_odeint(System system) {
  return {std::move(system)};
}

}  // namespace marcher
