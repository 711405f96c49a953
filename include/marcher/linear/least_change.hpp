#pragma once

#include <algorithm>
#include <vector>

#include <marcher/linear/matrix_algebra.hpp>
#include <marcher/linear/null_space.hpp>

namespace marcher::detail {

/// The x that minimises x^T W x / 2 - pull^T x subject to G x = b, for a diagonal W >= 0, by the
/// sparse factors of the equilibrated matrix (W G^T; G 0).
template <RealNumber Real>
class LeastChange {
 public:
  using Vector = Eigen::VectorX<Real>;

  /// list(add) passes each entry of G to add(row, column, value). A row without any is left out.
  /// Returns false if the matrix is singular.
  bool factor(const Vector& weights, Index rows, auto&& list) {
    const Index columns = weights.size();
    auto matrix = assemble<Eigen::SparseMatrix<Real>>(columns + rows, [&](auto&& add) {
      std::vector<bool> is_listed(static_cast<std::size_t>(rows));
      list([&](Index row, Index column, const Real& value) {
        is_listed[row] = true;
        if (value == 0) return;
        add(columns + row, column, value);
        add(column, columns + row, value);
      });
      for (Index row = 0; row < rows; ++row)
        add(columns + row, columns + row, is_listed[row] ? 0 : 1);
      for (Index column = 0; column < columns; ++column) add(column, column, weights[column]);
    });
    if (!all_finite(matrix)) return false;
    equilibrate(matrix, row_scales_, column_scales_);
    for_each_entry(matrix, [&](Index row, Index column, Real& entry) {
      entry *= row_scales_[row] * column_scales_[column];
    });
    return factors_.factor(matrix);
  }

  /// Overwrites `pull` with x, and b with the multipliers of its rows.
  void solve(Vector& pull, Vector& b) {
    Vector both(pull.size() + b.size());
    std::copy_n(b.data(), b.size(), std::copy_n(pull.data(), pull.size(), both.data()));
    scale_entries(both, row_scales_);
    factors_.solve(both);
    scale_entries(both, column_scales_);
    std::copy_n(both.data(), pull.size(), pull.data());
    std::copy_n(both.data() + pull.size(), b.size(), b.data());
  }

 private:
  FactorsFor<Vector, false> factors_;
  Vector row_scales_;
  Vector column_scales_;
};

}  // namespace marcher::detail
