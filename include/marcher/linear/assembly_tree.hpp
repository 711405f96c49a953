#pragma once

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <marcher/core/vector.hpp>

namespace marcher::detail {

/// What solvers with diagonal pivots allow in their multipliers, or in the diagonal of |L| |U|.
inline constexpr int most_growth = 1000;
/// After so many in a row, diagonal pivots are not tried again on a pattern.
inline constexpr int most_pivot_failures = 4;

/// Where a compressed square matrix has its entries.
struct Pattern {
  int size;
  const int* starts;
  const int* rows;

  [[nodiscard]] int entries() const { return starts[size]; }
  [[nodiscard]] std::span<const int> operator[](int column) const {
    return {rows + starts[column], rows + starts[column + 1]};
  }
};

template <SparseMatrix Matrix>
Pattern pattern_of(const Matrix& matrix) {
  return {static_cast<int>(matrix.cols()), matrix.outerIndexPtr(), matrix.innerIndexPtr()};
}

/// The approximate minimum degree order of a pattern made symmetric. Where pivots do not come from
/// the diagonal, `ForAnyPivots` takes that of A^T A, which bounds the fill (Davis and others 2004).
template <bool ForAnyPivots = false, class Entry = float>  // so that only its users compile Eigen's
std::vector<int> fill_reducing_order(const Pattern& pattern) {
  const std::vector<Entry> ones(static_cast<std::size_t>(pattern.entries()), 1);
  const Eigen::SparseMatrix<Entry> matrix = Eigen::Map<const Eigen::SparseMatrix<Entry>>(
      pattern.size, pattern.size, pattern.entries(), pattern.starts, pattern.rows, ones.data());
  Eigen::AMDOrdering<int>::PermutationType permutation;
  if constexpr (ForAnyPivots) {
    Eigen::COLAMDOrdering<int>()(matrix, permutation);
    permutation = permutation.inverse().eval();  // it gives each column's place
  } else {
    Eigen::AMDOrdering<int>()(matrix, permutation);
  }
  return {permutation.indices().data(), permutation.indices().data() + pattern.size};
}

/// Whether at least half of the entries off the diagonal have a mirror image.
bool is_nearly_symmetric(const std::same_as<Pattern> auto& pattern) {
  Index balance = 0;
  for (int column = 0; column < pattern.size; ++column) {
    for (const int row : pattern[column]) {
      if (row != column) balance += std::ranges::binary_search(pattern[row], column) ? 1 : -1;
    }
  }
  return balance >= 0;
}

/// The plan of a multifrontal elimination with diagonal pivots (Duff and Reid 1983; Liu 1992).
/// A front is a dense matrix in which consecutive pivots are eliminated. What is left of it waits
/// on a stack until the parent's front takes it in. Rows are numbered by their step of elimination.
template <std::same_as<int> Step>  // so that only its users compile it
class BasicAssemblyTree {
 public:
  struct Front {
    int first;  ///< pivot
    int pivots;
    int size;
    int children = 0;
    std::size_t offset = 0;  ///< in `rows` and `places`
    int entries_end = 0;     ///< in `entries`
  };

  /// A stored entry of the matrix, and its row and column in the front that takes it in.
  struct Entry {
    int source;
    int row;
    int column;
  };

  BasicAssemblyTree() = default;

  /// An unknown that `waits` is eliminated after its neighbours, which fill its zero diagonal.
  BasicAssemblyTree(const Pattern& pattern, std::vector<Step> given_order,
                    const std::vector<bool>& waits)
      : order(std::move(given_order)) {
    delay(pattern, waits);
    find_parents(pattern);
    put_children_first();
    find_parents(pattern);
    form_fronts();
    link_fronts(pattern);
    earlier_ = {};
  }

  std::vector<Step> order;    ///< the unknown of each step
  std::vector<Front> fronts;  ///< children before their parent
  std::vector<Step> rows;     ///< of each front, ascending
  std::vector<Step> places;   ///< of the same rows in the parent's front
  std::vector<Entry> entries;

 private:
  [[nodiscard]] int size() const { return static_cast<int>(order.size()); }

  /// Calls visit(source, step of the row, step of the column) for each entry.
  void for_each_link(const Pattern& pattern, auto&& visit) const {
    std::vector<Step> step_of(order.size());
    for (int step = 0; step < size(); ++step) step_of[order[step]] = step;
    for (int column = 0, source = 0; column < size(); ++column) {
      for (const int row : pattern[column]) visit(source++, step_of[row], step_of[column]);
    }
  }

