#pragma once

#include <limits>
#include <optional>
#include <utility>

#include <marcher/autodiff/colouring.hpp>
#include <marcher/autodiff/differences.hpp>
#include <marcher/autodiff/dual.hpp>
#include <marcher/autodiff/sparsity.hpp>
#include <marcher/core/band.hpp>
#include <marcher/core/pseudo_random.hpp>

namespace marcher::detail {

/// Up to this size, a pattern would save nothing.
inline constexpr Index largest_full = sparse_directions;

/// A matrix of zeros with a stored entry wherever `rows_of` or the compressed `matrix` has
/// one.
template <ScalarNumber Scalar>
Eigen::SparseMatrix<Scalar> widened(const Eigen::SparseMatrix<Scalar>& matrix,
                                    const IndexLists& rows_of) {
  Eigen::SparseMatrix<Scalar> result(matrix.rows(), matrix.cols());
  result.resizeNonZeros(matrix.nonZeros() + static_cast<Index>(rows_of.total()));
  int* end = result.innerIndexPtr();
  for (Index column = 0; column < matrix.cols(); ++column) {
    const int* const old = matrix.innerIndexPtr();
    const int* const starts = matrix.outerIndexPtr() + column;
    const std::span<const int> added = rows_of[column];
    end = std::set_union(old + starts[0], old + starts[1], added.begin(), added.end(), end);
    result.outerIndexPtr()[column + 1] = static_cast<int>(end - result.innerIndexPtr());
  }
  result.resizeNonZeros(end - result.innerIndexPtr());
  set_zero(result);
  return result;
}

/// The Jacobian of a function of many unknowns, by coloured dual numbers or differences.
/// Every evaluation tests the pattern along one more direction, and widens it if that fails: a
/// branch in the model can bring in entries at any time.
template <StateVector Vector, bool Automatic>
class SparseJacobian {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Matrix = Eigen::SparseMatrix<Scalar>;

  explicit SparseJacobian(Index size) : matrix_(size, size) {}

  /// Takes a pattern on trust, until an evaluation shows that it lacks an entry.
  void declare(const IndexLists& rows_of) {
    matrix_ = widened(matrix_, rows_of);
    colours_ = colour_columns(rows_by_column(matrix_), size());
    is_seeded_ = false;
    if (!differences_) allocate();
  }

  /// For a function that takes derivatives itself. Their zeros would spread NaN to every entry, so
  /// the pattern is sought with numbers.
  void expect_nesting() { is_nested_ = true; }

  /// function(x, value) must take vectors of dual numbers if `Automatic`.
  void evaluate(auto&& function, const Vector& x, const Increments<Vector>& increments) {
    if (!differences_) {
      allocate();
      const bool full = size() <= largest_full;
      declare(full ? band_pattern({size()}, size()) : search(function, x, increments));
    }
    if (fill(function, x, increments)) return;
    const IndexLists found = search(function, x, increments);
    if (widened(matrix_, found).nonZeros() == matrix_.nonZeros()) return note_cancellation();
    const Matrix before = matrix_;
    declare(found);
    fill(function, x, increments);
    for_each_entry(matrix_, [&](Index row, Index column, const Scalar& entry) {
      if (!first_missed_ && !is_zero(entry) && !is_stored(before, row, column)) {
        first_missed_.emplace(row, column);
      }
    });
  }

  /// Its cost, in evaluations of the function. One with dual numbers counts for five.
  [[nodiscard]] double calls() const {
    const int directions = colours_.size() + (is_full() ? 0 : 1);
    const int passes = (directions + sparse_directions - 1) / sparse_directions;
    return Automatic ? 5 * passes : 1 + directions;
  }
  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  [[nodiscard]] Matrix& matrix() { return matrix_; }

  /// The row and column of the first entry that was found outside the pattern.
  [[nodiscard]] const std::optional<std::pair<Index, Index>>& first_missed() const {
    return first_missed_;
  }

 private:
  using Number = Dual<Scalar, sparse_directions>;
  using DualVector = Rebound<Vector, std::conditional_t<Automatic, Number, Scalar>>;

  [[nodiscard]] Index size() const { return matrix_.rows(); }
  [[nodiscard]] bool is_full() const { return matrix_.nonZeros() == size() * size(); }

  static bool is_stored(const Matrix& matrix, Index row, Index column) {
    const int* const rows = matrix.innerIndexPtr();
    const int* const starts = matrix.outerIndexPtr();
    return std::binary_search(rows + starts[column], rows + starts[column + 1], row);
  }

  void allocate() {
    differences_.emplace(size());
    direction_ = unexplained_ = zeros<Vector>(size());
    random_ = allowance_ = zeros<RealVectorOf<Vector>>(size());
    for (Index column = 0; column < size(); ++column)
      random_[column] = static_cast<Real>(pseudo_random(column));
    if constexpr (Automatic) {
      argument_.resize(size());
      value_.resize(size());
    }
  }

