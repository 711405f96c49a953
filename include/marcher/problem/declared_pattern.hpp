#pragma once

#include <algorithm>

#include <marcher/core/band.hpp>
#include <marcher/core/index_lists.hpp>
#include <marcher/problem/concepts.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher::detail {

template <class Model>
concept DeclaresPattern = HasBandwidth<Model> || HasPattern<Model>;

/// The rows of each column that a model's `pattern()` or `bandwidth()` allows.
template <DeclaresPattern Model>
IndexLists declared_pattern(const Model& model, Index size) {
  if constexpr (HasPattern<Model>) {
    const auto& pattern = model.pattern();
    using Source = std::remove_cvref_t<decltype(pattern)>;
    using Matrix = Eigen::SparseMatrix<double>;
    if constexpr (SparseMatrix<Source>) {  // a stored zero counts
      Matrix ones = pattern.template cast<double>();
      for_each_entry(ones, [](Index, Index, double& entry) { entry = 1; });
      return rows_by_column(import_matrix<Matrix>(ones, size, "pattern()"));
    } else {
      return rows_by_column(import_matrix<Matrix>(pattern, size, "pattern()"));
    }
  } else {
    const Bandwidth band{model.bandwidth()};
    if (band.lower < 0 || band.upper < 0) {
      refuse({"bandwidth() is (", band.lower, ", ", band.upper, "), and must not be negative"});
    }
    return band_pattern(band, size);
  }
}

}  // namespace marcher::detail
