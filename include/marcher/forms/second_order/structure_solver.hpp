#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include <marcher/forms/second_order/force_equations.hpp>
#include <marcher/nonlinear/root_finder.hpp>
#include <marcher/problem/solver_choice.hpp>

namespace marcher::detail {

/// Balances the forces of a linear structure with one solve, on factors of its constant matrix A.
/// If the other forces n(x) involve only a few unknowns u, those are found alone, from
/// u = d - Z (n(u) - n(guess)), where d solves for the guess and Z is the columns of A^-1 for u.
template <class Form>
class StructureSolver {
 public:
  using Vector = typename Form::Vector;
  using Equations = typename ForceEquations<Form, false>::At;

  explicit StructureSolver(const Form& mechanics)
      : assembly_(mechanics.size()),
        factors_(make_linear_solver<Scalar>(chooser_of(mechanics.model()))),
        solved_(zeros<Column>(mechanics.size())),
        first_(zeros<Vector>(mechanics.size())),
        last_(first_),
        trial_(first_),
        place_(filled<Eigen::VectorXi>(mechanics.size(), -1)) {}

  /// The matrices may have changed.
  void forget() { rate_ = 0; }

  /// Returns false, and leaves the guess in x, if it has no solution to offer.
  bool solve(const Equations& equations, Vector& x, Stats& stats) {
    if constexpr (has_rest) {
      if (!is_surveyed_) survey(equations, x);
      if (std::ssize(coupled_) > tuning::most_condensed_unknowns) return false;
    }
    if (!factor(equations, stats)) return false;
    const auto& own = equations.own;
    ++stats.evaluations;
    ++stats.newton_iterations;
    set_zero(trial_);
    if constexpr (has_rest) equations.nonlinear_part(x, first_);
    equations.add_linear_part(own.q.base, own.v.base, trial_);
    if constexpr (Form::is_driven)
      add_product(equations.mechanics.inertia().matrix(), 1, own.a.base, trial_);
    assign(solved_, Real(-1) * (rows(trial_) + first_));
    for (const Index unknown : equations.mechanics.prescribed()) solved_[unknown] = 0;
    substitute(solved_, stats);
    if (!all_finite(solved_)) return false;
    if constexpr (has_rest) {
      if (!add_rest(equations, x, stats)) return is_surveyed_ = false;
    }
    assign(x, solved_);
    return true;
  }

 private:
  using Scalar = typename Form::Scalar;
  using Real = typename Form::Real;
  using Column = Eigen::VectorX<Scalar>;
  static constexpr bool has_rest = Form::has_force || Form::has_potential || Form::has_elements;

  void substitute(Column& x, Stats& stats) {
    ++stats.linear_solves;
    stats.krylov_iterations += solve_or_spoil<Scalar>(factors_, x).count;
  }

  bool factor(const Equations& equations, Stats& stats) {
    const Real rate = equations.own.a.rate;
    if (!(magnitude(Real(rate - rate_)) <= Real(tuning::same_matrix) * rate)) {
      rate_ = rate;
      ++stats.jacobians;
      const auto& matrix = assembly_.sum([&](auto&& add) {
        equations.mechanics.supports().restrict_to_free(
            [&](auto&& keep) { equations.list_linear_part(keep); }, add);
      });
      if (!factored_.matches(matrix)) {
        ++stats.factorisations;
        is_regular_ = factors_.factor(matrix);
        stats.linear_solver = kind_of(factors_);
        factored_.keep(matrix);
        known_responses_ = 0;
      }
    }
    responses_.resize(coupled_.size(), solved_);
    for (; is_regular_ && known_responses_ < coupled_.size(); ++known_responses_) {
      Column& response = responses_[known_responses_];
      set_zero(response);
      response[coupled_[known_responses_]] = 1;
      substitute(response, stats);
    }
    return is_regular_;
  }

