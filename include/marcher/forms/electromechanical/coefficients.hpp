#pragma once

#include <cmath>
#include <type_traits>

#include <marcher/core/slices.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher::detail {

/// What changes with the configuration. An entry is one number that a pair adds to the inductance.
struct Coefficients {
  Eigen::VectorXd value;          ///< of each entry
  ColumnMatrix<double> gradient;  ///< a row for each entry, a column for each degree of freedom
  Eigen::MatrixXd resistance;     ///< empty if it is constant

  /// The rate of change of each entry at the velocity v.
  void rates(const Eigen::VectorXd& v, Eigen::VectorXd& result) const {
    set_zero(result);
    for (Index freedom = 0; freedom < v.size(); ++freedom)
      add_to(result, v[freedom] * column(gradient, freedom));
  }
};

/// Copies a matrix into a larger one, with its first entry on the diagonal at `corner`.
void place_block(const DenseMatrix auto& block, Index corner, Eigen::MatrixXd& matrix) {
  for_each_entry(
      block, [&](Index row, Index column, double x) { matrix(corner + row, corner + column) = x; });
}

/// Refuses a matrix that differs from its transpose by more than a quadrature could explain.
void require_symmetric(const DenseMatrix auto& matrix, const Phrase& name) {
  for (Index second = 0; second < matrix.cols(); ++second) {
    for (Index first = 0; first < second; ++first) {
      const double upper = primal(matrix(first, second));
      const double lower = primal(matrix(second, first));
      const double scale =
          std::sqrt(std::abs(primal(matrix(first, first) * matrix(second, second))));
      if (!(std::abs(upper - lower) > 1e-8 * (scale + std::abs(upper)))) continue;
      refuse({name, " is not symmetric: entry (", first, ", ", second, ") is ", upper,
              ", and entry (", second, ", ", first, ") is ", lower});
    }
  }
}

/// A symmetric matrix that the model gives as a matrix, a diagonal, a vector for its diagonal, or
/// a number for every diagonal entry.
template <class Source>
Eigen::MatrixXd symmetric_matrix(const Source& source, Index size, const char* name) {
  auto matrix = zeros<Eigen::MatrixXd>(size, size);
  if constexpr (std::is_arithmetic_v<Source>) {
    if (!is_finite(static_cast<double>(source))) refuse({name, " is not finite"});
    for (Index row = 0; row < size; ++row) matrix(row, row) = source;
  } else {
    if (source.rows() != size) refuse({name, " has ", source.rows(), " rows, and needs ", size});
    const auto sparse = import_matrix<Eigen::SparseMatrix<double>>(source, size, name);
    for_each_entry(sparse, [&](Index row, Index column, double x) { matrix(row, column) = x; });
  }
  require_symmetric(matrix, name);
  return matrix;
}

}  // namespace marcher::detail
