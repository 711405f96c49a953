#pragma once

// Operations with one spelling for the two kinds of matrix in the library: small dense ones of
// fixed size, and sparse ones for everything else.

#include <marcher/core/vector.hpp>
#include <marcher/linear/automatic_factors.hpp>
#include <marcher/linear/small_factors.hpp>

namespace marcher::detail {

template <StateVector Vector, bool Small, class Scalar = typename Vector::Scalar>
using MatrixFor =
    std::conditional_t<Small,
                       Eigen::Matrix<Scalar, Vector::RowsAtCompileTime, Vector::RowsAtCompileTime>,
                       Eigen::SparseMatrix<Scalar>>;

template <AnyMatrix Matrix>
Matrix zero_matrix(Index size) {
  if constexpr (SparseMatrix<Matrix>) {
    return Matrix(size, size);
  } else {
    return zeros<Matrix>(size, size);
  }
}

template <ScalarNumber Scalar>
void set_entries(Eigen::SparseMatrix<Scalar>& matrix,
                 const std::vector<Eigen::Triplet<Scalar>>& entries) {
  matrix.setFromTriplets(entries.begin(), entries.end());
}

/// The matrix with the entries that list(add) passes to add(row, column, value). Repeats are
/// summed.
template <AnyMatrix Matrix>
Matrix assemble(Index size, auto&& list) {
  using Scalar = typename Matrix::Scalar;
  auto matrix = zero_matrix<Matrix>(size);
  if constexpr (SparseMatrix<Matrix>) {
    std::vector<Eigen::Triplet<Scalar>> entries;
    list([&](Index row, Index column, const Scalar& value) {
      entries.emplace_back(row, column, value);
    });
    set_entries(matrix, entries);
  } else {
    list([&](Index row, Index column, const Scalar& value) {
      entry_at(matrix, row, column) += value;
    });
  }
  return matrix;
}

/// The matrix of function(entry), for a function that keeps zero.
template <AnyMatrix Result, AnyMatrix Matrix>
Result transformed(const Matrix& matrix, auto&& function) {
  return assemble<Result>(matrix.rows(), [&](auto&& add) {
    for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
      if (!is_zero(entry)) add(row, column, function(entry));
    });
  });
}

template <AnyMatrix Matrix>
Matrix transposed(const Matrix& matrix) {
  return assemble<Matrix>(matrix.rows(), [&](auto&& add) {
    for_each_entry(matrix,
                   [&](Index row, Index column, const auto& entry) { add(column, row, entry); });
  });
}

/// alpha * first - second.
template <RealNumber Real, AnyMatrix Matrix>
Matrix shifted(const Real& alpha, const Matrix& first, const Matrix& second) {
  return assemble<Matrix>(first.rows(), [&](auto&& add) {
    for_each_entry(first, [&](Index i, Index j, const auto& entry) { add(i, j, alpha * entry); });
    for_each_entry(second, [&](Index i, Index j, const auto& entry) { add(i, j, -entry); });
  });
}

template <AnyMatrix Result, AnyMatrix Left, AnyMatrix Right>
Result matrix_product(const Left& left, const Right& right) {
  return assemble<Result>(left.rows(), [&](auto&& add) {
    for_each_entry(right, [&](Index inner, Index column, const auto& factor) {
      if (is_zero(factor)) return;
      for_each_in_column(left, inner, [&](Index row, const auto& entry) {
        if (!is_zero(entry)) add(row, column, entry * factor);
      });
    });
  });
}

/// result = matrix * x, for an x that is not `result`.
template <AnyMatrix Matrix, StateVector Vector>
void multiply(const Matrix& matrix, const Vector& x, Vector& result) {
  set_zero(result);
  for (Index index = 0; index < x.size(); ++index) {
    const typename Vector::Scalar factor = x.data()[index];
    if constexpr (SparseMatrix<Matrix>) {
      for_each_in_column(matrix, index, [&](Index row, const auto& entry) {
        result.data()[row] += entry * factor;
      });
    } else {
      const auto entry = column(matrix, index);
      set_rows(rows(result), [&](Index row) -> typename Vector::Scalar {
        return result.data()[row] + entry[row] * factor;
      });
    }
  }
}

template <AnyMatrix Matrix>
Index count_nonzero_diagonal(const Matrix& matrix) {
  Index count = 0;
  for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
    if (row == column && !is_zero(entry)) ++count;
  });
  return count;
}

/// Linear solvers work on vectors of dynamic size. This lends them one for a fixed-size x.
template <StateVector Vector>
void on_dynamic(Vector& x, Eigen::VectorX<typename Vector::Scalar>& spare, auto&& action) {
  if constexpr (std::same_as<Vector&, decltype(spare)>) {
    action(x);
  } else {
    spare.resize(x.size());
    assign(spare, x);
    action(spare);
    assign(x, spare);
  }
}

/// The library's own factors of either kind of matrix.
template <StateVector Vector, bool Small>
class FactorsFor : public SmallFactors<typename Vector::Scalar, Vector::RowsAtCompileTime> {
 public:
  bool refactor(const MatrixFor<Vector, true>& matrix) { return this->factor(matrix); }
};

template <StateVector Vector>
class FactorsFor<Vector, false> {
 public:
  /// Successive matrices may have unrelated patterns.
  bool factor(const MatrixFor<Vector, false>& matrix) {
    factors_ = {};
    return factors_.factor(matrix);
  }
  /// For the pattern of the last matrix, or one that has grown from it.
  bool refactor(const MatrixFor<Vector, false>& matrix) { return factors_.factor(matrix); }
  void solve(Vector& x) {
    on_dynamic(x, spare_, [this](auto& vector) { factors_.solve(vector); });
  }

 private:
  AutomaticFactors<typename Vector::Scalar> factors_;
  Eigen::VectorX<typename Vector::Scalar> spare_;
};

}  // namespace marcher::detail
