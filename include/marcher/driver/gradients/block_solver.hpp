#pragma once

#include <marcher/linear/assembly.hpp>
#include <marcher/linear/pivoting_factors.hpp>
#include <marcher/system/sparse_iteration_matrix.hpp>

namespace marcher::detail {

/// Passes the entries of alpha M to add(row, column, value).
template <AnySystem System, ScalarNumber Number>
void list_mass(const System& system, const Number& alpha, auto&& add) {
  if (!system.is_plain()) return list_entries(system.mass(), alpha, add);
  for (Index row = 0; row < system.size(); ++row) add(row, row, alpha);
}

/// The same for the terms of alpha M - J.
template <AnySystem System, ScalarNumber Number>
void list_shifted(const System& system, const Number& alpha, auto&& add) {
  list_mass(system, alpha, add);
  list_entries(system.jacobian(), Number(-1), add);
}

/// Solves for a state and its derivatives in `count` directions, with the factors of the state's
/// own matrix alone (Maly and Petzold 1996). A few take the solver that the model has. Many go
/// through sparse factors side by side.
template <ScalarNumber Number>
class BlockSolver final : public ShiftedSolver<Eigen::VectorX<RealOf<Number>>, Number> {
 public:
  using Reals = Eigen::VectorX<RealOf<Number>>;
  using System = VirtualSystem<Reals>;
  using Vector = Eigen::VectorX<Number>;

  BlockSolver(System& base, std::size_t number, Index count, bool is_side_by_side)
      : base_(base),
        own_(base.template solver<Number>(number)),
        count_(count),
        part_(base.size()),
        matrix_(base.size()),
        is_side_by_side_(is_side_by_side) {}

  void prepare(System& system) override {
    own_.prepare(base_);
    const auto blocks = static_cast<double>(1 + count_);
    system.set_linear_costs({base_.costs().factor, blocks * base_.costs().solve});
    system.stats().linear_solver = is_side_by_side_ ? "sparse" : base_.stats().linear_solver;
  }

  bool factor(System& system, const Number& alpha) override {
    ++system.stats().factorisations;
    if (!is_side_by_side_) return own_.factor(base_, alpha);
    scales_ = base_.row_scale();
    return factors_.factor(matrix_.sum([&](auto&& add) {
      list_shifted(base_, alpha, [&](Index row, Index column, const Number& entry) {
        add(row, column, scales_[row] * entry);
      });
    }));
  }

  void solve(System& system, Vector& x) override {
    ++system.stats().linear_solves;
    const Index size = base_.size();
    Number* const derivatives = x.data() + size;
    if (!is_side_by_side_) {
      solve_strided(x.data(), 1);
      for (Index direction = 0; direction < count_; ++direction)
        solve_strided(derivatives + direction, count_);
      return;
    }
    for (Index row = 0; row < size; ++row) {
      const double scale = scales_[row];
      x.data()[row] *= scale;
      for (Index direction = 0; direction < count_; ++direction)
        derivatives[row * count_ + direction] *= scale;
    }
    factors_.solve_many(x.data(), 1);
    factors_.solve_many(derivatives, count_);
  }

 private:
  void solve_strided(Number* x, Index stride) {
    for (Index row = 0; row < part_.size(); ++row) part_.data()[row] = x[row * stride];
    own_.solve(base_, part_);
    for (Index row = 0; row < part_.size(); ++row) x[row * stride] = part_.data()[row];
  }

  System& base_;
  ShiftedSolver<Reals, Number>& own_;
  Index count_;
  Vector part_;
  Reals scales_;
  Assembly<Eigen::SparseMatrix<Number>> matrix_;
  PivotingFactors<Number> factors_;
  bool is_side_by_side_;
};

}  // namespace marcher::detail
