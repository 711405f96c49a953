#pragma once

#include <Eigen/LU>  // programs have come to rely on it
#include <concepts>
#include <limits>
#include <string_view>
#include <vector>

#include <marcher/linear/automatic_factors.hpp>

namespace marcher {

/// What a problem's `linear_solver()` may return. `factor` gets a compressed matrix and returns
/// false if it is singular; from one call to the next the pattern stays, or grows. `solve`
/// overwrites the right-hand side with the solution, and may return false if it fails.
template <class Solver, class Scalar>
concept LinearSolver = requires(Solver& solver, const Eigen::SparseMatrix<Scalar>& matrix,
                                Eigen::VectorX<Scalar>& x) {
  { solver.factor(matrix) } -> std::convertible_to<bool>;
  solver.solve(x);
};

/// `linear_solver()` may also return a family, which makes a solver for real or complex scalars.
template <class Family, class Scalar>
concept LinearSolverFamily = requires(const Family& family) {
  { family.template make<Scalar>() } -> LinearSolver<Scalar>;
};

namespace detail {

struct BuiltIn {};

template <template <class> class Factors>
struct BuiltInFamily : BuiltIn {
  template <ScalarNumber Scalar>
  [[nodiscard]] Factors<Scalar> make() const {
    return {};
  }
};

using AutomaticLu = BuiltInFamily<AutomaticFactors>;

/// Makes a model's choice of solver. Its type does not depend on the model's, and so neither does
/// that of the code which uses it.
template <class Chosen>
struct Chooser {
  using Choice = Chosen;
  Choice operator()() const { return choose(model); }

  static Choice by_default(const void* /*model*/) { return {}; }

  const void* model = nullptr;
  Choice (*choose)(const void*) = by_default;
};

// The members that a solver need not have.

/// Sizes its storage by a pattern, ahead of the first `factor`.
template <class Solver, SparseMatrix Matrix>
void analyse_pattern(Solver& solver, const Matrix& matrix) {
  if constexpr (requires { solver.analyse(matrix); }) solver.analyse(matrix);
}

template <class Solver>
std::string_view kind_of(const Solver& solver) {
  if constexpr (requires { solver.kind(); }) return solver.kind();
  return "custom";
}

template <class Solver, SparseMatrix Matrix>
LinearCosts costs_of(const Solver& solver, const Matrix& matrix) {
  if constexpr (requires {
                  { solver.costs() } -> std::same_as<LinearCosts>;
                })
    return solver.costs();
  return mesh_costs(static_cast<double>(matrix.rows()), static_cast<double>(matrix.nonZeros()));
}

/// What one of the library's solvers returns if it may iterate.
struct Iterations {
  int count = 0;
};

/// Turns a failed solve into NaN, which every caller looks for.
template <ScalarNumber Scalar>
[[nodiscard]] Iterations solve_or_spoil(LinearSolver<Scalar> auto& solver,
                                        Eigen::VectorX<Scalar>& x) {
  if constexpr (std::same_as<decltype(solver.solve(x)), Iterations>) {
    return solver.solve(x);
  } else if constexpr (std::is_void_v<decltype(solver.solve(x))>) {
    solver.solve(x);
  } else if (!solver.solve(x)) {
    x.setConstant(Scalar(not_a_number()));
  }
  return {};
}

/// Solves a complex system with a solver for real ones. Real and imaginary parts alternate, so that
/// a band stays a band.
template <RealNumber Scalar, LinearSolver<Scalar> Solver>
class RealEquivalent {
 public:
  using Complex = std::complex<Scalar>;

  explicit RealEquivalent(std::invocable auto make) : solver_(make()) {}

  bool factor(const Eigen::SparseMatrix<Complex>& matrix) {
    matrix_.resize(2 * matrix.rows(), 2 * matrix.cols());
    matrix_.reserve(4 * matrix.nonZeros());
    for (Index column = 0; column < matrix_.cols(); ++column) {
      matrix_.startVec(column);
      for_each_in_column(matrix, column / 2, [&](Index row, const Complex& entry) {
        const bool even = column % 2 == 0;
        matrix_.insertBack(2 * row, column) = even ? entry.real() : Scalar(-entry.imag());
        matrix_.insertBack(2 * row + 1, column) = even ? entry.imag() : entry.real();
      });
    }
    matrix_.finalize();
    return solver_.factor(matrix_);
  }

  Iterations solve(Eigen::VectorX<Complex>& x) {
    parts_.resize(2 * x.size());
    for (Index index = 0; index < x.size(); ++index) {
      parts_[2 * index] = x[index].real();
      parts_[2 * index + 1] = x[index].imag();
    }
    const Iterations iterations = solve_or_spoil(solver_, parts_);
    for (Index index = 0; index < x.size(); ++index) {
      x[index] = Complex(parts_[2 * index], parts_[2 * index + 1]);
    }
    return iterations;
  }

 private:
  Solver solver_;
  Eigen::SparseMatrix<Scalar> matrix_;
  Eigen::VectorX<Scalar> parts_;
};

/// A solver for `Scalar` from what choose() returns. Solvers are built in place and need not move.
template <ScalarNumber Scalar>
auto make_linear_solver(std::invocable auto choose) {
  using Choice = decltype(choose());
  if constexpr (LinearSolverFamily<Choice, Scalar>) {
    return choose().template make<Scalar>();
  } else if constexpr (is_complex<Scalar>) {
    using Part = typename Scalar::value_type;
    const auto make = [&] { return make_linear_solver<Part>(choose); };
    return RealEquivalent<Part, decltype(make())>(make);
  } else {
    static_assert(
        LinearSolver<Choice, Scalar>,
        "marcher: linear_solver() must return DenseLu, BandedLu, SparseLu, or a type with "
        "bool factor(const Eigen::SparseMatrix<Scalar>&) and solve(Eigen::VectorX<Scalar>&)");
    return choose();
  }
}

}  // namespace detail

/// Dense LU with partial pivoting.
struct DenseLu : detail::BuiltInFamily<detail::DenseFactors> {};
/// Banded LU with row exchanges. It finds the band, and reorders the unknowns if that narrows it.
struct BandedLu : detail::BuiltInFamily<detail::BandedFactors> {};
/// Sparse LU, which keeps its ordering and pivots from one matrix to the next while they serve.
struct SparseLu : detail::BuiltInFamily<detail::SparseFactors> {};

}  // namespace marcher
