#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <marcher/core/index_lists.hpp>
#include <marcher/core/pseudo_random.hpp>
#include <marcher/core/text.hpp>
#include <marcher/linear/automatic_factors.hpp>

namespace marcher::detail {

/// A difference that is this small against its terms counts as zero.
template <RealNumber Real>
Real cancellation_level() {
  using std::sqrt;
  const Real root = sqrt(epsilon<Real>());
  return root * sqrt(root);
}

/// Row and column scales that bring the largest entry of every row and column near 1 (Ruiz 2001).
template <AnyMatrix Matrix, StateVector Scales>
void equilibrate(const Matrix& matrix, Scales& rows, Scales& columns) {
  using Real = typename Scales::Scalar;
  rows = filled<Scales>(matrix.rows(), 1);
  columns = filled<Scales>(matrix.cols(), 1);
  Scales in_row = rows;
  Scales in_column = columns;
  const auto damp = [](const Real& largest) -> Real {
    using std::sqrt;
    return largest > 0 ? Real(1 / sqrt(largest)) : Real(1);
  };
  constexpr int most_sweeps = 8;
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    set_zero(in_row);
    set_zero(in_column);
    for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
      const Real size = rows[row] * magnitude(entry) * columns[column];
      in_row[row] = std::max(in_row[row], size);
      in_column[column] = std::max(in_column[column], size);
    });
    for (Index row = 0; row < rows.size(); ++row) rows[row] *= damp(in_row[row]);
    for (Index column = 0; column < columns.size(); ++column) {
      columns[column] *= damp(in_column[column]);
    }
  }
}

/// The projector R with R A = 0 whose rank is the rank defect of A's rows. Row i of R is zero if
/// row i of A is independent; otherwise it is the combination of rows, with weight 1 on row i, that
/// vanishes. Cancellation is judged entry by entry, so no scaling of A changes the rank found.
template <RealNumber Real, int Size>
Eigen::Matrix<Real, Size, Size> left_null_projector(Eigen::Matrix<Real, Size, Size> matrix,
                                                    const Real& level) {
  using Matrix = Eigen::Matrix<Real, Size, Size>;
  const Index rows = matrix.rows();
  auto combination = zeros<Matrix>(rows, rows);
  for (Index row = 0; row < rows; ++row) combination(row, row) = 1;
  Matrix largest_term = matrix;
  auto row_scale = filled<Eigen::Matrix<Real, Size, 1>>(rows, 1);
  auto column_scale = filled<Eigen::Matrix<Real, Size, 1>>(matrix.cols(), 1);
  bool is_diagonal = true;
  for_each_entry(largest_term, [&](Index row, Index column, Real& entry) {
    entry = magnitude(entry);
    is_diagonal = is_diagonal && (row == column || entry == 0);
  });
  if (!is_diagonal) equilibrate(matrix, row_scale, column_scale);
  const auto size_at = [&](Index row, Index column) -> Real {
    return magnitude(matrix(row, column)) * row_scale[row] * column_scale[column];
  };
  const auto best_row = [&](Index column) {
    return largest_row(rows, [&](Index row) { return size_at(row, column); });
  };

  for (Index first = 0; first < matrix.cols();) {
    Index column = first;
    Index pivot = best_row(column);
    if (matrix(pivot, column) == 0) {
      ++first;
      continue;
    }
    // A pivot that is small in its row would swell the rounding errors which decide the rank. Each
    // move of this rook's search doubles it.
    for (Index moves = 0; moves < rows; ++moves, pivot = best_row(column)) {
      const Index better = largest_row(matrix.cols(), [&](Index j) { return size_at(pivot, j); });
      if (!(size_at(pivot, better) > 2 * size_at(pivot, column))) break;
      column = better;
    }
    for (Index row = 0; row < rows; ++row) {
      if (row == pivot || matrix(row, column) == 0) continue;
      const Real factor = matrix(row, column) / matrix(pivot, column);
      for (Index j = first; j < matrix.cols(); ++j) {
        const Real term = factor * matrix(pivot, j);
        largest_term(row, j) = std::max(largest_term(row, j), magnitude(term));
        matrix(row, j) -= term;
        if (magnitude(matrix(row, j)) <= level * largest_term(row, j)) matrix(row, j) = 0;
      }
      for (Index j = 0; j < rows; ++j) {
        const Real term = factor * combination(pivot, j);
        combination(row, j) -= term;
        if (magnitude(combination(row, j)) <= level * magnitude(term)) combination(row, j) = 0;
      }
    }
    for (Index j = 0; j < matrix.cols(); ++j) matrix(pivot, j) = 0;
    for (Index j = 0; j < rows; ++j) combination(pivot, j) = 0;
  }
  return combination;
}

/// Whether a square matrix gives back a vector from its product with that vector.
template <RealNumber Real>
bool is_regular(const Eigen::SparseMatrix<Real>& matrix) {
  Eigen::VectorX<Real> rows;
  Eigen::VectorX<Real> columns;
  equilibrate(matrix, rows, columns);
  Eigen::SparseMatrix<Real> scaled = matrix;
  auto x = zeros<Eigen::VectorX<Real>>(matrix.rows());
  for_each_entry(scaled, [&](Index row, Index column, Real& entry) {
    entry *= rows[row] * columns[column];
    x[row] += entry * static_cast<Real>(pseudo_random(column));
  });
  AutomaticFactors<Real> factors;
  if (!factors.factor(scaled)) return false;
  factors.solve(x);
  for (Index row = 0; row < x.size(); ++row) {
    if (!(std::abs(static_cast<double>(x[row]) - pseudo_random(row)) < 1e-3)) return false;
  }
  return true;
}

