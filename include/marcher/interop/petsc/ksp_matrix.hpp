#pragma once

#include <petscksp.h>

#include <limits>
#include <vector>

#include <marcher/interop/petsc/halo.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// Solves with W = alpha I - J by a KSP. A complex system goes in real form, with real and
/// imaginary parts alternating as they do in memory.
template <class System, ScalarNumber Number>
class KspMatrix final : public ShiftedSolver<Eigen::VectorXd, Number> {
 public:
  using Vector = Eigen::VectorX<Number>;
  using Any = VirtualSystem<Eigen::VectorXd>;

  KspMatrix(Any& system, const auto& /*choose*/) : right_side_(system.size()) {
    MPI_Comm ranks = static_cast<System&>(system).model().ranks()->handle();
    KSP solver = nullptr;
    check_petsc(KSPCreate(ranks, &solver));
    solver_.reset(solver);
    for (auto* const owner : {&right_, &result_}) {
      Vec shell = nullptr;
      check_petsc(VecCreateMPIWithArray(ranks, 1, length(), PETSC_DECIDE, nullptr, &shell));
      owner->reset(shell);
    }
  }

  void prepare(Any& system) override {
    system.stats().linear_solver = "petsc";
    system.set_linear_costs(system.costs().iterative());
  }

  bool factor(Any& any, const Number& alpha) override {
    auto& system = static_cast<System&>(any);
    ++system.stats().factorisations;
    auto& slice = system.model();
    if (!slice.linearise(system)) return false;
    const bool has_grown = slice.jacobian().nonZeros() != entries_;
    if (slice.ranks()->sum(has_grown ? 1 : 0) > 0) allocate(slice);
    values_.clear();
    for_each_term(slice, alpha,
                  [&](PetscInt, PetscInt, double value) { values_.push_back(value); });
    check_petsc(MatSetValuesCOO(matrix_.get(), values_.data(), INSERT_VALUES));
    PC preconditioner = nullptr;
    check_petsc(KSPGetPC(solver_.get(), &preconditioner));
    check_petsc(PCSetFailedReason(preconditioner, PC_NOERROR));
    return true;
  }

  void solve(Any& system, Vector& x) override {
    ++system.stats().linear_solves;
    right_side_ = x;
    set_zero(x);
    check_petsc(VecPlaceArray(right_.get(), &Parts::part(right_side_[0], 0)));
    check_petsc(VecPlaceArray(result_.get(), &Parts::part(x[0], 0)));
    check_petsc(KSPSolve(solver_.get(), right_.get(), result_.get()));
    check_petsc(VecResetArray(right_.get()));
    check_petsc(VecResetArray(result_.get()));
    PetscInt iterations = 0;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check_petsc(KSPGetIterationNumber(solver_.get(), &iterations));
    check_petsc(KSPGetConvergedReason(solver_.get(), &reason));
    system.stats().krylov_iterations += iterations;
    if (reason < 0) x.setConstant(not_a_number());
  }

 private:
  using Parts = ScalarTraits<Number>;
  static constexpr PetscInt parts = Parts::parts;

  [[nodiscard]] PetscInt length() const {
    return parts * static_cast<PetscInt>(right_side_.size());
  }

  /// Calls add(row, column, value) for terms that PETSc sums.
  static void for_each_term(const auto& slice, const Number& alpha, auto&& add) {
    const Halo& halo = slice.halo();
    for_each_entry(slice.jacobian(), [&](Index row, Index column, double entry) {
      for (PetscInt part = 0; part < parts && row < halo.owned(); ++part) {
        add(parts * halo.place_of(row) + part, parts * halo.place_of(column) + part, -entry);
      }
    });
    for (Index row = 0; row < halo.owned(); ++row) {
      const PetscInt first = parts * halo.place_of(row);
      for (PetscInt part = 0; part < parts; ++part) {
        add(first + part, first + part, std::real(alpha));
        if (parts == 2) add(first + part, first + 1 - part, (2 * part - 1) * std::imag(alpha));
      }
    }
  }

  void allocate(auto& slice) {
    std::vector<PetscInt> rows;
    std::vector<PetscInt> columns;
    for_each_term(slice, 0, [&](PetscInt row, PetscInt column, double) {
      rows.push_back(row);
      columns.push_back(column);
    });
    Mat matrix = nullptr;
    check_petsc(MatCreate(slice.ranks()->handle(), &matrix));
    matrix_.reset(matrix);
    check_petsc(MatSetSizes(matrix, length(), length(), PETSC_DECIDE, PETSC_DECIDE));
    check_petsc(MatSetFromOptions(matrix));
    check_petsc(MatSetPreallocationCOO(matrix, std::ssize(rows), rows.data(), columns.data()));
    check_petsc(KSPReset(solver_.get()));
    check_petsc(KSPSetOperators(solver_.get(), matrix, matrix));
    check_petsc(KSPSetFromOptions(solver_.get()));
    entries_ = slice.jacobian().nonZeros();
  }

  Vector right_side_;
  std::vector<double> values_;
  Index entries_ = -1;
  PetscOwner<Mat, MatDestroy> matrix_;
  PetscOwner<Vec, VecDestroy> right_;
  PetscOwner<Vec, VecDestroy> result_;
  PetscOwner<KSP, KSPDestroy> solver_;
};

/// As a `linear_solver()`, this keeps the System from forming a Jacobian of its own.
struct ByKsp {
  static constexpr bool is_matrix_free = true;
  template <class System, class State, class Number>
  using IterationMatrix = KspMatrix<System, Number>;
};

}  // namespace marcher::detail
