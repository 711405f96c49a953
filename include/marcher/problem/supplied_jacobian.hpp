#pragma once

#include <utility>

#include <marcher/autodiff/sparse_jacobian.hpp>
#include <marcher/core/text.hpp>
#include <marcher/problem/declared_pattern.hpp>

namespace marcher::detail {

/// A sparse matrix that generic code can fill as it would a dense one.
template <ScalarNumber Scalar>
struct SparseEntries : Eigen::SparseMatrix<Scalar> {
  using Eigen::SparseMatrix<Scalar>::operator=;
  Scalar& operator()(Index row, Index column) { return this->coeffRef(row, column); }
  /// Keeps the pattern, so that the next fill inserts nothing.
  void setZero() {  // NOLINT(readability-identifier-naming): hides Eigen's
    Eigen::SparseMatrix<Scalar>& matrix = *this;
    for_each_entry(matrix, [](Index, Index, Scalar& entry) { entry = 0; });
  }
};

/// Whether `jacobian` takes a matrix that the implicit second-order methods offer.
template <class Model, class Vector>
concept GivesTangent = (is_small_vector<Vector> &&
                        HasJacobian<Model, Vector, MatrixFor<Vector, true>>) ||
                       (!is_small_vector<Vector> &&
                        (HasJacobian<Model, Vector, Eigen::MatrixX<typename Vector::Scalar>> ||
                         HasJacobian<Model, Vector, SparseEntries<typename Vector::Scalar>> ||
                         !std::is_void_v<RowMajorJacobian<Model, Vector>>));

/// A Jacobian that the model's `jacobian` member fills, for a small problem.
template <StateVector Vector>
class SmallSuppliedJacobian {
 public:
  using Matrix = MatrixFor<Vector, true>;

  explicit SmallSuppliedJacobian(Index /*size*/) {}
  void evaluate(auto&& fill) {
    set_zero(matrix_);
    fill(matrix_);
  }
  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  [[nodiscard]] Matrix& matrix() { return matrix_; }

 private:
  Matrix matrix_ = zero_matrix<Matrix>(Vector::RowsAtCompileTime);
};

/// The same for any other problem. The model fills a dense matrix, unless its signature asks for a
/// sparse one, or is generic and the model declares a pattern. The entries that have ever been
/// nonzero make up the pattern that the linear solver sees.
template <class Model, StateVector Vector>
class SuppliedJacobian {
 public:
  using Scalar = typename Vector::Scalar;
  using Matrix = Eigen::SparseMatrix<Scalar>;

  explicit SuppliedJacobian(Index size) : matrix_(size, size) {}

  void declare(const IndexLists& rows_of) { matrix_ = widened(matrix_, rows_of); }

  void evaluate(auto&& fill) {
    const Index size = matrix_.rows();
    if (!std::exchange(prepared_, true)) {
      if (size <= largest_full) declare(band_pattern({size}, size));
      filled_.resize(size, size);
      if constexpr (is_sparse) filled_ = matrix_;
    }
    if constexpr (is_row_major) {
      by_rows_.resize(size, size);
      by_rows_.setZero();
      fill(by_rows_);
      filled_ = by_rows_;
    } else {
      filled_.setZero();
      fill(filled_);
    }
    if (filled_.rows() != size || filled_.cols() != size) {
      refuse({"jacobian() gave a ", filled_.rows(), " x ", filled_.cols(),
              " matrix, but the state has size ", size});
    }
    if (gather()) return;
    IndexLists rows_of;
    for (Index column = 0; column < size; ++column) {
      for_each_in_column(filled_, column, [&](Index row, const Scalar& entry) {
        if (is_sparse || !is_zero(entry)) rows_of.push(static_cast<int>(row));
      });
      rows_of.close();
    }
    declare(rows_of);
    gather();
  }

  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  [[nodiscard]] Matrix& matrix() { return matrix_; }

 private:
  using Dense = std::conditional_t<
      HasJacobian<Model, Vector, Eigen::MatrixX<Scalar>>, Eigen::MatrixX<Scalar>,
      Eigen::Matrix<Scalar, Vector::RowsAtCompileTime, Vector::RowsAtCompileTime>>;
  static constexpr bool takes_dense = HasJacobian<Model, Vector, Dense>;
  static constexpr bool takes_sparse =
      (DeclaresPattern<Model> || !takes_dense) && HasJacobian<Model, Vector, SparseEntries<Scalar>>;
  using ByRows = RowMajorJacobian<Model, Vector>;
  static constexpr bool is_row_major = !takes_dense && !takes_sparse && !std::is_void_v<ByRows>;
  static constexpr bool is_sparse = takes_sparse || (is_row_major && SparseMatrix<ByRows>);

  /// Copies the entries into the pattern, and returns whether they all fit.
  bool gather() {
    bool fits = true;
    set_zero(matrix_);
    for (Index column = 0; column < matrix_.cols(); ++column) {
      Index slot = matrix_.outerIndexPtr()[column];
      const Index end = matrix_.outerIndexPtr()[column + 1];
      for_each_in_column(filled_, column, [&](Index row, const Scalar& entry) {
        while (slot < end && matrix_.innerIndexPtr()[slot] < row) ++slot;
        if (slot < end && matrix_.innerIndexPtr()[slot] == row) {
          matrix_.valuePtr()[slot] = entry;
        } else {
          fits = fits && is_zero(entry);
        }
      });
    }
    return fits;
  }

  std::conditional_t<is_sparse, SparseEntries<Scalar>, Dense> filled_;
  std::conditional_t<is_row_major, ByRows, Unused> by_rows_;
  Matrix matrix_;
  bool prepared_ = false;
};

}  // namespace marcher::detail
