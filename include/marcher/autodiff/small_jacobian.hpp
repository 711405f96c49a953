#pragma once

#include <array>

#include <marcher/autodiff/differences.hpp>
#include <marcher/autodiff/dual.hpp>
#include <marcher/core/unroll.hpp>

namespace marcher::detail {

/// The Jacobian of function(x, value) from one evaluation with dual numbers.
template <StateVector Vector, DenseMatrix Matrix>
void jacobian_by_duals(auto&& function, const Vector& x, Matrix& jacobian) {
  constexpr int size = Vector::RowsAtCompileTime;
  using Number = Dual<typename Vector::Scalar, size>;
  Rebound<Vector, Number> argument;
  Rebound<Vector, Number> value;
  for (int column = 0; column < size; ++column) {
    argument.data()[column] = Number::variable(x.data()[column], column);
  }
  function(argument, value);
  for_each_entry(jacobian, [&](Index row, Index column, auto& entry) {
    entry = value.data()[row].derivative(static_cast<int>(column));
  });
}

/// The dense Jacobian of a function of a few unknowns: one dual evaluation, or differences.
template <StateVector Vector, bool Automatic>
class SmallJacobian {
 public:
  using Scalar = typename Vector::Scalar;
  static constexpr int size = Vector::RowsAtCompileTime;
  using Matrix = Eigen::Matrix<Scalar, size, size>;

  explicit SmallJacobian(Index /*size*/) {}

  /// function(x, value) must take vectors of dual numbers if `Automatic`.
  void evaluate(auto&& function, const Vector& x, const Increments<Vector>& increments) {
    const auto by_differences = [&] {
      const auto alone = [](int column) { return std::array{column}; };
      Differences<Vector>(size).fill(function, x, increments, size, alone, matrix_);
    };
    if constexpr (Automatic) {
      run_inlined<Scalar>([&] { jacobian_by_duals(function, x, matrix_); });
      if (!all_finite(matrix_)) mend_jacobian(matrix_, by_differences);
    } else {
      by_differences();
    }
  }

  /// Its cost, in evaluations of the function.
  static constexpr double calls() { return Automatic ? 1 + size / 4.0 : 1 + size; }
  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  [[nodiscard]] Matrix& matrix() { return matrix_; }

 private:
  Matrix matrix_ = zeros<Matrix>(size, size);
};

}  // namespace marcher::detail
