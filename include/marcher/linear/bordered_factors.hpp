#pragma once

#include <algorithm>
#include <vector>

#include <marcher/core/slices.hpp>

namespace marcher::detail {

/// A = U' D U for a symmetric matrix, found one column after the other. The factors of a leading
/// block do not depend on the rest, so only the columns from the first one that has changed are
/// factored again. Zeros at the top of a column cost nothing.
///
/// There is no pivoting: the leading block must be positive definite, and what remains after its
/// elimination negative definite (a quasi-definite matrix; Vanderbei 1995).
class BorderedFactors {
 public:
  BorderedFactors() = default;
  BorderedFactors(Index size, Index positive)
      : matrix_(zeros<ColumnMatrix<double>>(size, size)),
        upper_(matrix_),
        inverse_pivots_(zeros<Eigen::VectorXd>(size)),
        top_(static_cast<std::size_t>(size)),
        positive_(positive) {}

  /// Reads the upper triangle of the leading block of `matrix`. Returns false if a pivot has the
  /// wrong sign, or is lost in rounding.
  bool factor(const ColumnMatrix<double>& matrix) {
    const Index size = matrix_.rows();
    Index column = 0;
    while (column < valid_ &&
           std::equal(&matrix(0, column), &matrix(column, column) + 1, &matrix_(0, column))) {
      ++column;
    }
    renewed_ = size - column;
    for (valid_ = column; valid_ < size; ++valid_) {
      std::copy_n(&matrix(0, valid_), valid_ + 1, &matrix_(0, valid_));
      if (!border(valid_)) return false;
    }
    return true;
  }

  /// Overwrites the leading entries of x with the solution.
  void solve(Eigen::VectorXd& x) const {
    const Index size = matrix_.rows();
    for (Index column = 0; column < size; ++column) x.data()[column] -= above(column, 0, x.data());
    for (Index row = 0; row < size; ++row) x.data()[row] *= inverse_pivots_.data()[row];
    for (Index column = size - 1; column > 0; --column) {
      const Index first = top(column);
      subtract_from(slice(x, first, column - first), x.data()[column] * upper(column, first));
    }
  }

  /// The column at which the last `factor` failed.
  [[nodiscard]] Index bad_column() const { return valid_; }
  /// How many columns the last `factor` had to work on.
  [[nodiscard]] Index renewed_columns() const { return renewed_; }

 private:
  using Entries = Rows<const double, Eigen::Dynamic>;

  [[nodiscard]] Index top(Index column) const { return top_.data()[column]; }
  [[nodiscard]] Entries upper(Index column, Index first) const {
    return slice(upper_, column * upper_.rows() + first, column - first);
  }

  /// The product of x with a column of U, from row `from` to just above the diagonal.
  [[nodiscard]] double above(Index column, Index from, const double* x) const {
    const Index first = std::max(from, top(column));
    return first < column
               ? sum_of_products(upper(column, first), Entries{x + first, column - first})
               : 0;
  }

  bool border(Index column) {
    const double* const given = &matrix_(0, column);
    double* const entries = &upper_(0, column);
    Index first = 0;
    while (first < column && given[first] == 0) ++first;
    top_.data()[column] = first;
    for (Index row = first; row < column; ++row) {
      entries[row] = given[row] - above(row, first, entries);
    }
    double pivot = given[column];
    for (Index row = first; row < column; ++row) {
      pivot -= entries[row] * entries[row] * inverse_pivots_[row];
      entries[row] *= inverse_pivots_[row];
    }
    inverse_pivots_[column] = 1 / pivot;
    const double rounding =
        4 * static_cast<double>(column) * epsilon<double>() * magnitude(given[column]);
    return is_finite(pivot) && (column < positive_ ? pivot : -pivot) > rounding;
  }

  ColumnMatrix<double> matrix_;
  ColumnMatrix<double> upper_;
  Eigen::VectorXd inverse_pivots_;
  std::vector<Index> top_;
  Index positive_ = 0;
  Index valid_ = 0;
  Index renewed_ = 0;
};

}  // namespace marcher::detail
