#pragma once

#include <algorithm>

#include <marcher/core/index_lists.hpp>

namespace marcher {

/// A band: entry (i, j) may differ from zero only if -upper <= i - j <= lower.
struct Bandwidth {
  Eigen::Index lower = 0;
  Eigen::Index upper = lower;
};

}  // namespace marcher

namespace marcher::detail {

inline IndexLists band_pattern(const Bandwidth& band, Index size) {
  IndexLists rows_of;
  for (Index column = 0; column < size; ++column) {
    const Index last = column + std::min(band.lower, size - 1 - column);
    for (Index row = column - std::min(band.upper, column); row <= last; ++row) {
      rows_of.push(static_cast<int>(row));
    }
    rows_of.close();
  }
  return rows_of;
}

}  // namespace marcher::detail
