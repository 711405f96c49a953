#pragma once

#include <marcher/autodiff/sparse_jacobian.hpp>
#include <marcher/core/tuning.hpp>
#include <marcher/linear/linear_solver.hpp>
#include <marcher/system/equations.hpp>

namespace marcher::detail {

/// The factors of W = alpha M - J, by the linear solver that the problem names or that suits it.
template <StateVector State, class Number, class Choice>
class SparseIterationMatrix final : public ShiftedSolver<State, Number> {
 public:
  using System = VirtualSystem<State>;
  using Vector = Rebound<State, Number>;

  SparseIterationMatrix(System& system, const Chooser<Choice>& choose)
      : solver_(make_linear_solver<Number>(choose)), matrix_(system.size(), system.size()) {}

  /// Follows the patterns of J and M. Allocates only when one of them has grown.
  void prepare(System& system) override {
    if (is_prepared(system)) return;
    matrix_ = widened(matrix_, band_pattern({}, system.size()));
    matrix_ = widened(matrix_, rows_by_column(system.jacobian()));
    if (!system.is_plain()) {
      matrix_ = widened(matrix_, rows_by_column(system.mass()));
      mass_slots_ = slots_of(system.mass());
    } else {
      Eigen::SparseMatrix<Scalar> identity(system.size(), system.size());
      identity.setIdentity();
      mass_slots_ = slots_of(identity);
    }
    if (may_scale) scale_ = system.row_scale();
    jacobian_slots_ = slots_of(system.jacobian());
    if constexpr (!std::same_as<Vector, decltype(spare_)>) spare_.resize(system.size());
    analyse_pattern(solver_, matrix_);
    report(system);
    is_new_ = true;
  }

  bool factor(System& system, const Number& alpha) override {
    ++system.stats().factorisations;
    prepare(system);
    Number* const values = matrix_.valuePtr();
    const Scalar* const jacobian = system.jacobian().valuePtr();
    if (jacobian_slots_.size() == matrix_.nonZeros()) {
      set_rows(entries(matrix_), [&](Index entry) -> Number { return -jacobian[entry]; });
    } else {
      set_zero(matrix_);
      for (Index entry = 0; entry < jacobian_slots_.size(); ++entry) {
        values[jacobian_slots_[entry]] = -jacobian[entry];
      }
    }
    if (system.is_plain()) {
      for (const int slot : mass_slots_) values[slot] += alpha;
    } else {
      const Scalar* mass = system.mass().valuePtr();
      for (const int slot : mass_slots_) values[slot] += alpha * *mass++;
    }
    is_scaled_ = may_scale && !(system.is_plain() && is_even(system.row_scale()));
    if (is_scaled_) {
      scale_ = system.row_scale();
      const int* const row_of = matrix_.innerIndexPtr();
      const auto* const scale = scale_.data();
      set_rows(entries(matrix_),
               [&](Index entry) -> Number { return values[entry] * Scalar(scale[row_of[entry]]); });
    }
    const bool is_regular = solver_.factor(matrix_);
    // A sparse solver knows its fill only now.
    if (std::exchange(is_new_, false)) report(system);
    return is_regular;
  }

  void solve(System& system, Vector& x) override {
    ++system.stats().linear_solves;
    if (is_scaled_) scale_entries(x, scale_);
    on_dynamic(x, spare_, [&](auto& vector) {
      system.stats().krylov_iterations += solve_or_spoil<Number>(solver_, vector).count;
    });
  }

 private:
  using Scalar = ScalarOf<State>;

  /// A user's solver gets the matrix as it is, with any symmetry intact.
  static constexpr bool may_scale = std::derived_from<Choice, BuiltIn>;

  void report(System& system) const {
    system.stats().linear_solver = kind_of(solver_);
    if constexpr (!is_complex<Number>) system.set_linear_costs(costs_of(solver_, matrix_));
  }

  /// Whether the factors are so alike that they would hardly change a pivot.
  static bool is_even(const RealVectorOf<State>& scale) {
    using Real = RealOf<Scalar>;
    const Real low = scale[0] / tuning::even_scales;
    const Real high = scale[0] * tuning::even_scales;
    return sum_rows<Real>(
               rows(scale), [&](Index row) __attribute__((always_inline))->Real {
                 const Real factor = scale.data()[row];
                 return std::max<Real>(std::max<Real>(low - factor, factor - high), 0);
               }) == 0;
  }

  [[nodiscard]] bool is_prepared(const System& system) const {
    const Index mass_entries = system.is_plain() ? system.size() : system.mass().nonZeros();
    return matrix_.nonZeros() > 0 && mass_entries == mass_slots_.size() &&
           system.jacobian().nonZeros() == jacobian_slots_.size();
  }

  /// Where each stored entry of `part` lies among those of W.
  [[nodiscard]] Eigen::VectorXi slots_of(const Eigen::SparseMatrix<Scalar>& part) const {
    Eigen::VectorXi slots(part.nonZeros());
    Index entry = 0;
    for (Index column = 0; column < part.cols(); ++column) {
      int slot = matrix_.outerIndexPtr()[column];
      for_each_in_column(part, column, [&](Index row, const Scalar&) {
        while (matrix_.innerIndexPtr()[slot] < row) ++slot;
        slots[entry++] = slot;
      });
    }
    return slots;
  }

  decltype(make_linear_solver<Number>(std::declval<Chooser<Choice>>())) solver_;
  Eigen::SparseMatrix<Number> matrix_;
  Eigen::VectorXi jacobian_slots_;
  Eigen::VectorXi mass_slots_;
  RealVectorOf<State> scale_;
  Eigen::VectorX<Number> spare_;
  bool is_scaled_ = false;
  bool is_new_ = true;  // the pattern
};

}  // namespace marcher::detail
