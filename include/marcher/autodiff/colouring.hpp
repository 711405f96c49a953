#pragma once

#include <algorithm>

#include <marcher/core/index_lists.hpp>

namespace marcher::detail {

/// Sorts columns into colours, such that no two of one colour share a row. One directional
/// derivative then gives all columns of a colour (Curtis, Powell and Reid 1974).
inline IndexLists colour_columns(const IndexLists& rows_of, Index rows) {
  const int columns = rows_of.size();
  const IndexLists columns_of = rows_of.transposed(rows);
  // A row that is half full leaves little to gain, and would make the search cubic.
  bool crowded = false;
  for (Index row = 0; row < rows; ++row) {
    crowded = crowded || (columns > 64 && 2 * std::ssize(columns_of[row]) > columns);
  }
  IndexLists colour_of;
  colour_of.reserve(columns, columns);
  Eigen::VectorXi taken_for = Eigen::VectorXi::Constant(columns, -1);
  int colours = 0;
  for (int column = 0; column < columns; ++column) {
    int colour = crowded ? column : 0;
    if (!crowded) {
      for (const int row : rows_of[column]) {
        for (const int other : columns_of[row]) {
          if (other >= column) break;
          taken_for[colour_of[other][0]] = column;
        }
      }
      while (taken_for[colour] == column) ++colour;
    }
    colour_of.push(colour);
    colour_of.close();
    colours = std::max(colours, colour + 1);
  }
  return colour_of.transposed(colours);
}

}  // namespace marcher::detail
