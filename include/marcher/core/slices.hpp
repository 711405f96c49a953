#pragma once

#include <marcher/core/rows.hpp>

namespace marcher::detail {

/// A run of the stored entries of a dense vector or matrix.
template <class Matrix>
requires DenseMatrix<std::remove_const_t<Matrix>>
[[gnu::always_inline]] inline auto slice(Matrix& matrix, Index first, Index count) {
  static_assert(!StoredByRows<Matrix>, "marcher: a matrix that is sliced must be a ColumnMatrix");
  using Scalar = std::remove_pointer_t<decltype(matrix.data())>;
  return Rows<Scalar, Eigen::Dynamic>{matrix.data() + first, count};
}

/// The sum of left[row] * right[row] over the rows of `left`.
template <RowSource Left, RowSource Right>
inline auto sum_of_products(const Left& left, const Right& right) {
  const auto first = rows(left);
  const auto second = rows(right);
  return sum_rows<std::remove_cvref_t<decltype(first[0])>>(
      first, [&](Index row) __attribute__((always_inline)) { return first[row] * second[row]; });
}

}  // namespace marcher::detail
