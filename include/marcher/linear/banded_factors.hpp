#pragma once

#include <algorithm>
#include <string_view>
#include <utility>

#include <marcher/core/costs.hpp>
#include <marcher/linear/narrow_band.hpp>
#include <marcher/linear/ordering.hpp>
#include <marcher/linear/small_factors.hpp>

namespace marcher::detail {

/// LU factors of a band matrix, with row exchanges. Columns are stored as in LAPACK, with room
/// above the band for the fill that exchanges cause. The diagonal holds the reciprocals of the
/// pivots.
template <ScalarNumber Scalar>
class BandedFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  void analyse(const Matrix& matrix) {
    if (matrix.nonZeros() != slots_.size()) analyse(matrix, find_band_layout(matrix));
  }
  void analyse(const Matrix& matrix, BandLayout layout);
  bool factor(const Matrix& matrix);
  void solve(Eigen::VectorX<Scalar>& x);
  static std::string_view kind() { return "banded"; }
  [[nodiscard]] LinearCosts costs() const { return layout_.costs(size()); }

 private:
  [[nodiscard]] Index size() const { return pivots_.size(); }
  [[nodiscard]] Index lower() const { return layout_.band.lower; }
  [[nodiscard]] Index upper() const { return layout_.band.upper; }
  [[nodiscard]] Index stride() const { return 2 * lower() + upper() + 1; }
  /// Entry (k + i, k) is at diagonal(k)[i].
  [[nodiscard]] Scalar* diagonal(Index k) {
    return band_.data() + k * stride() + lower() + upper();
  }

  /// Calls action(kernel) with the NarrowBand that fits, and returns whether one does.
  bool with_narrow_kernel(auto&& action) {
    bool fits = false;
    if constexpr (std::floating_point<RealOf<Scalar>> && ScalarTraits<Scalar>::parts <= 2) {
      unroll<widest_narrow>([&](auto index) {
        if (half_width() != index + 1) return;
        action(NarrowBand<Scalar, index + 1>{});
        fits = true;
      });
    }
    return fits;
  }

  static constexpr int widest_narrow = is_complex<Scalar> ? 3 : 5;  // each costs compile time
  [[nodiscard]] Index half_width() const { return std::max({lower(), upper(), Index{1}}); }
  [[nodiscard]] Index narrow_storage() const {
    return (size() + narrow_band_margin(half_width())) * (2 * half_width() + 1);
  }
  /// Row i of the narrow layout, which shares its storage with the general one.
  [[nodiscard]] Scalar* narrow_row(Index i) {
    return band_.data() + (i + half_width()) * (2 * half_width() + 1);
  }

  void place_entries(const Matrix& matrix);
  void load(const Matrix& matrix);
  bool eliminate();
  void pack();
  void substitute(Scalar* x);

  BandLayout layout_;
  Eigen::VectorX<Index> slots_;  // where each stored entry of the matrix goes
  Eigen::VectorX<Scalar> band_;
  Eigen::VectorX<Scalar> packed_;  // the columns of L, then those of U
  Eigen::VectorXi pivots_;
  Eigen::VectorX<Scalar> reordered_;
  bool is_narrow_ = false;  // until a matrix needs a row exchange
  Index reach_ = 0;         // the upper bandwidth of U
};

template <ScalarNumber Scalar>
void BandedFactors<Scalar>::analyse(const Matrix& matrix, BandLayout layout) {
  layout_ = std::move(layout);
  pivots_.resize(matrix.rows());
  is_narrow_ = with_narrow_kernel([](auto /*kernel*/) {});
  band_.resize(std::max(stride() * size(), is_narrow_ ? narrow_storage() : 0));
  packed_.resize(stride() * size());
  reordered_.resize(layout_.place.size());
  slots_.resize(matrix.nonZeros());
  place_entries(matrix);
}

template <ScalarNumber Scalar>
void BandedFactors<Scalar>::place_entries(const Matrix& matrix) {
  Index entry = 0;
  for_each_entry(matrix, [&](Index row, Index column, const Scalar&) {
    const Index i = layout_.place_of(row);
    const Index k = layout_.place_of(column);
    slots_[entry++] =
        (is_narrow_ ? narrow_row(i) + (half_width() + k - i) : diagonal(k) + (i - k)) -
        band_.data();
  });
}

