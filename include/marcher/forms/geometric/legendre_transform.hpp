#pragma once

#include <marcher/core/pseudo_random.hpp>
#include <marcher/forms/geometric/lagrangian_view.hpp>
#include <marcher/nonlinear/root_finder.hpp>

namespace marcher::detail {

/// A root finder for equations made of a Lagrangian view's derivatives.
template <class View, StateVector Vector>
using LagrangianRootFinder = RootFinder<
    Vector, SolverChoiceOf<typename View::Model>,
    DerivedTangent<Vector, View::template takes<Dual<
                               ScalarOf<Vector>, is_small_vector<Vector> ? Vector::RowsAtCompileTime
                                                                         : sparse_directions>>>>;

/// Finds the velocities that belong to momenta. A variable without inertia has no momentum; its
/// velocity is the one at which its forces balance.
template <class View>
class LegendreTransform {
 public:
  using Vector = typename View::Half;
  using Real = typename View::Real;
  using Time = typename View::Time;

  LegendreTransform(const View& view, Index size)
      : finder_(size, chooser_of(view.model())),
        has_inertia_(filled<decltype(has_inertia_)>(size, true)),
        base_(zeros<Vector>(size)),
        guess_(base_) {}

  /// Finds the variables whose momentum is zero at (q, v) and at an arbitrary point nearby.
  void find_inertia(const View& view, const Time& t, const Vector& q, const Vector& v, Vector& p) {
    auto&& rate = borrow<Vector>(view.scratch(), q.size());
    auto&& nearby = borrow<Vector>(view.scratch(), q.size());
    const auto moved = [](const ScalarOf<Vector>& x, Index key) -> ScalarOf<Vector> {
      return x + static_cast<Real>(pseudo_random(key) / 1024) * (x == 0 ? Real(1) : magnitude(x));
    };
    for (Index row = 0; row < q.size(); ++row) {
      base_[row] = moved(q[row], 2 * row);
      guess_[row] = moved(v[row], 2 * row + 1);
    }
    view.momentum(t, base_, guess_, nearby, rate);
    view.momentum(t, q, v, p, rate);
    for (Index row = 0; row < q.size(); ++row) has_inertia_[row] = nearby[row] != 0 || p[row] != 0;
    finder_.forget();
  }

  [[nodiscard]] bool has_inertia(Index row) const { return has_inertia_[row]; }

  /// v is the guess. A velocity that moves q by a rounding error in `step` counts as noise.
  Outcome solve(const View& view, const Time& t, const Real& step, const Vector& q, const Vector& p,
                Vector& v, Stats& stats) {
    using std::sqrt;
    const auto residual = [&]<StateVector State>(const State& x, State& result) {
      auto&& position = borrow<State>(view.scratch(), q.size());
      auto&& rate = borrow<State>(view.scratch(), q.size());
      lift(q, position);
      view.momentum(t, position, x, result, rate);
      for (Index row = 0; row < q.size(); ++row) {
        result[row] = has_inertia(row) ? result[row] - p[row] : rate[row];
      }
    };
    const Real rate = 64 * sqrt(epsilon<Real>()) / magnitude(step);
    for (Index row = 0; row < q.size(); ++row)
      base_[row] = magnitude(v[row]) + rate * magnitude(q[row]);
    guess_ = v;
    Outcome outcome = finder_.solve(residual, base_, guess_, v, stats);
    if (outcome.component >= 0) outcome.component += static_cast<int>(q.size());
    return outcome;
  }

 private:
  LagrangianRootFinder<View, Vector> finder_;
  Eigen::Matrix<bool, Vector::RowsAtCompileTime, 1> has_inertia_;
  Vector base_;
  Vector guess_;
};

}  // namespace marcher::detail
