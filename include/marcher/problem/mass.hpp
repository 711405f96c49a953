#pragma once

#include <vector>

#include <marcher/core/text.hpp>
#include <marcher/linear/matrix_algebra.hpp>

namespace marcher::detail {

/// A square Eigen matrix of any kind, as one of the library's own. Entries are checked, and zeros
/// dropped. A vector counts as a diagonal.
template <AnyMatrix Matrix, class Source>
Matrix import_matrix(const Source& source, Index size, const char* name) {
  using Scalar = typename Matrix::Scalar;
  constexpr bool is_vector = DenseMatrix<Source> && Source::ColsAtCompileTime == 1;
  if (source.rows() != size || (!is_vector && source.cols() != size)) {
    refuse({name, " is ", source.rows(), " x ", source.cols(), ", but the state has size ", size});
  }
  return assemble<Matrix>(size, [&](auto&& add) {
    const auto take = [&](Index row, Index column, const auto& entry) {
      const auto value = static_cast<Scalar>(entry);
      if (!is_finite(value))
        refuse({"entry (", row, ", ", column, ") of ", name, " is not finite"});
      if (!is_zero(value)) add(row, column, value);
    };
    if constexpr (is_vector) {
      for (Index index = 0; index < size; ++index) take(index, index, source(index));
    } else if constexpr (DenseMatrix<Source>) {
      const auto& dense = source.eval();
      for (Index column = 0; column < size; ++column) {
        for (Index row = 0; row < size; ++row) take(row, column, dense(row, column));
      }
    } else if constexpr (SparseMatrix<Source>) {
      const Eigen::SparseMatrix<typename Source::Scalar> sparse = source;
      for_each_entry(sparse, take);
    } else {
      for (Index index = 0; index < size; ++index) take(index, index, source.diagonal()(index));
    }
  });
}

/// What a model's `indices()` gives.
std::vector<int> read_indices(const auto& given, Index size) {
  const auto count = static_cast<Index>(given.size());
  if (count != size) refuse({"indices() has size ", count, ", but the state has size ", size});
  std::vector<int> indices;
  for (const auto index : given) {
    if (index != 1 && index != 2 && index != 3) {
      refuse({"indices() gives ", index, " for unknown ", indices.size(),
              "; an index is 1, 2 or 3. For more, wrap the problem in marcher::any_index"});
    }
    indices.push_back(static_cast<int>(index));
  }
  return indices;
}

/// The constant mass matrix of the first-order form.
template <StateVector Vector, bool Small>
class Mass {
 public:
  using Matrix = MatrixFor<Vector, Small>;

  template <class Source>
  requires std::derived_from<Source, Eigen::EigenBase<Source>> || requires(Source source) {
    source.diagonal();
  }
  void assign(const Source& source, Index size) {
    Matrix given = import_matrix<Matrix>(source, size, "the mass matrix");
    if constexpr (!Small) {
      // Patterns only ever grow, so that solvers can tell them apart by their number of entries.
      if (matrix_.rows() == size) {
        set_zero(matrix_);
        given = assemble<Matrix>(size, [&](auto&& add) {
          for_each_entry(given, add);
          for_each_entry(matrix_, add);
        });
      }
    }
    matrix_ = std::move(given);
    diagonal_ = zeros<Vector>(size);
    is_diagonal_ = true;
    for_each_entry(matrix_, [&](Index row, Index column, const auto& entry) {
      if (row == column) diagonal_[row] = entry;
      is_diagonal_ = is_diagonal_ && (row == column || is_zero(entry));
    });
  }

  void apply(const Vector& x, Vector& result) const {
    if (is_diagonal_) {
      set_rows(rows(result),
               [&](Index row) { return product(diagonal_.data()[row], x.data()[row]); });
    } else {
      multiply(matrix_, x, result);
    }
  }

  /// Divides by a diagonal mass matrix.
  void divide(Vector& x) const {
    set_rows(rows(x), [&](Index row) -> typename Vector::Scalar {
      return x.data()[row] / diagonal_.data()[row];
    });
  }

  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  [[nodiscard]] bool is_diagonal() const { return is_diagonal_; }
  [[nodiscard]] const Vector& diagonal() const { return diagonal_; }

 private:
  Matrix matrix_;
  Vector diagonal_;
  bool is_diagonal_ = true;
};

}  // namespace marcher::detail
