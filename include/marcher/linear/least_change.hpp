#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include <marcher/linear/matrix_algebra.hpp>

namespace marcher::detail {

/// The x that minimises x^T W x / 2 - pull^T x subject to G x = b, for a diagonal W >= 0, by the
/// sparse factors of (W G^T; G 0).
template <RealNumber Real>
class LeastChange {
 public:
  using Vector = Eigen::VectorX<Real>;

  /// list(add) passes each entry of G to add(row, column, value). A row without any is left out.
  /// `units` are the usual sizes of x. Returns false if the matrix is singular.
  bool factor(const Vector& weights, const Vector& units, Index rows, auto&& list) {
    const Index columns = weights.size();
    Vector row_sizes = filled<Vector>(rows, -1);
    std::vector<Eigen::Triplet<Real>> entries;
    list([&](Index row, Index column, const Real& value) {
      row_sizes[row] = std::max<Real>(row_sizes[row], magnitude(value) * units[column]);
      if (value != 0) entries.emplace_back(row, column, value);
    });
    Real heaviest = std::numeric_limits<Real>::min();
    for (const auto& entry : entries)
      heaviest =
          std::max<Real>(heaviest, weights[entry.col()] * units[entry.col()] * units[entry.col()]);
    if (heaviest == std::numeric_limits<Real>::min()) heaviest = 1;
    row_scales_.resize(columns + rows);
    column_scales_.resize(columns + rows);
    for (Index column = 0; column < columns; ++column) {
      column_scales_[column] = units[column];
      row_scales_[column] = light * units[column] / heaviest;
    }
    for (Index row = 0; row < rows; ++row) {
      row_scales_[columns + row] = row_sizes[row] > 0 ? Real(1 / row_sizes[row]) : Real(1);
      column_scales_[columns + row] = row_scales_[columns + row] * heaviest / light;
    }
    const auto matrix = assemble<Eigen::SparseMatrix<Real>>(columns + rows, [&](auto&& add) {
      for (const auto& entry : entries) {
        const Real value = row_scales_[columns + entry.row()] * entry.value() * units[entry.col()];
        add(columns + entry.row(), entry.col(), value);
        add(entry.col(), columns + entry.row(), value);
      }
      for (Index row = 0; row < rows; ++row)
        add(columns + row, columns + row, row_sizes[row] < 0 ? 1 : 0);
      for (Index column = 0; column < columns; ++column)
        add(column, column, row_scales_[column] * weights[column] * units[column]);
    });
    return all_finite(matrix) && factors_.factor(matrix);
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
  /// W is scaled well below G, so that the pivots come from G and its condition is not squared
  /// (Arioli, Duff and de Rijk 1989).
  static constexpr float light = 0x1p-10F;

  FactorsFor<Vector, false> factors_;
  Vector row_scales_;
  Vector column_scales_;
};

}  // namespace marcher::detail