  [[gnu::noinline]] IndexLists search(auto&& function, const Vector& x,
                                      const Increments<Vector>& increments) {
    if constexpr (Automatic) {
      is_seeded_ = false;
      const auto probe = [&](const Eigen::VectorXi& direction_of, Eigen::VectorXi& moved,
                             int shift) {
        for (Index column = 0; column < size(); ++column) {
          argument_[column] = x[column];
          if (shift != 0) argument_[column] += shift * random_[column] * increments.large(column);
          if (direction_of[column] < 0) continue;
          argument_[column].derivative(direction_of[column]) =
              is_nested_ ? random_[column] : not_a_number<Real>();
        }
        function(argument_, value_);
        for (Index row = 0; row < size(); ++row) {
          moved[row] |= directions_where(value_[row], [&](const Scalar& derivative) {
            return !is_finite(derivative) || (is_nested_ && !is_zero(derivative));
          });
        }
      };
      // NaN survives a product with zero, so it also shows entries that vanish at this state.
      // Numbers need a second state nearby for that.
      return find_sparsity(size(), size(),
                           [&](const Eigen::VectorXi& direction_of, Eigen::VectorXi& moved) {
                             moved.setZero();
                             probe(direction_of, moved, 0);
                             if (is_nested_) probe(direction_of, moved, 1024);
                           });
    } else {
      differences_->start_at(function, x);
      return find_sparsity(
          size(), size(), [&](const Eigen::VectorXi& direction_of, Eigen::VectorXi& moved) {
            moved.setZero();
            for (int direction = 0; direction < sparse_directions; ++direction) {
              const Vector& change = differences_->change(function, x, [&](Index column) -> Real {
                if (direction_of[column] != direction) return 0;
                return 16 * random_[column] * increments.large(column);
              });
              for (Index row = 0; row < size(); ++row) {
                if (!is_zero(change[row])) moved[row] |= 1 << direction;
              }
            }
          });
    }
  }

  /// Fills the stored entries. Returns whether they explain the derivative along a test direction.
  bool fill(auto&& function, const Vector& x, const Increments<Vector>& increments) {
    const auto test_increment = [&](Index column) -> Real {
      return random_[column] * increments.small(column);
    };
    const auto by_differences = [&] {
      const auto columns_of = [&](int colour) { return colours_[colour]; };
      differences_->fill(function, x, increments, colours_.size(), columns_of, matrix_);
    };
    if constexpr (Automatic) {
      const bool tests = !is_full();
      if (tests) {
        set_rows(rows(direction_), test_increment);
        set_zero(allowance_);
      }
      by_duals(function, x, tests);
      const bool explained = !tests || is_explained();
      if (!all_finite(matrix_)) mend_jacobian(matrix_, by_differences);
      return explained;
    } else {
      by_differences();
      if (is_full()) return true;
      unexplained_ = differences_->change(function, x, test_increment);
      assign(direction_, rows(differences_->shifted()) - x);
      assign(allowance_, Real(8) * rows(differences_->noise()));
      return is_explained();
    }
  }

  /// The test direction takes the place after the last colour.
  void by_duals(auto&& function, const Vector& x, bool with_test) {
    const int colours = colours_.size();
    const int directions = colours + (with_test ? 1 : 0);
    for (int first = 0; first < directions; first += sparse_directions) {
      const int count = std::min(sparse_directions, colours - first);
      const bool tests = with_test && count < sparse_directions;
      if (!is_seeded_) seed(first, count);
      for (Index column = 0; column < size(); ++column) {
        argument_[column].value() = x[column];
        if (tests) argument_[column].derivative(count) = direction_[column];
      }
      function(argument_, value_);
      is_seeded_ = directions <= sparse_directions;
      for (int direction = 0; direction < count; ++direction) {
        for (const int column : colours_[first + direction]) {
          for_each_in_column(matrix_, column, [&](Index row, Scalar& entry) {
            entry = value_[row].derivative(direction);
          });
        }
      }
      for (Index row = 0; tests && row < size(); ++row) {
        unexplained_[row] = value_[row].derivative(count);
      }
    }
  }

  void seed(int first_colour, int count) {
    std::fill_n(argument_.data(), size(), Number(0));
    for (int direction = 0; direction < count; ++direction) {
      for (const int column : colours_[first_colour + direction]) {
        argument_[column].derivative(direction) = 1;
      }
    }
  }

  static Real relative_allowance() {
    using std::sqrt;
    return Automatic ? Real(1000 * epsilon<Real>())
                     : Real(sqrt(Increments<Vector>::root_epsilon()));
  }

  bool is_explained() {
    const Real share = relative_allowance();
    for_each_entry(matrix_, [&](Index row, Index column, const Scalar& entry) {
      const Scalar term = entry * direction_[column];
      unexplained_[row] -= term;
      allowance_[row] += share * magnitude(term);
    });
    for (Index row = 0; row < size(); ++row) {
      if (excess(row) > doubt_) return false;
    }
    return true;
  }

  [[nodiscard]] Real excess(Index row) const {
    return magnitude(unexplained_[row]) / (allowance_[row] + std::numeric_limits<Real>::min());
  }

  /// The search found nothing, so the test saw the rounding of terms that are far larger than the
  /// entries which they sum to. Rows are allowed well over that from now on, unless it is so much
  /// that it would hide an entry which matters.
  void note_cancellation() {
    const Real most = std::max<Real>(Real(1e-4) / relative_allowance(), 1);
    const Index worst = largest_row(size(), [&](Index row) { return excess(row); });
    if (!(excess(worst) < most)) return;
    doubt_ = std::min<Real>(most, 1000 * excess(worst));
  }

  Matrix matrix_;
  IndexLists colours_;
  std::optional<Differences<Vector>> differences_;
  DualVector argument_;
  DualVector value_;
  Vector direction_;
  Vector unexplained_;
  RealVectorOf<Vector> allowance_;
  RealVectorOf<Vector> random_;
  Real doubt_ = 1;  // a factor on the allowance
  std::optional<std::pair<Index, Index>> first_missed_;
  bool is_nested_ = false;
  bool is_seeded_ = false;  // whether `argument_` holds all colours from the last evaluation
};

}  // namespace marcher::detail
