#pragma once

#include <vector>

#include <marcher/core/tuning.hpp>
#include <marcher/forms/higher_index/stage_newton.hpp>
#include <marcher/linear/pivoting_factors.hpp>

namespace marcher::detail {

/// Moves a state onto all constraints, hidden ones too. Each stage solves with the whole leading
/// matrix, and zeros for the equations that are still to come. So the state moves as an impulse of
/// the constraints' own forces would move it, whatever the units.
template <RealNumber Real>
class Projection {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Matrix = Eigen::SparseMatrix<Real>;
  using Time = TimeOf<Real>;

  explicit Projection(const DerivativeArray<Real>& array)
      : newton_(array), row_scales_(zeros<Vector>(array.count())), work_(row_scales_) {}

  /// From afar, at a restart.
  Outcome jump(DerivativeArray<Real>& array, const Time& t, Vector& state) {
    const Outcome outcome = solve_stages(array, t, Distance::far, state);
    if (!outcome.ok()) return outcome;
    return renew(array, t, state);
  }

  /// After a step. The determinant changes its sign only at a singular point, where the solution
  /// may end or branch.
  Outcome follow(DerivativeArray<Real>& array, const Time& t, Vector& state) {
    if (const Outcome outcome = renew(array, t, state); !outcome.ok()) return outcome;
    if (factors_.has_positive_determinant() != was_positive_)
      return Outcome::failure(Fault::singular_matrix);
    return solve_stages(array, t, Distance::near, state);
  }

  /// Makes the state of the last `jump` the one that steps go on from.
  void anchor() { was_positive_ = factors_.has_positive_determinant(); }
  /// Makes it the one that `find_dependent` compares with.
  void remember(const DerivativeArray<Real>& array) { first_ = array.leading(); }

  /// The derivative of the state of the last `jump`. That of the leading derivatives is one more
  /// stage, and is left zero if the model cannot give it.
  void find_slope(DerivativeArray<Real>& array, const Time& t, const Vector& state, Vector& slope) {
    set_zero(work_);
    if (array.structure().length < array.model().longest) {
      array.evaluate(t, state, 1);
      for (int equation = 0; equation < array.count(); ++equation) {
        work_[equation] =
            -array.residual(equation, array.offsets().of_equations[equation] + 1, state);
      }
      Direction{*this, array}.solve(work_);
      if (!all_finite(work_)) set_zero(work_);
    }
    array.for_each_place([&](int unknown, int order, Index place) {
      slope[place] = order < array.offsets().of_unknowns[unknown]
                         ? state[array.place(unknown, order + 1)]
                         : work_[unknown];
    });
  }

  /// The equations in a combination whose row of the matrix has all but vanished since `remember`,
  /// if there is one. It is the leading left eigenvector of the two matrices.
  [[gnu::cold]] std::vector<int> find_dependent(DerivativeArray<Real>& array, const Time& t,
                                                const Vector& state) {
    if (!renew(array, t, state).ok()) return {};
    PivotingFactors<Real, false> transposed_factors;
    if (!transposed_factors.factor(transposed(matrix_))) return {};
    const Matrix first = transposed(first_);
    Vector weights = work_;
    for (Index row = 0; row < weights.size(); ++row)
      weights[row] = static_cast<Real>(pseudo_random(row) - 1.4);
    Real growth = 0;
    for (int round = 0; round < 4; ++round) {
      scale_entries(weights, row_scales_);
      multiply(first, weights, work_);
      transposed_factors.solve(work_);
      growth = work_.cwiseAbs().maxCoeff();
      weights = work_ / growth;
    }
    std::vector<int> equations;
    for (int row = 0; row < weights.size() && growth > tuning::singular_fall; ++row) {
      if (magnitude(weights[row]) * tuning::singular_fall > 1) equations.push_back(row);
    }
    return equations;
  }

 private:
  struct Direction {
    bool factor(const Vector& state) {
      array.weigh(0, state, self.row_scales_);
      for (Real& scale : self.row_scales_) scale = 1 / scale;
      self.matrix_ = array.leading();
      for_each_entry(self.matrix_,
                     [&](Index row, Index, Real& entry) { entry *= self.row_scales_[row]; });
      return all_finite(self.matrix_) && self.factors_.factor(self.matrix_);
    }
    void solve(Vector& x) {
      scale_entries(x, self.row_scales_);
      self.factors_.solve(x);
    }

    Projection& self;
    DerivativeArray<Real>& array;
  };

  Outcome renew(DerivativeArray<Real>& array, const Time& t, const Vector& state) {
    if (const int broken = array.linearise(t, state); broken >= 0)
      return Outcome::failure(Fault::unsuitable_problem, broken);
    return Direction{*this, array}.factor(state) ? Outcome{}
                                                 : Outcome::failure(Fault::singular_matrix);
  }

  Outcome solve_stages(DerivativeArray<Real>& array, const Time& t, Distance distance,
                       Vector& state) {
    Direction direction{*this, array};
    array.evaluate(t, state);
    Outcome outcome;
    for (int stage = array.first_stage(); stage <= 0 && outcome.ok(); ++stage)
      outcome = newton_.solve(array, t, stage, distance, direction, state);
    return outcome;
  }

  StageNewton<Real> newton_;
  PivotingFactors<Real, false> factors_;
  Matrix matrix_;
  Matrix first_;
  Vector row_scales_;
  Vector work_;
  bool was_positive_ = true;
};

}  // namespace marcher::detail
