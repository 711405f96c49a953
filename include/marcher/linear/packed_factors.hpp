#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <marcher/linear/small_inverse.hpp>

namespace marcher::detail {

/// Dense LU with row exchanges, on vector instructions. It eliminates four columns at a time, and
/// keeps real and imaginary parts apart. The diagonal holds the reciprocals of the pivots.
template <Packable Scalar>
class PackedFactors {
 public:
  void resize(Index size) {
    size_ = size;
    height_ = (size + width - 1) / width * width;
    parts_.resize(planes * height_ * (height_ + 1));
    pivots_.resize(static_cast<std::size_t>(height_));
  }

  /// Takes the entries that list(set) passes to set(row, column, value); the others are zero.
  /// Returns false if the matrix is singular.
  bool factor_listed(auto&& list) {
    set_zero(parts_);
    for (Index row = size_; row < height_; ++row) set(column(row), row, Scalar(1));
    list([this](Index row, Index index, const Scalar& value) { set(column(index), row, value); });
    return eliminate();
  }

  /// `place(i)` is unknown i, to be read and written.
  void solve(auto&& place) {
    Real* const x = column(height_);
    for (Index row = 0; row < height_; ++row) set(x, row, row < size_ ? place(row) : Scalar(0));
    substitute(x);
    for (Index row = 0; row < size_; ++row) place(row) = get(x, row);
  }

 private:
  using Real = RealOf<Scalar>;
  static constexpr int width = 4;
  static constexpr int planes = ScalarTraits<Scalar>::parts;
  static constexpr int lanes = std::min<int>(width, Eigen::internal::packet_traits<Real>::size);
  using Wide [[gnu::vector_size(lanes * sizeof(Real)), gnu::aligned(sizeof(Real))]] = Real;

  [[gnu::always_inline]] Real* column(Index index) {
    return parts_.data() + index * planes * height_;
  }

  [[gnu::always_inline]] Scalar get(const Real* x, Index row) const {
    if constexpr (planes == 1) {
      return x[row];
    } else {
      return {x[row], x[row + height_]};
    }
  }

  [[gnu::always_inline]] void set(Real* x, Index row, const Scalar& value) const {
    x[row] = std::real(value);
    if constexpr (planes == 2) x[row + height_] = value.imag();
  }

  /// Subtracts from some rows of each of `Targets` columns, from x on, its multiples of the columns
  /// from `first` on.
  template <std::size_t Count, std::size_t Targets>
  [[gnu::always_inline]] void subtract(
      Real* x, Index begin, Index end, Index first,
      const std::array<std::array<Scalar, Count>, Targets>& multiples) {
    const Index height = height_;
    const Real* const columns = column(first);
    for (Index row = begin; row < end; row += lanes) {
      Wide sources[Count][planes];
#pragma GCC unroll 8
      for (Index part = 0; part < Index{Count} * planes; ++part)
        sources[part / planes][part % planes] =
            *reinterpret_cast<const Wide*>(columns + part * height + row);
#pragma GCC unroll 4
      for (Index target = 0; target < Index{Targets}; ++target) {
        auto* const real_place = reinterpret_cast<Wide*>(x + target * planes * height + row);
        auto* const imaginary_place =
            reinterpret_cast<Wide*>(x + (target * planes + planes - 1) * height + row);
        Wide real = *real_place;
        [[maybe_unused]] Wide imaginary = *imaginary_place;
#pragma GCC unroll 4
        for (std::size_t k = 0; k < Count; ++k) {
          const Scalar& multiple = multiples.data()[target][k];
          real -= std::real(multiple) * sources[k][0];
          if constexpr (planes == 2) {
            real += multiple.imag() * sources[k][1];
            imaginary -= multiple.real() * sources[k][1];
            imaginary -= multiple.imag() * sources[k][0];
          }
        }
        *real_place = real;
        if constexpr (planes == 2) *imaginary_place = imaginary;
      }
    }
  }

  /// Applies four columns of L to `Targets` columns from x on.
  template <std::size_t Targets>
  [[gnu::always_inline]] void forwards(Index first, Real* x) {
    std::array<std::array<Scalar, width>, Targets> all;
#pragma GCC unroll 4
    for (std::size_t target = 0; target < Targets; ++target) {
      auto& known = all[target];
      Real* const own = x + static_cast<Index>(target) * planes * height_;
#pragma GCC unroll 4
      for (int k = 0; k < width; ++k) {
        known[k] = get(own, first + k);
#pragma GCC unroll 4
        for (int l = 0; l < k; ++l)
          subtract_product(known[k], get(column(first + l), first + k), known[l]);
        set(own, first + k, known[k]);
      }
    }
    subtract(x, first + width, height_, first, all);
  }

  [[gnu::always_inline]] void backwards(Index first, Real* x) {
    std::array<Scalar, width> known;
#pragma GCC unroll 4
    for (int k = width - 1; k >= 0; --k) {
      known[k] = get(x, first + k);
#pragma GCC unroll 4
      for (int l = width - 1; l > k; --l)
        subtract_product(known[k], get(column(first + l), first + k), known[l]);
      known[k] = product(known[k], get(column(first + k), first + k));
      set(x, first + k, known[k]);
    }
    subtract<width, 1>(x, 0, first, first, {known});
  }

  [[gnu::noinline]] void substitute(Real* x) {
    for (Index k = 0; exchanged_ && k < size_; ++k) exchange(x, k, pivots_.data()[k]);
    for (Index first = 0; first < height_; first += width) forwards<1>(first, x);
    for (Index first = height_ - width; first >= 0; first -= width) backwards(first, x);
  }

  void exchange(Real* x, Index row, Index other) const {
    for (int plane = 0; plane < planes; ++plane)
      std::swap(x[row + plane * height_], x[other + plane * height_]);
  }

  [[gnu::noinline]] bool eliminate() {
    exchanged_ = false;
    for (Index first = 0; first < height_; first += width) {
      const Index end = first + width;
      for (Index k = first; k < end; ++k) {
        if (!form_multipliers(k)) return false;
        for (Index j = k + 1; j < end; ++j) {
          const Scalar above = get(column(j), k);
          for (Index row = k + 1; row < end; ++row)
            set(column(j), row, get(column(j), row) - product(get(column(k), row), above));
          subtract<1, 1>(column(j), end, height_, k, {{{above}}});
        }
      }
      for (Index j = end; j < size_; j += 2 / planes) forwards<2 / planes>(first, column(j));
    }
    return true;
  }

  bool form_multipliers(Index k) {
    Real* const x = column(k);
    Index pivot = k;
    Real largest = pivot_threshold * magnitude(get(x, k));
    for (Index row = k + 1; row < size_; ++row) {
      if (magnitude(get(x, row)) <= largest) [[likely]]
        continue;
      largest = magnitude(get(x, row));
      pivot = row;
    }
    pivots_.data()[k] = static_cast<int>(pivot);
    exchanged_ = exchanged_ || pivot != k;
    for (Index j = 0; pivot != k && j < size_; ++j) exchange(column(j), k, pivot);
    const Scalar inverse = reciprocal(get(x, k));
    set(x, k, inverse);
    for (Index row = k + 1; row < size_; ++row) set(x, row, product(get(x, row), inverse));
    return is_finite(inverse);
  }

  Eigen::VectorX<Real> parts_;  // the columns, and then the vector of a solve
  std::vector<int> pivots_;
  Index size_ = 0;
  Index height_ = 0;  // the size, filled up to a multiple of `width` by the identity
  bool exchanged_ = false;
};

}  // namespace marcher::detail
