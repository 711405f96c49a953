#pragma once

#include <algorithm>
#include <vector>

#include <marcher/core/outcome.hpp>
#include <marcher/forms/discrete_gradient.hpp>

namespace marcher::detail {

/// Keeps the quadrature of a discrete gradient exact to rounding. A step that it does not resolve
/// is solved again with twice the points, and in the end with a difference quotient.
template <RealNumber Real>
class Refinement {
 public:
  static constexpr int most_points = GaussRule<Real>::most_points / 2;

  Refinement(GradientRule rule, int points)
      : least_points_(points),
        averaging_{rule, GaussRule<Real>(points)},
        finer_(finer_than(points)) {}

  [[nodiscard]] const Averaging<Real>& averaging() const { return averaging_; }
  [[nodiscard]] const Averaging<Real>& finer() const { return finer_; }

  /// Calls solve() until is_exact() holds for its result.
  Outcome run(auto&& solve, auto&& is_exact) {
    constexpr int patience = 16;
    if (++calm_steps_ > patience && points() > least_points_)
      use(std::max(points() / 2, least_points_));
    for (;;) {
      const Outcome outcome = solve();
      if (!outcome.ok() || averaging_.closes_gap || is_exact()) {
        if (averaging_.closes_gap) use(points());
        return outcome;
      }
      use(std::min(2 * points(), most_points), points() == most_points);
    }
  }

  /// Whether the discrete gradient that take(averaging, result) gives accounts for the change of
  /// its function.
  template <StateVector Vector>
  bool resolves(const ScalarOf<Vector>& first, const ScalarOf<Vector>& last, const Vector& from,
                const Vector& to, auto&& take, Vector& work) {
    return resolves(1, [&](const Averaging<Real>& averaging, Balance<Real>* balance) {
      take(averaging, work);
      *balance = Balance<Real>(first, last, work, from, to);
    });
  }

  /// The same for several, whose balances weigh(averaging, balances) sets. A change may be mere
  /// rounding, so a finer quadrature has the last word.
  bool resolves(Index count, auto&& weigh) {
    balances_.resize(static_cast<std::size_t>(2 * count));
    Balance<Real>* const present = balances_.data();
    const auto holds = [&](int multiple, auto&& other) {
      return std::all_of(present, present + count, [&](const Balance<Real>& balance) {
        return magnitude(Real(other(balance) - balance.work)) <=
               multiple * epsilon<Real>() * balance.scale;
      });
    };
    weigh(averaging_, present);
    if (holds(1, [](const Balance<Real>& balance) { return balance.change; })) return true;
    weigh(finer_, present + count);
    return holds(2, [&](const Balance<Real>& balance) { return (&balance)[count].work; });
  }

 private:
  [[nodiscard]] int points() const { return averaging_.points.size(); }

  /// It includes the ends of the step, since two rules that leave them out can miss the same kink.
  [[nodiscard]] Averaging<Real> finer_than(int count) const {
    return {averaging_.rule, GaussRule<Real>(2 * count, true), GaussRule<Real>(count / 4 + 2)};
  }

  void use(int count, bool closes_gap = false) {
    averaging_ = {
        .rule = averaging_.rule, .points = GaussRule<Real>(count), .closes_gap = closes_gap};
    if (closes_gap) averaging_.invariant_points = averaging_.points;
    finer_ = finer_than(count);
    calm_steps_ = 0;
  }

  int least_points_;
  Averaging<Real> averaging_;
  Averaging<Real> finer_;
  std::vector<Balance<Real>> balances_;
  int calm_steps_ = 0;
};

}  // namespace marcher::detail
