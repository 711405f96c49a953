#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include <marcher/autodiff/gradient.hpp>
#include <marcher/autodiff/sparse_jacobian.hpp>
#include <marcher/core/text.hpp>

namespace marcher::detail {

/// The Jacobian of a vector function, in any scalar. With more than a few unknowns, the columns are
/// coloured, so that a sparse one costs a few evaluations. Each of them tests the pattern along one
/// more direction, since a branch in the function can bring in entries at any time.
class Partials {
 public:
  /// Passes the entries of d function(x) / dx to visit(row, column, value).
  template <StateVector Vector>
  void list(auto&& function, const Vector& x, auto&& visit) const {
    if constexpr (is_small_vector<Vector>) {
      sweep(scratch_, function, x, [&](Index column, const auto& value, int direction) {
        for (Index row = 0; row < value.size(); ++row)
          visit(row, column, value.data()[row].derivative(direction));
      });
    } else {
      auto& values = scratch_.at<std::vector<ScalarOf<Vector>>>(Scratch::Place::here());
      if (pattern_.cols() == 0) search(function, x);
      if (!fill(function, x, values) && search(function, x)) fill(function, x, values);
      auto value = values.cbegin();
      for_each_entry(pattern_,
                     [&](Index row, Index column, double) { visit(row, column, *value++); });
    }
  }

 private:
  /// Returns whether the pattern has grown.
  template <StateVector Vector>
  [[gnu::noinline]] bool search(auto&& function, const Vector& x) const {
    using Real = RealOf<ScalarOf<Vector>>;
    auto argument = zeros<Rebound<Vector, Dual<Real, sparse_directions>>>(x.size());
    for (Index column = 0; column < x.size(); ++column) argument[column] = primal(x[column]);
    if (pattern_.cols() == 0) pattern_.resize(function(std::as_const(argument)).size(), x.size());
    const auto probe = [&](const Eigen::VectorXi& direction_of, Eigen::VectorXi& moved) {
      for (Index column = 0; column < x.size(); ++column) {
        argument[column] = primal(x[column]);
        if (direction_of[column] >= 0)
          argument[column].derivative(direction_of[column]) = not_a_number<Real>();
      }
      const auto value = checked(function(std::as_const(argument)));
      for (Index row = 0; row < value.size(); ++row) {
        moved[row] = directions_where(
            value[row], [](const Real& derivative) { return !is_finite(derivative); });
      }
    };
    const Index before = pattern_.nonZeros();
    pattern_ = widened(pattern_, find_sparsity(pattern_.rows(), x.size(), probe));
    colours_ = colour_columns(rows_by_column(pattern_), pattern_.rows());
    return pattern_.nonZeros() > before;
  }

  /// Returns whether the entries explain the derivative along the test direction, which takes the
  /// place after the last colour.
  template <StateVector Vector>
  bool fill(auto&& function, const Vector& x, std::vector<ScalarOf<Vector>>& values) const {
    using Real = RealOf<ScalarOf<Vector>>;
    using std::sqrt;
    auto&& argument =
        borrow<Rebound<Vector, Dual<ScalarOf<Vector>, sparse_directions>>>(scratch_, x.size());
    auto&& unexplained = borrow<Eigen::VectorX<Real>>(scratch_, pattern_.rows());
    auto&& size = borrow<Eigen::VectorX<Real>>(scratch_, pattern_.rows());
    values.resize(static_cast<std::size_t>(pattern_.nonZeros()));
    const auto weight = [](Index column) { return static_cast<Real>(pseudo_random(column)); };
    for (int first = 0; first <= colours_.size(); first += sparse_directions) {
      const int count = std::min(sparse_directions, colours_.size() - first);
      const bool tests = count < sparse_directions;
      lift(x, argument);
      for (int direction = 0; direction < count; ++direction) {
        for (const int column : colours_[first + direction])
          argument.data()[column].derivative(direction) = 1;
      }
      for (Index column = 0; tests && column < x.size(); ++column)
        argument.data()[column].derivative(count) = weight(column);
      const auto value = checked(function(std::as_const(argument)));
      for (int direction = 0; direction < count; ++direction) {
        for (const int column : colours_[first + direction]) {
          auto* entry = values.data() + pattern_.outerIndexPtr()[column];
          for_each_in_column(pattern_, column, [&](Index row, double) {
            *entry++ = value.data()[row].derivative(direction);
          });
        }
      }
      for (Index row = 0; tests && row < value.size(); ++row)
        unexplained[row] = primal(value.data()[row].derivative(count));
    }
    set_zero(size);
    auto entry = values.cbegin();
    for_each_entry(pattern_, [&](Index row, Index column, double) {
      const Real term = weight(column) * primal(*entry++);
      unexplained.data()[row] -= term;
      size.data()[row] += magnitude(term);
    });
    const Real share = sqrt(epsilon<Real>());
    for (Index row = 0; row < size.size(); ++row) {
      if (magnitude(unexplained.data()[row]) > share * size.data()[row]) return false;
    }
    return true;
  }

  template <StateVector Values>
  Values checked(Values values) const {
    if (values.size() != pattern_.rows()) {
      refuse({"a member of the model gave ", pattern_.rows(), " values at first, and now ",
              values.size()});
    }
    return values;
  }

  mutable Eigen::SparseMatrix<double> pattern_;
  mutable IndexLists colours_;
  Scratch scratch_;
};

/// A sparse matrix as a list of pieces, which may repeat.
template <RealNumber Number>
class Pieces {
 public:
  void clear() { pieces_.clear(); }
  [[nodiscard]] bool empty() const { return pieces_.empty(); }
  void operator()(Index row, Index column, const Number& value) {
    pieces_.push_back({static_cast<int>(row), static_cast<int>(column), value});
  }

  /// Calls visit(row, column, value) for each.
  void for_each(auto&& visit) const {
    for (const Piece& piece : pieces_) visit(Index{piece.row}, Index{piece.column}, piece.value);
  }
  void for_each(auto&& visit) {
    for (Piece& piece : pieces_) visit(Index{piece.row}, Index{piece.column}, piece.value);
  }

  /// sum += A x.
  template <RealNumber Wider>
  void add_product(const Wider* x, Wider* sum) const {
    for (const Piece& piece : pieces_) sum[piece.row] += piece.value * x[piece.column];
  }
  /// sum += A^T x.
  template <RealNumber Wider>
  void add_transposed_product(const Wider* x, Wider* sum) const {
    for (const Piece& piece : pieces_) sum[piece.column] += piece.value * x[piece.row];
  }

 private:
  struct Piece {
    int row;
    int column;
    Number value;
  };
  std::vector<Piece> pieces_;
};

}  // namespace marcher::detail
