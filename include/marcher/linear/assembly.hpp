#pragma once

#include <algorithm>
#include <vector>

#include <marcher/linear/matrix_algebra.hpp>

namespace marcher::detail {

/// Passes each entry of factor * matrix to add(row, column, value).
template <AnyMatrix Matrix>
void list_entries(const Matrix& matrix, const auto& factor, auto&& add) {
  for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
    add(row, column, factor * entry);
  });
}

/// A matrix that is summed from pieces again and again. It remembers where each piece went, so a
/// sum allocates and searches only if the pieces come in a new order. The pattern never shrinks.
template <AnyMatrix Matrix>
class Assembly {
 public:
  explicit Assembly(Index size) : matrix_(zero_matrix<Matrix>(size)) {}

  /// The sum of what list(add) passes to add(row, column, value).
  const Matrix& sum(auto&& list) {
    set_zero(matrix_);
    next_ = 0;
    list([this](Index row, Index column, const Scalar& value) { add(row, column, value); });
    if constexpr (SparseMatrix<Matrix>) {
      if (!strays_.empty()) widen();
    }
    return matrix_;
  }

  [[nodiscard]] const Matrix& matrix() const { return matrix_; }

 private:
  using Scalar = typename Matrix::Scalar;
  struct Piece {
    int row;
    int column;
    int slot;
  };

  void add(Index row, Index column, const Scalar& value) {
    if constexpr (SparseMatrix<Matrix>) {
      if (next_ < pieces_.size() && pieces_[next_].row == row && pieces_[next_].column == column)
          [[likely]] {
        matrix_.valuePtr()[pieces_[next_++].slot] += value;
      } else {
        add_stray(row, column, value);
      }
    } else {
      entry_at(matrix_, row, column) += value;
    }
  }

  [[gnu::noinline]] void add_stray(Index row, Index column, const Scalar& value) {
    pieces_.resize(next_++);
    pieces_.push_back({static_cast<int>(row), static_cast<int>(column), 0});
    strays_.emplace_back(row, column, value);
  }

  [[gnu::noinline]] void widen() {
    for_each_entry(matrix_, [&](Index row, Index column, const Scalar& value) {
      strays_.emplace_back(row, column, value);
    });
    set_entries(matrix_, strays_);
    strays_ = decltype(strays_)();
    pieces_.shrink_to_fit();
    const int* const rows = matrix_.innerIndexPtr();
    for (Piece& piece : pieces_) {
      const int* const starts = matrix_.outerIndexPtr() + piece.column;
      piece.slot =
          static_cast<int>(std::lower_bound(rows + starts[0], rows + starts[1], piece.row) - rows);
    }
  }

  Matrix matrix_;
  std::vector<Piece> pieces_;
  std::vector<Eigen::Triplet<Scalar>> strays_;
  std::size_t next_ = 0;
};

}  // namespace marcher::detail
