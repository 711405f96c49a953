#pragma once

#include <marcher/autodiff/sparse_jacobian.hpp>
#include <marcher/linear/linear_solver.hpp>
#include <marcher/linear/small_inverse.hpp>
#include <marcher/problem/solver_choice.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// Gives an implicit stepper a Jacobian to size its matrices by, so that steps allocate nothing.
/// A failure here shows again in the first step.
template <AnySystem System, StateVector Vector>
void linearise_for_restart(System& system, const Step<typename System::Time>& step, const Vector& y,
                           const Vector& slope) {
  static_assert(!is_complex<typename Vector::Scalar>,
                "marcher: implicit methods need a real state; use an explicit method, or split the "
                "state into real and imaginary parts");
  if (system.jacobian_age() == 0) return;
  static_cast<void>(system.linearise_for_solves(step.at(0), y, slope,
                                                static_cast<typename System::Real>(step.size)));
}

/// The factors of W = alpha M - J for a small problem. `Number` is the state's scalar, or a complex
/// number made of it.
template <AnySystem System, ScalarNumber Number>
class SmallIterationMatrix {
 public:
  using Vector = Rebound<typename System::Vector, Number>;

  explicit SmallIterationMatrix(System& /*system*/) {}

  void prepare(System& system) { system.stats().linear_solver = "dense"; }

  /// Returns false if W is singular.
  bool factor(System& system, const Number& alpha) {
    ++system.stats().factorisations;
    const Scalar* const jacobian = system.jacobian().data();
    if constexpr (!System::is_plain) scale_ = system.row_scale();
    return factors_
        .factor_entries([&](Index row, Index column) __attribute__((always_inline))->Number {
          const Index entry = row + column * size;
          if constexpr (System::is_plain) {
            return row == column ? Number(alpha - jacobian[entry]) : Number(-jacobian[entry]);
          } else {
            return (alpha * system.mass().data()[entry] - jacobian[entry]) *
                   Scalar(scale_.data()[row]);
          }
        });
  }

  [[gnu::always_inline]] void solve(System& system, Vector& x) {
    ++system.stats().linear_solves;
    if constexpr (!System::is_plain) {
      for (int row = 0; row < size; ++row) x.data()[row] *= Scalar(scale_.data()[row]);
    }
    factors_.solve(x);
  }

 private:
  using Scalar = typename System::Scalar;
  static constexpr int size = Vector::RowsAtCompileTime;

  typename SmallSolverFor<Number, size>::type factors_;
  RealVectorOf<typename System::Vector> scale_ = filled<decltype(scale_)>(size, 1);
};

/// The same for any other problem, with the linear solver that the problem names or that suits it.
template <AnySystem System, ScalarNumber Number>
class SparseIterationMatrix {
 public:
  using Vector = Rebound<typename System::Vector, Number>;

  explicit SparseIterationMatrix(System& system)
      : solver_(make_solver(system.model())), matrix_(system.size(), system.size()) {}

  /// Follows the patterns of J and M. Allocates only when one of them has grown.
  void prepare(System& system) {
    if (is_prepared(system)) return;
    matrix_ = widened(matrix_, band_pattern({}, system.size()));
    matrix_ = widened(matrix_, rows_by_column(system.jacobian()));
    if constexpr (!System::is_plain) {
      matrix_ = widened(matrix_, rows_by_column(system.mass()));
      mass_slots_ = slots_of(system.mass());
      scale_ = system.row_scale();
    } else {
      Eigen::SparseMatrix<Scalar> identity(system.size(), system.size());
      identity.setIdentity();
      mass_slots_ = slots_of(identity);
    }
    jacobian_slots_ = slots_of(system.jacobian());
    if constexpr (!std::same_as<Vector, decltype(spare_)>) spare_.resize(system.size());
    if constexpr (requires { solver_.analyse(matrix_); }) solver_.analyse(matrix_);
    system.stats().linear_solver = "custom";
    if constexpr (requires { solver_.kind(); }) system.stats().linear_solver = solver_.kind();
  }

  /// Returns false if W is singular.
  bool factor(System& system, const Number& alpha) {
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
    for (Index entry = 0; entry < mass_slots_.size(); ++entry) {
      if constexpr (System::is_plain) {
        values[mass_slots_[entry]] += alpha;
      } else {
        values[mass_slots_[entry]] += alpha * system.mass().valuePtr()[entry];
      }
    }
    if constexpr (is_scaled) {
      scale_ = system.row_scale();
      for_each_entry(matrix_,
                     [&](Index row, Index, Number& entry) { entry *= Scalar(scale_[row]); });
    }
    return solver_.factor(matrix_);
  }

  void solve(System& system, Vector& x) {
    ++system.stats().linear_solves;
    if constexpr (is_scaled) {
      for (Index row = 0; row < x.size(); ++row) x.data()[row] *= Scalar(scale_.data()[row]);
    }
    on_dynamic(x, spare_, [this](auto& vector) { solve_or_spoil<Number>(solver_, vector); });
  }

 private:
  using Scalar = typename System::Scalar;
  using Model = typename System::Model;

  static auto make_solver(const Model& model) {
    return make_linear_solver<Number>([&] { return linear_solver_of(model); });
  }
  using Solver = decltype(make_solver(std::declval<const Model&>()));

  /// A user's solver gets the matrix as it is, with any symmetry intact.
  static constexpr bool is_scaled =
      !System::is_plain && std::derived_from<SolverChoiceOf<Model>, BuiltIn>;

  [[nodiscard]] bool is_prepared(const System& system) const {
    Index mass_entries = system.size();
    if constexpr (!System::is_plain) mass_entries = system.mass().nonZeros();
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

  Solver solver_;
  Eigen::SparseMatrix<Number> matrix_;
  Eigen::VectorXi jacobian_slots_;
  Eigen::VectorXi mass_slots_;
  RealVectorOf<typename System::Vector> scale_;
  Eigen::VectorX<Number> spare_;
};

template <AnySystem System, ScalarNumber Number>
struct IterationMatrixFor {
  using Type = std::conditional_t<System::is_small, SmallIterationMatrix<System, Number>,
                                  SparseIterationMatrix<System, Number>>;
};

template <AnySystem System, ScalarNumber Number>
requires SolvesIteratively<typename System::Model>
struct IterationMatrixFor<System, Number> {
  using Type =
      typename LinearSolverOf<typename System::Model>::template IterationMatrix<System, Number>;
};

template <AnySystem System, ScalarNumber Number = typename System::Scalar>
using IterationMatrix = typename IterationMatrixFor<System, Number>::Type;

}  // namespace marcher::detail
