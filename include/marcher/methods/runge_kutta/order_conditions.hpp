#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include <marcher/methods/coefficient.hpp>
#include <marcher/methods/runge_kutta/tableau.hpp>

namespace marcher {
namespace detail {

inline constexpr int highest_checked_order = 10;

/// The tree `trunk` with the tree `branch` grafted onto its root. Both are positions in the list of
/// all trees, which starts with the single vertex.
struct RootedTree {
  int order = 1;
  int density = 1;
  std::size_t trunk = 0;
  std::size_t branch = 0;
};

/// All rooted trees of at most `highest_order` vertices, by rising order. Branches are grafted in
/// the order of the list, so each tree appears once.
inline std::vector<RootedTree> rooted_trees(int highest_order) {
  std::vector<RootedTree> trees(1);
  for (int order = 2; order <= highest_order; ++order) {
    const std::size_t smaller = trees.size();
    for (std::size_t trunk = 0; trunk < smaller; ++trunk) {
      for (std::size_t branch = trees[trunk].branch; branch < smaller; ++branch) {
        if (trees[trunk].order + trees[branch].order != order) continue;
        const int density = trees[trunk].density / trees[trunk].order * trees[branch].density;
        trees.push_back({order, order * density, trunk, branch});
      }
    }
  }
  return trees;
}

template <std::constructible_from<long double> Real, std::size_t Size>
std::array<Real, Size> read_row(const Coefficient (&row)[Size]) {
  std::array<Real, Size> values{};
  for (std::size_t i = 0; i < Size; ++i) values[i] = row[i].template as<Real>();
  return values;
}

/// Butcher's conditions for the matrix of a tableau (Hairer, Norsett and Wanner 1993, II.2 and
/// II.6). Weights w have order p at the fraction s of the step if, for every tree of at most p
/// vertices,
///
///     sum_i w_i Phi_i(tree) = s^order / density.
///
/// A condition holds if relative errors of `precision` in the coefficients can explain its
/// residual.
template <std::constructible_from<long double> Real>
class OrderConditions {
 public:
  template <int Stages>
  requires(Stages > 0) OrderConditions(const Tableau<Stages>& tableau, const Real& precision,
                                       int highest_order = highest_checked_order)
      : precision_(precision), trees_(rooted_trees(highest_order)) {
    std::vector<std::array<Real, Stages>> matrix;
    for (const auto& row : tableau.a) matrix.push_back(read_row<Real>(row));

    std::vector<Column> integrals;  // a Phi, for the trees that can be branches
    for (const RootedTree& tree : trees_) {
      elementary_weights_.push_back(
          tree.order == 1 ? Column(Stages, Estimate{Real(1), Real(0)})
                          : multiply(elementary_weights_[tree.trunk], integrals[tree.branch]));
      if (tree.order == highest_order) continue;
      Column& integral = integrals.emplace_back();
      for (const auto& row : matrix) integral.push_back(dot(row, elementary_weights_.back()));
    }
  }

  /// The order of one weight per stage, up to the highest order checked.
  [[nodiscard]] int order(std::span<const Real> weights, const Real& fraction = Real(1)) const {
    using std::abs;
    for (std::size_t index = 0; index < trees_.size(); ++index) {
      const RootedTree& tree = trees_[index];
      Real exact = Real(1) / Real(tree.density);
      for (int power = 0; power < tree.order; ++power) exact *= fraction;
      const Estimate sum = dot(weights, elementary_weights_[index]);
      const bool holds = abs(sum.value - exact) <= precision_ * sum.sensitivity;
      if (!holds) return tree.order - 1;
    }
    return trees_.back().order;
  }

 private:
  /// A value, and a first-order bound on its change per relative change of the coefficients.
  struct Estimate {
    Real value;
    Real sensitivity;
  };
  using Column = std::vector<Estimate>;

  static Estimate dot(std::span<const Real> row, const Column& column) {
    using std::abs;
    Estimate sum{Real(0), Real(0)};
    for (std::size_t i = 0; i < column.size(); ++i) {
      if (row[i] == 0) continue;
      sum.value += row[i] * column[i].value;
      sum.sensitivity += abs(row[i]) * (abs(column[i].value) + column[i].sensitivity);
    }
    return sum;
  }

  static Column multiply(const Column& left, const Column& right) {
    using std::abs;
    Column product;
    for (std::size_t i = 0; i < left.size(); ++i) {
      product.push_back(
          {left[i].value * right[i].value,
           abs(left[i].value) * right[i].sensitivity + left[i].sensitivity * abs(right[i].value)});
    }
    return product;
  }

  Real precision_;
  std::vector<RootedTree> trees_;
  std::vector<Column> elementary_weights_;
};

}  // namespace detail

/// The order that the weights `b` attain, whatever the tableau declares; 10 means 10 or more.
/// Coefficients count as exact if they are right to about 15 digits, so doubles will do.
template <int Stages>
requires(Stages > 0) [[nodiscard]] int order_of(const Tableau<Stages>& tableau) {
  constexpr long double precision = 32 * std::numeric_limits<double>::epsilon();
  const detail::OrderConditions<long double> conditions(tableau, precision);
  return conditions.order(detail::read_row<long double>(tableau.b));
}

}  // namespace marcher
