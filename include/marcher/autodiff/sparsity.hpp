#pragma once

#include <algorithm>
#include <cstdint>

#include <marcher/autodiff/colouring.hpp>

namespace marcher::detail {

/// How many directions one evaluation of a large model carries.
inline constexpr int sparse_directions = 8;

/// A bit for each direction in which the derivative of a dual number passes the test.
int directions_where(const auto& number, auto&& test) {
  int bits = 0;
#pragma GCC unroll 8
  for (int direction = 0; direction < sparse_directions; ++direction) {
    bits |= int{test(number.derivative(direction))} << direction;
  }
  return bits;
}

/// Finds the rows that depend on each of `size` columns, in O(log n) rounds of group testing.
///
/// Each round splits every block of columns into `sparse_directions` smaller ones. Blocks that
/// share no row are split by the same evaluation, so a round costs as many evaluations as there are
/// colours. probe(direction_of, moved) must perturb each column j with direction_of[j] >= 0 along
/// that direction, and set bit d of moved[i] if row i responds to direction d.
inline IndexLists find_sparsity(Index height, Index size, auto&& probe) {
  IndexLists rows_of;
  for (int row = 0; row < height; ++row) rows_of.push(row);
  rows_of.close();
  Index width = 1;
  while (width < size) width *= sparse_directions;

  Eigen::VectorXi direction_of(size);
  Eigen::VectorXi moved(height);
  for (; width > 1; width /= sparse_directions) {
    const Index part_width = width / sparse_directions;
    const IndexLists colours = colour_columns(rows_of, height);
    std::vector<std::uint8_t> responses(rows_of.total());
    const auto responses_of = [&](int block) {
      return responses.data() + (rows_of[block].data() - rows_of[0].data());
    };
    for (int colour = 0; colour < colours.size(); ++colour) {
      direction_of.setConstant(-1);
      for (const int block : colours[colour]) {
        for (int part = 0; part < sparse_directions; ++part) {
          const Index first = std::min(size, block * width + part * part_width);
          direction_of.segment(first, std::min(part_width, size - first)).setConstant(part);
        }
      }
      probe(direction_of, moved);
      for (const int block : colours[colour]) {
        std::ranges::transform(rows_of[block], responses_of(block),
                               [&](int row) { return static_cast<std::uint8_t>(moved[row]); });
      }
    }
    IndexLists refined;
    for (Index part = 0; part * part_width < size; ++part) {
      const auto block = static_cast<int>(part / sparse_directions);
      const std::uint8_t* response = responses_of(block);
      for (const int row : rows_of[block]) {
        if ((*response++ >> (part % sparse_directions) & 1) != 0) refined.push(row);
      }
      refined.close();
    }
    rows_of = std::move(refined);
  }
  return rows_of;
}

}  // namespace marcher::detail