template <ScalarNumber Scalar>
void BandedFactors<Scalar>::load(const Matrix& matrix) {
  Scalar* const band = band_.data();
  std::fill_n(band, is_narrow_ ? narrow_storage() : band_.size(), Scalar(0));
  const auto values = entries(matrix);
  for (Index entry = 0; entry < values.size(); ++entry) band[slots_.data()[entry]] = values[entry];
}

template <ScalarNumber Scalar>
bool BandedFactors<Scalar>::factor(const Matrix& matrix) {
  analyse(matrix);
  load(matrix);
  if (is_narrow_) {
    with_narrow_kernel([&](auto kernel) { is_narrow_ = kernel.factor(narrow_row(0), size()); });
    if (is_narrow_) return true;
    place_entries(matrix);
    load(matrix);
  }
  if (!eliminate()) return false;
  pack();
  return true;
}

template <ScalarNumber Scalar>
bool BandedFactors<Scalar>::eliminate() {
  reach_ = upper();
  Index last = 0;  // the last column that the pivot rows so far reach
  for (Index k = 0; k < size(); ++k) {
    Scalar* const column = diagonal(k);
    const Index below = std::min(lower(), size() - 1 - k);
    Index pivot = 0;
    auto largest = magnitude(column[0]);
    largest *= pivot_threshold;
    for (Index i = 1; i <= below; ++i) {
      if (magnitude(column[i]) <= largest) continue;
      largest = magnitude(column[i]);
      pivot = i;
    }
    pivots_[k] = static_cast<int>(pivot);
    last = std::max(last, std::min(k + pivot + upper(), size() - 1));
    reach_ = std::max(reach_, last - k);
    for (Index j = 0; pivot != 0 && j <= last - k; ++j) {
      std::swap(diagonal(k + j)[-j], diagonal(k + j)[pivot - j]);
    }
    const Scalar inverse = reciprocal(column[0]);
    if (!is_finite(inverse)) return false;
    column[0] = inverse;
    for (Index i = 1; i <= below; ++i) column[i] = product(column[i], inverse);
    for (Index j = 1; j <= last - k; ++j) {
      Scalar* const target = diagonal(k + j) - j;
      const Scalar factor = target[0];
      if (is_zero(factor)) continue;
      for (Index i = 1; i <= below; ++i) subtract_product(target[i], column[i], factor);
    }
  }
  return true;
}

/// A long band's solves wait for memory. Apart, each sweep reads only the triangle that it needs.
template <ScalarNumber Scalar>
void BandedFactors<Scalar>::pack() {
  Scalar* next_lower = packed_.data();
  Scalar* next_upper = next_lower + lower() * size();
  for (Index k = 0; k < size(); ++k) {
    next_lower = std::copy_n(diagonal(k) + 1, lower(), next_lower);
    next_upper = std::copy_n(diagonal(k) - reach_, reach_ + 1, next_upper);
  }
}

template <ScalarNumber Scalar>
void BandedFactors<Scalar>::solve(Eigen::VectorX<Scalar>& x) {
  if (layout_.place.size() == 0) return substitute(x.data());
  for (Index index = 0; index < size(); ++index) reordered_[layout_.place[index]] = x[index];
  substitute(reordered_.data());
  for (Index index = 0; index < size(); ++index) x[index] = reordered_[layout_.place[index]];
}

template <ScalarNumber Scalar>
void BandedFactors<Scalar>::substitute(Scalar* x) {
  if (is_narrow_ &&
      with_narrow_kernel([&](auto kernel) { kernel.solve(narrow_row(0), size(), x); }))
    return;
  const auto subtract_column = [x](Index first, const Scalar* column, Index count, Scalar known) {
    for (Index i = 0; i < count; ++i) subtract_product(x[first + i], column[i], known);
  };
  for (Index k = 0; k < size(); ++k) {
    if (pivots_[k] != 0) std::swap(x[k], x[k + pivots_[k]]);
    subtract_column(k + 1, packed_.data() + k * lower(), std::min(lower(), size() - 1 - k), x[k]);
  }
  for (Index k = size() - 1; k >= 0; --k) {
    const Scalar* const pivot = packed_.data() + lower() * size() + k * (reach_ + 1) + reach_;
    const Index above = std::min(reach_, k);
    x[k] = product(x[k], *pivot);
    subtract_column(k - above, pivot - above, above, x[k]);
  }
}

}  // namespace marcher::detail
