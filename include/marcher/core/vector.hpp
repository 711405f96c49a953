#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <concepts>
#include <cstddef>

#include <marcher/core/scalar.hpp>

namespace marcher {

/// An Eigen column vector that owns its entries, of fixed or dynamic size.
template <class Vector>
concept StateVector =
    std::derived_from<Vector, Eigen::PlainObjectBase<Vector>> && Vector::ColsAtCompileTime == 1;

}  // namespace marcher

namespace marcher::detail {

using Eigen::Index;

template <class Matrix>
concept DenseMatrix = std::same_as<typename Matrix::StorageKind, Eigen::Dense>;

template <class Matrix>
concept SparseMatrix = std::same_as<typename Matrix::StorageKind, Eigen::Sparse>;

template <class Matrix>
concept AnyMatrix = DenseMatrix<Matrix> || SparseMatrix<Matrix>;

/// A member that this instantiation has no use for.
struct Unused {
  Unused() = default;
  explicit Unused(const auto&... /*arguments*/) {}
};

template <StateVector Vector>
using ScalarOf = typename Vector::Scalar;

inline constexpr int largest_small = 32;

/// Whether the matrices that go with a vector are dense and of fixed size.
template <StateVector Vector>
inline constexpr bool is_small_vector =
    Vector::RowsAtCompileTime != Eigen::Dynamic&& Vector::RowsAtCompileTime <= largest_small;

/// A vector of the same size with another scalar.
template <StateVector Vector, class Scalar>
using Rebound = Eigen::Matrix<Scalar, Vector::RowsAtCompileTime, 1>;

template <StateVector Vector>
using RealVectorOf = Rebound<Vector, RealOf<typename Vector::Scalar>>;

/// A work matrix whose columns are contiguous, whatever Eigen's default order is.
template <class Scalar, int Height = Eigen::Dynamic, int Width = Eigen::Dynamic>
using ColumnMatrix = Eigen::Matrix<Scalar, Height, Width,
                                   Height == 1 && Width != 1 ? Eigen::RowMajor : Eigen::ColMajor>;

/// Whether the entries of a column lie apart. A matrix that the user fills or returns may be stored
/// so, by its own type or by EIGEN_DEFAULT_TO_ROW_MAJOR.
template <class Matrix>
concept StoredByRows = bool{Matrix::IsRowMajor} &&
                       (SparseMatrix<Matrix> || Matrix::RowsAtCompileTime != 1);

/// matrix(row, column), without the layers that make that slow to compile.
template <class Matrix>
requires DenseMatrix<std::remove_const_t<Matrix>>
[[gnu::always_inline]] inline auto& entry_at(Matrix& matrix, Index row, Index column) {
  if constexpr (StoredByRows<Matrix>) {
    return matrix.data()[row * matrix.cols() + column];
  } else {
    return matrix.data()[row + column * matrix.rows()];
  }
}

/// Calls visit(index, value) along a column of a sparse matrix, or a row if it is stored by rows.
template <class Matrix>
requires SparseMatrix<std::remove_const_t<Matrix>>
[[gnu::always_inline]] inline void for_each_inner(Matrix& matrix, Index outer, auto&& visit) {
  const Index begin = matrix.outerIndexPtr()[outer];
  const Index end = matrix.isCompressed() ? matrix.outerIndexPtr()[outer + 1]
                                          : begin + matrix.innerNonZeroPtr()[outer];
  for (Index entry = begin; entry < end; ++entry) {
    visit(Index{matrix.innerIndexPtr()[entry]}, matrix.valuePtr()[entry]);
  }
}

/// Calls visit(row, value) for each stored entry of a column. The value is a reference.
template <class Matrix>
requires AnyMatrix<std::remove_const_t<Matrix>>
void for_each_in_column(Matrix& matrix, Index column, auto&& visit) {
  if constexpr (SparseMatrix<Matrix> && StoredByRows<Matrix>) {
    for (Index row = 0; row < matrix.rows(); ++row) {
      for_each_inner(matrix, row, [&](Index index, auto& value) {
        if (index == column) visit(row, value);
      });
    }
  } else if constexpr (SparseMatrix<Matrix>) {
    for_each_inner(matrix, column, visit);
  } else if constexpr (StoredByRows<Matrix>) {
    for (Index row = 0; row < matrix.rows(); ++row) visit(row, entry_at(matrix, row, column));
  } else {
    auto* const data = matrix.data() + column * matrix.rows();
    for (Index row = 0; row < matrix.rows(); ++row) visit(row, data[row]);
  }
}

/// Calls visit(row, column, value) for each stored entry, column by column unless the matrix is
/// sparse and stored by rows.
template <class Matrix>
requires AnyMatrix<std::remove_const_t<Matrix>>
void for_each_entry(Matrix& matrix, auto&& visit) {
  if constexpr (SparseMatrix<Matrix> && StoredByRows<Matrix>) {
    for (Index row = 0; row < matrix.rows(); ++row) {
      for_each_inner(matrix, row, [&](Index column, auto& value) { visit(row, column, value); });
    }
  } else {
    for (Index column = 0; column < matrix.cols(); ++column) {
      for_each_in_column(matrix, column,
                         [&](Index row, auto& value) { visit(row, column, value); });
    }
  }
}

/// Gives `target` the value of `source`, which is left with any.
template <StateVector Vector>
[[gnu::always_inline]] inline void take_over(Vector& target, Vector& source) {
  if constexpr (Vector::RowsAtCompileTime == Eigen::Dynamic) {
    target.swap(source);
  } else {
    target = source;
  }
}

/// The first entry that is not finite, or the largest one if only their sum overflows.
template <DenseMatrix Vector>
[[gnu::cold]] Index first_non_finite(const Vector& vector) {
  Index largest = 0;
  for (Index index = 0; index < vector.size(); ++index) {
    if (!is_finite(vector.coeff(index))) return index;
    if (magnitude(vector.coeff(index)) > magnitude(vector.coeff(largest))) largest = index;
  }
  return largest;
}

}  // namespace marcher::detail
