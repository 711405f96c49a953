#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <marcher/core/band.hpp>
#include <marcher/core/costs.hpp>
#include <marcher/core/index_lists.hpp>

namespace marcher::detail {

/// The place of each unknown in the order of Cuthill and McKee (1969): breadth first from a far
/// node, which keeps the entries near the diagonal.
Eigen::VectorXi narrow_band_order(const std::same_as<IndexLists> auto& rows_of) {
  const int size = rows_of.size();
  const IndexLists columns_of = rows_of.transposed(size);
  const auto degree = [&](int node) { return rows_of[node].size() + columns_of[node].size(); };
  Eigen::VectorXi visited_by = Eigen::VectorXi::Constant(size, -1);
  std::vector<int> order;
  int search = 0;
  const auto spread_from = [&](int root) {
    visited_by[root] = ++search;
    order.push_back(root);
    for (std::size_t head = order.size() - 1; head < order.size(); ++head) {
      const auto level = std::ssize(order);
      for (const IndexLists* neighbours : {&rows_of, &columns_of}) {
        for (const int node : (*neighbours)[order[head]]) {
          if (std::exchange(visited_by[node], search) != search) order.push_back(node);
        }
      }
      std::sort(order.begin() + level, order.end(), [&](int left, int right) {
        return std::pair(degree(left), left) < std::pair(degree(right), right);
      });
    }
  };
  for (int node = 0; node < size; ++node) {
    if (visited_by[node] >= 0) continue;
    const std::size_t placed = order.size();
    spread_from(node);
    const int far = order.back();
    order.resize(placed);
    spread_from(far);
  }
  Eigen::VectorXi place(size);
  for (int position = 0; const int node : order) place[node] = position++;
  return place;
}

/// A band, and the order of the unknowns that gives it. No `place` means the given order.
struct BandLayout {
  Bandwidth band;
  Eigen::VectorXi place;

  [[nodiscard]] Index width() const { return band.lower + band.upper + 1; }
  [[nodiscard]] LinearCosts costs(Index size) const {
    return band_costs(static_cast<double>(size), static_cast<double>(band.lower),
                      static_cast<double>(band.upper));
  }
  [[nodiscard]] Index place_of(Index index) const {
    return place.size() == 0 ? index : place[index];
  }
};

/// Keeps the given order unless another one makes the band much narrower.
template <SparseMatrix Matrix>
BandLayout find_band_layout(const Matrix& matrix, bool may_reorder = true) {
  const auto measure = [&](Eigen::VectorXi place) {
    BandLayout layout{{}, std::move(place)};
    for_each_entry(matrix, [&](Index row, Index column, const auto&) {
      const Index offset = layout.place_of(row) - layout.place_of(column);
      layout.band = {std::max(layout.band.lower, offset), std::max(layout.band.upper, -offset)};
    });
    return layout;
  };
  BandLayout given = measure({});
  if (!may_reorder || given.width() * matrix.rows() <= 2 * matrix.nonZeros()) return given;
  BandLayout reordered = measure(narrow_band_order(rows_by_column(matrix)));
  return 3 * reordered.width() < 2 * given.width() ? reordered : given;
}

}  // namespace marcher::detail