  void delay(const Pattern& pattern, const std::vector<bool>& waits) {
    std::vector<std::pair<Step, Step>> turns;
    for (int step = 0; step < size(); ++step) turns.emplace_back(2 * step, order[step]);
    for_each_link(pattern, [&](int, int row, int column) {
      const auto [early, late] = std::minmax(row, column);
      if (waits[order[early]] && !waits[order[late]]) {
        turns[early].first = std::max(turns[early].first, 2 * late + 1);
      }
    });
    std::sort(turns.begin(), turns.end());
    for (int step = 0; step < size(); ++step) order[step] = turns[step].second;
  }

  /// The elimination tree, in which the parent of a step is the first row of its column of L.
  void find_parents(const Pattern& pattern) {
    earlier_.assign(order.size(), {});
    for_each_link(pattern, [&](int, int row, int column) {
      if (row != column) earlier_[std::max(row, column)].push_back(std::min(row, column));
    });
    parent_.assign(order.size(), size());
    std::vector<Step> ancestor = parent_;
    for (int step = 0; step < size(); ++step) {
      for (int node : earlier_[step]) {
        while (node < step) {
          if (ancestor[node] == size()) parent_[node] = step;
          node = std::exchange(ancestor[node], step);
        }
      }
    }
  }

  /// Renumbers the steps so that those of each subtree are consecutive.
  void put_children_first() {
    std::vector<Step> weight(order.size() + 1, 1);
    for (int step = 0; step < size(); ++step) weight[parent_[step]] += weight[step];
    std::vector<Step> free_end(order.size() + 1, size());
    std::vector<Step> renumbered(order.size());
    for (int step = size() - 1; step >= 0; --step) {
      free_end[step] = free_end[parent_[step]] - 1;
      free_end[parent_[step]] -= weight[step];
      renumbered[free_end[step]] = order[step];
    }
    order = std::move(renumbered);
  }

  /// Calls visit(row, column) for each entry of L below the diagonal, row by row.
  void for_each_fill(auto&& visit) const {
    std::vector<Step> seen_in(order.size(), -1);
    for (int row = 0; row < size(); ++row) {
      for (int column : earlier_[row]) {
        for (; column < row && std::exchange(seen_in[column], row) != row;
             column = parent_[column]) {
          visit(row, column);
        }
      }
    }
  }

  /// A step joins its child's front if that stores few more zeros, since each front has its cost.
  void form_fronts() {
    constexpr int most_zeros = 8;
    std::vector<Step> below(order.size(), 0);
    for_each_fill([&](int, int column) { ++below[column]; });
    for (int step = 0; step < size(); ++step) {
      if (step == 0 || parent_[step - 1] != step ||
          Index{below[step] + 1 - below[step - 1]} * fronts.back().pivots > most_zeros) {
        fronts.push_back({step, 0, 0});
      }
      fronts.back().size = ++fronts.back().pivots + below[step];
      front_of_.push_back(static_cast<int>(fronts.size()) - 1);
    }
    std::vector<std::size_t> ends;
    for (Front& front : fronts) {
      front.offset = rows.size();
      for (int k = 0; k < front.pivots; ++k) rows.push_back(front.first + k);
      ends.push_back(rows.size());
      rows.resize(front.offset + front.size);
    }
    for_each_fill([&](int row, int column) {
      const int front = front_of_[column];
      if (column + 1 == fronts[front].first + fronts[front].pivots) rows[ends[front]++] = row;
    });
  }

  [[nodiscard]] int place_in(const Front& front, int row) const {
    const int* const first = rows.data() + front.offset;
    return static_cast<int>(std::lower_bound(first, first + front.size, row) - first);
  }

  void link_fronts(const Pattern& pattern) {
    places.resize(rows.size());
    for (const Front& front : fronts) {
      if (front.size == front.pivots) continue;
      Front& parent = fronts[front_of_[rows[front.offset + front.pivots]]];
      ++parent.children;
      for (int k = front.pivots; k < front.size; ++k) {
        places[front.offset + k] = place_in(parent, rows[front.offset + k]);
      }
    }
    const auto taker = [&](int row, int column) {
      return &fronts[front_of_[std::min(row, column)]];
    };
    for_each_link(pattern, [&](int, int row, int column) { ++taker(row, column)->entries_end; });
    for (int begin = 0; Front & front : fronts) begin += std::exchange(front.entries_end, begin);
    entries.resize(static_cast<std::size_t>(pattern.entries()));
    for_each_link(pattern, [&](int source, int row, int column) {
      Front& front = *taker(row, column);
      entries[front.entries_end++] = {source, place_in(front, row), place_in(front, column)};
    });
  }

  std::vector<std::vector<Step>> earlier_;  // the neighbours of each step that come before it
  std::vector<Step> parent_;                // size() for a root
  std::vector<Step> front_of_;
};
using AssemblyTree = BasicAssemblyTree<int>;

}  // namespace marcher::detail