  /// Finds the unknowns that the other forces act on or depend on.
  [[gnu::noinline]] void survey(const Equations& equations, const Vector& x) {
    is_surveyed_ = true;
    equations.list_nonlinear_part(x, [&](Index row, Index column, const Scalar& /*entry*/) {
      for (const Index unknown : {row, column}) {
        if (place_[unknown] >= 0 || !equations.mechanics.supports().is_free(unknown)) continue;
        place_[unknown] = static_cast<int>(coupled_.size());
        coupled_.push_back(unknown);
      }
    });
    const Index count = std::ssize(coupled_);
    if (count == u_.size() || count > tuning::most_condensed_unknowns) return;
    u_ = base_ = start_ = zeros<Column>(count);
    finder_.emplace(count);
  }

  /// Corrects `solved_`. Returns false if that fails, or if the forces involve further unknowns.
  bool add_rest(const Equations& equations, const Vector& guess, Stats& stats) {
    const Index count = u_.size();
    const auto unknown = [&](Index index) { return coupled_.data()[index]; };
    const auto move_to = [&](const Column& u) -> const Vector& {
      for (Index index = 0; index < count; ++index) trial_[unknown(index)] = u[index];
      return trial_;
    };
    const auto residual = [&](const Column& u, Column& result) {
      equations.nonlinear_part(move_to(u), last_);
      for (Index i = 0; i < count; ++i) {
        result[i] = u[i] - solved_[unknown(i)];
        for (Index k = 0; k < count; ++k)
          result[i] += responses_.data()[k][unknown(i)] * (last_[unknown(k)] - first_[unknown(k)]);
      }
    };
    const auto tangent = [&](const Column& u, auto&& add) {
      for (Index i = 0; i < count; ++i) add(i, i, Scalar(1));
      equations.list_nonlinear_part(move_to(u), [&](Index row, Index column, const Scalar& entry) {
        if (place_[row] < 0 || place_[column] < 0) return;
        for (Index i = 0; i < count; ++i)
          add(i, place_[column], responses_.data()[place_[row]][unknown(i)] * entry);
      });
    };
    trial_ = guess;
    last_ = first_;
    if (count > 0) {
      for (Index index = 0; index < count; ++index) {
        start_[index] = guess[unknown(index)];
        base_[index] = equations.own.q.base[unknown(index)];
        u_[index] = solved_[unknown(index)];
      }
      Stats small;
      const bool is_solved = finder_->solve(residual, tangent, base_, start_, u_, small).ok();
      stats.evaluations += small.evaluations + 2;
      stats.newton_iterations += small.newton_iterations;
      if (!is_solved) return false;
      equations.nonlinear_part(move_to(u_), last_);
    }
    for (Index k = 0; k < count; ++k) {
      const Scalar force = last_[unknown(k)] - first_[unknown(k)];
      first_[unknown(k)] = last_[unknown(k)];
      set_rows(rows(solved_), [&, response = responses_.data()[k].data()](Index row) -> Scalar {
        return solved_.data()[row] - force * response[row];
      });
    }
    for (Index index = 0; index < count; ++index) solved_[unknown(index)] = u_[index];
    assign(trial_, solved_);
    equations.nonlinear_part(trial_, last_);
    for (const Index held : equations.mechanics.prescribed()) last_[held] = first_[held];
    return std::equal(last_.data(), last_.data() + last_.size(), first_.data());
  }

  Assembly<Eigen::SparseMatrix<Scalar>> assembly_;
  decltype(make_linear_solver<Scalar>(
      std::declval<Chooser<SolverChoiceOf<typename Form::Model>>>())) factors_;
  FactoredEntries<Scalar> factored_;
  Real rate_ = 0;
  Column solved_;
  Vector first_;  // the other forces at the guess
  Vector last_;
  Vector trial_;
  std::vector<Index> coupled_;
  Eigen::VectorXi place_;  // of each unknown among those, or -1
  std::vector<Column> responses_;
  std::size_t known_responses_ = 0;
  Column u_;
  Column base_;
  Column start_;
  std::optional<RootFinder<Column>> finder_;
  bool is_regular_ = false;
  bool is_surveyed_ = false;
};

}  // namespace marcher::detail
