#pragma once

#include <marcher/autodiff/sparsity.hpp>
#include <marcher/problem/concepts.hpp>

namespace marcher::detail {

/// f(t, y) or F(t, y, y'), in any scalar.
template <bool Implicit, class Model, RealNumber Time, StateVector Vector>
[[gnu::always_inline]] inline void call_model(Model& model, const Time& t, const Vector& y,
                                              const Vector& slope, Vector& result) {
  if constexpr (Implicit) {
    call_residual(model, t, y, slope, result);
  } else {
    call_rhs(model, t, y, result);
  }
}

template <StateVector Vector>
struct Wide : std::type_identity<Unused> {};

template <StateVector Vector>
requires RealNumber<ScalarOf<Vector>>
struct Wide<Vector>
    : std::type_identity<Rebound<Vector, Dual<ScalarOf<Vector>, sparse_directions>>> {
};

/// The vector of dual numbers from which a sparse Jacobian is taken.
template <StateVector Vector>
using WideOf = typename Wide<Vector>::type;

/// A model of either general form, called indirectly.
template <StateVector Vector>
struct AnyModel {
  virtual void evaluate(const TimeFor<Vector>& t, const Vector& y, const Vector& slope,
                        Vector& result) = 0;
  /// Called only if the model takes dual numbers.
  virtual void evaluate(const TimeFor<Vector>& t, const WideOf<Vector>& y,
                        const WideOf<Vector>& slope, WideOf<Vector>& result) = 0;
};

/// That as a problem again, whose type is the same for all models of its kind.
template <StateVector Vector, bool Implicit, bool TakesDuals>
struct IndirectModel {
  template <class State>
  static constexpr bool takes = TakesDuals || std::same_as<State, Vector>;

  template <StateVector State>
  requires(!Implicit && takes<State>) void rhs(const TimeFor<Vector>& t, const State& y,
                                               State& f) const {
    model.evaluate(t, y, y, f);
  }
  template <StateVector State>
  requires(Implicit&& takes<State>) void residual(const TimeFor<Vector>& t, const State& y,
                                                  const State& slope, State& result) const {
    model.evaluate(t, y, slope, result);
  }

  AnyModel<Vector>& model;
};

}  // namespace marcher::detail
