#pragma once

#include <algorithm>
#include <string_view>
#include <variant>

#include <marcher/linear/krylov_methods.hpp>
#include <marcher/linear/linear_solver.hpp>
#include <marcher/linear/matrix_algebra.hpp>

namespace marcher {

enum class KrylovMethod : bool { gmres, bicgstab };

struct KrylovOptions {
  KrylovMethod method = KrylovMethod::gmres;
  int restart = 30;          ///< the vectors that GMRES keeps
  int max_iterations = 300;  ///< products in one solve; beyond them the step fails and shrinks
  /// A solve ends when its residual has fallen by this factor, and is also this fraction of what
  /// the run's tolerances allow.
  double tolerance = 0.01;
};

namespace detail {

/// GMRES or BiCGSTAB, as the options say.
template <ScalarNumber Number>
class KrylovIteration {
 public:
  KrylovIteration(const KrylovOptions& chosen, Index size)
      : options(chosen),
        method_(options.method == KrylovMethod::bicgstab
                    ? Method(Bicgstab<Number>(size))
                    : Method(Gmres<Number>(size, std::min<Index>(options.restart, size)))),
        work_(size) {}

  /// Solves multiply(x) = b in place, preconditioned from the right. A failure leaves NaN.
  Iterations solve(auto&& precondition, auto&& multiply, const RealOf<Number>& residual,
                   Eigen::VectorX<Number>& x) {
    Iterations iterations;
    const auto apply = [&](const auto& argument, auto& result) {
      ++iterations.count;
      work_ = argument;
      precondition(work_);
      multiply(work_, result);
    };
    const auto run = [&](auto& method) {
      return method.solve(apply, x, {residual, options.max_iterations});
    };
    if (all_zero(x) || !all_finite(x)) return iterations;
    if (std::visit(run, method_)) {
      precondition(x);
    } else {
      x.setConstant(not_a_number<RealOf<Number>>());
    }
    return iterations;
  }

  [[nodiscard]] std::string_view kind() const {
    return method_.index() == 1 ? "gmres" : "bicgstab";
  }

  KrylovOptions options;

 private:
  using Method = std::variant<Bicgstab<Number>, Gmres<Number>>;
  Method method_;
  Eigen::VectorX<Number> work_;
};

/// A Krylov method as a solver for a given matrix. Its callers take it for a direct one, so it
/// iterates until rounding errors are all that is left, on rows of equal size.
template <std::floating_point Scalar, class Preconditioner>
class KrylovFactors {
 public:
  using Vector = Eigen::VectorX<Scalar>;

  KrylovFactors(const KrylovOptions& options, std::invocable auto make)
      : preconditioner_(make()), iteration_(options, 0) {}

  bool factor(const Eigen::SparseMatrix<Scalar>& matrix) {
    if (matrix.rows() != matrix_.rows()) iteration_ = {iteration_.options, matrix.rows()};
    matrix_ = matrix;
    row_size_.setZero(matrix.rows());
    for_each_entry(matrix,
                   [&](Index row, Index, Scalar entry) { row_size_[row] += magnitude(entry); });
    if constexpr (LinearSolver<Preconditioner, Scalar>) {
      if (!preconditioner_.factor(matrix_)) return false;
    }
    return row_size_.minCoeff() > 0;
  }

  Iterations solve(Vector& x) {
    const auto precondition = [&](Vector& vector) {
      vector.array() *= row_size_.array();
      preconditioner_.solve(vector);
    };
    const auto product = [&](const Vector& vector, Vector& result) {
      multiply(matrix_, vector, result);
      result.array() /= row_size_.array();
    };
    x.array() /= row_size_.array();
    return iteration_.solve(precondition, product, 100 * epsilon<Scalar>() * x.norm(), x);
  }

  [[nodiscard]] std::string_view kind() const { return iteration_.kind(); }

 private:
  Preconditioner preconditioner_;
  KrylovIteration<Scalar> iteration_;
  Eigen::SparseMatrix<Scalar> matrix_;
  Vector row_size_;
};

}  // namespace detail
}  // namespace marcher