/// Handles a block whose `rows` and `columns` of the matrix share a regular square, which one of
/// them fills, as in a mass matrix bordered by constraints. Each further row is a combination of
/// the square's; these go to `entries`. Returns false for any other block.
template <RealNumber Real>
bool combine_border(const Eigen::SparseMatrix<Real>& block, const std::vector<int>& rows,
                    const std::vector<int>& columns, const Real& level,
                    std::vector<Eigen::Triplet<Real>>& entries) {
  std::vector<int> shared = rows.size() < columns.size() ? rows : columns;
  std::sort(shared.begin(), shared.end());
  const Index size = std::ssize(shared);
  const auto place = [&](int index) -> Index {
    const auto found = std::lower_bound(shared.begin(), shared.end(), index);
    return found != shared.end() && *found == index ? found - shared.begin() : -1;
  };
  std::vector<Eigen::Triplet<Real>> square;
  auto row_sizes = zeros<Eigen::VectorX<Real>>(size);
  for_each_entry(block, [&](Index row, Index column, const Real& entry) {
    const Index i = place(rows.data()[row]);
    const Index j = place(columns.data()[column]);
    if (i < 0 || j < 0) return;
    square.emplace_back(j, i, entry);
    row_sizes[i] += magnitude(entry);
  });
  Eigen::SparseMatrix<Real> transpose(size, size);
  transpose.setFromTriplets(square.begin(), square.end());
  if (!is_regular(transpose)) return false;
  if (block.rows() == size) return true;
  AutomaticFactors<Real> factors;
  if (!factors.factor(transpose)) return false;
  for (Index border = 0; border < block.rows(); ++border) {
    const int row = rows.data()[border];
    if (place(row) >= 0) continue;
    auto x = zeros<Eigen::VectorX<Real>>(size);
    Real row_size = 0;
    for (Index column = 0; column < size; ++column) {
      row_size += magnitude(x[place(columns.data()[column])] = block.coeff(border, column));
    }
    factors.solve(x);
    entries.emplace_back(row, row, 1);
    for (Index k = 0; k < size; ++k) {
      if (magnitude(x[k]) * row_sizes[k] <= level * row_size) continue;
      entries.emplace_back(row, shared.data()[k], -x[k]);
    }
  }
  return true;
}

/// The same projector for a sparse matrix, one connected block at a time.
template <RealNumber Real>
Eigen::SparseMatrix<Real> left_null_projector(Eigen::SparseMatrix<Real> matrix, const Real& level) {
  constexpr Index largest_untested = 32;
  constexpr Index largest_dense = 3000;
  matrix.prune([](Index, Index, const Real& entry) { return entry != 0; });
  const IndexLists rows_of = rows_by_column(matrix);
  const IndexLists columns_of = rows_of.transposed(matrix.rows());
  Eigen::VectorXi row_place = Eigen::VectorXi::Constant(matrix.rows(), -1);
  Eigen::VectorXi column_place = Eigen::VectorXi::Constant(matrix.cols(), -1);
  std::vector<int> rows;
  std::vector<int> columns;
  const auto place = [](int index, Eigen::VectorXi& places, std::vector<int>& list) {
    if (places[index] >= 0) return false;
    places[index] = static_cast<int>(list.size());
    list.push_back(index);
    return true;
  };
  std::vector<Eigen::Triplet<Real>> entries;
  for (int root = 0; root < matrix.rows(); ++root) {
    rows.clear();
    columns.clear();
    if (!place(root, row_place, rows)) continue;
    for (std::size_t head = 0; head < rows.size(); ++head) {
      for (const int column : columns_of[rows[head]]) {
        if (!place(column, column_place, columns)) continue;
        for (const int row : rows_of[column]) place(row, row_place, rows);
      }
    }
    if (columns.empty()) entries.emplace_back(root, root, 1);
    if (rows.size() == 1) continue;

    std::vector<Eigen::Triplet<Real>> block_entries;
    for (const int column : columns) {
      for_each_in_column(matrix, column, [&](Index row, const Real& entry) {
        block_entries.emplace_back(row_place[row], column_place[column], entry);
      });
    }
    Eigen::SparseMatrix<Real> block(std::ssize(rows), std::ssize(columns));
    block.setFromTriplets(block_entries.begin(), block_entries.end());
    if (std::min(block.rows(), block.cols()) > largest_untested &&
        (block.rows() == block.cols() ? is_regular(block)
                                      : combine_border(block, rows, columns, level, entries))) {
      continue;
    }
    if (block.rows() > largest_dense) {
      refuse({"a singular block of ", block.rows(), " coupled equations is too large to analyse; ",
              "write the constraints as zero rows of the mass matrix"});
    }
    const Eigen::MatrixX<Real> local = left_null_projector(Eigen::MatrixX<Real>(block), level);
    for_each_entry(local, [&](Index row, Index column, const Real& entry) {
      if (entry != 0) entries.emplace_back(rows.data()[row], rows.data()[column], entry);
    });
  }
  Eigen::SparseMatrix<Real> projector(matrix.rows(), matrix.rows());
  projector.setFromTriplets(entries.begin(), entries.end());
  return projector;
}

}  // namespace marcher::detail
