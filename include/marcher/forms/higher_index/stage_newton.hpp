#pragma once

#include <algorithm>
#include <cmath>

#include <marcher/forms/higher_index/derivative_array.hpp>

namespace marcher::detail {

/// The way in which a stage's unknowns move. factor(state) takes the last leading matrix, and
/// solve(x) turns the residuals of the equations into corrections of the unknowns.
template <class Type, class Real>
concept StageDirection = requires(Type& direction, Eigen::VectorX<Real>& x) {
  { direction.factor(x) } -> std::same_as<bool>;
  direction.solve(x);
};

/// Whether a state is within a step's error of the solution, with factors that were taken there.
enum class Distance : bool { near, far };

/// Newton's method on one stage of a derivative array. A stage mixes values and derivatives, for
/// which the user has given no tolerance, so it is judged by its residuals against their terms.
template <RealNumber Real>
class StageNewton {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Time = TimeOf<Real>;

  explicit StageNewton(const DerivativeArray<Real>& array)
      : x_(zeros<Vector>(array.count())), residuals_(x_), units_(x_), base_(x_) {}

  /// A misfit that rounding explains, and one at which an iteration that has stalled may end.
  static Real tight() { return 16 * epsilon<Real>(); }
  static Real loose() {
    using std::pow;
    return pow(epsilon<Real>(), Real(0.6));
  }

  /// The array must have been evaluated at the state, and is so again after a success. A failure
  /// names an equation, and is `unsuitable_problem` if that has left the structure.
  Outcome solve(DerivativeArray<Real>& array, const Time& t, int stage, Distance distance,
                StageDirection<Real> auto& direction, Vector& state) {
    const bool is_far = distance == Distance::far;
    const int most_iterations = is_far ? 400 : 10;
    Misfit last;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      if (const int broken = is_far ? array.linearise(t, state) : -1; broken >= 0)
        return Outcome::failure(Fault::unsuitable_problem, broken);
      if (is_far || iteration == 0) array.weigh(stage, state, units_);
      const Misfit now = measure(array, stage, state);
      if (!is_finite(now.largest)) return Outcome::failure(Fault::non_finite_model, now.worst);
      if (now.largest <= (iteration == 0 ? epsilon<Real>() : tight())) return {};
      if (iteration > 0 && 2 * now.largest > last.largest) {
        if (now.nonlinear <= loose() && last.nonlinear <= loose()) return {};
        if (!is_far) break;
      }
      last = now;
      if (is_far && !direction.factor(state))
        return Outcome::failure(Fault::singular_matrix, now.worst);
      x_ = residuals_;
      direction.solve(x_);
      if (!all_finite(x_)) return Outcome::failure(Fault::singular_matrix, now.worst);
      if (!advance(array, t, stage, is_far ? &now : nullptr, state)) break;
    }
    return Outcome::failure(Fault::no_convergence, last.worst);
  }

 private:
  /// Residuals over their terms. A differentiated equation is linear in its stage's unknowns.
  struct Misfit {
    Real largest = 0;
    Real nonlinear = 0;
    Real squares = 0;
    int worst = 0;
  };

  Misfit measure(const DerivativeArray<Real>& array, int stage, const Vector& state) {
    Misfit misfit;
    for (int equation = 0; equation < array.count(); ++equation) {
      const int times = array.offsets().of_equations[equation] + stage;
      residuals_[equation] = times < 0 ? Real(0) : array.residual(equation, times, state);
      if (!is_finite(residuals_[equation]))
        return {infinity<Real>(), infinity<Real>(), infinity<Real>(), equation};
      const Real size = magnitude(residuals_[equation]) /
                        (units_[equation] + magnitude(residuals_[equation]) * epsilon<Real>());
      misfit.squares += size * size;
      if (times == 0) misfit.nonlinear = std::max(misfit.nonlinear, size);
      if (size <= misfit.largest) continue;
      misfit.largest = size;
      misfit.worst = equation;
    }
    return misfit;
  }

  /// Subtracts the correction, or with a misfit to improve on, as much of it as does that.
  bool advance(DerivativeArray<Real>& array, const Time& t, int stage, const Misfit* before,
               Vector& state) {
    constexpr int most_halvings = 40;
    array.for_each_in_stage(stage,
                            [&](int unknown, int, Index place) { base_[unknown] = state[place]; });
    Real damping = 1;
    for (int halving = 0; halving < most_halvings; ++halving, damping /= 2) {
      array.for_each_in_stage(stage, [&](int unknown, int, Index place) {
        state[place] = base_[unknown] - damping * x_[unknown];
      });
      array.evaluate(t, state);
      if (before == nullptr) return true;
      const Misfit after = measure(array, stage, state);
      const Real share = 1 - damping / 4;
      if (after.squares <= share * before->squares ||
          after.nonlinear <= std::max<Real>(loose(), share * before->nonlinear))
        return true;
    }
    return false;
  }

  Vector x_;
  Vector residuals_;
  Vector units_;
  Vector base_;
};

}  // namespace marcher::detail
