#pragma once

#include <utility>

#include <marcher/core/rows.hpp>
#include <marcher/core/unroll.hpp>

namespace marcher::detail {

/// The diagonal stays the pivot unless an entry below it is this many times larger. Rows then
/// seldom change places, and the growth in one elimination is still bounded.
inline constexpr int pivot_threshold = 8;

/// LU factors of a small dense matrix. For a fixed size every loop has constant bounds, so that the
/// compiler unrolls it. The diagonal holds the reciprocals of the pivots.
template <ScalarNumber Scalar, int Size>
class SmallFactors {
 public:
  using Matrix = ColumnMatrix<Scalar, Size, Size>;

  void resize(Index size) {
    factors_.resize(size, size);
    pivots_.resize(size);
  }

  /// Takes entry(row, column). Returns false if the matrix is singular.
  bool factor_entries(auto&& entry) {
    for_each_entry(factors_, [&](Index i, Index j, Scalar& target) { target = entry(i, j); });
    return factor();
  }
  [[nodiscard, gnu::always_inline]] Scalar& at(Index i, Index j) {
    return factors_.data()[i + j * size()];
  }
  [[nodiscard, gnu::always_inline]] const Scalar& at(Index i, Index j) const {
    return factors_.data()[i + j * size()];
  }

  template <AnyMatrix Source>
  bool factor(const Source& source) {
    resize(source.rows());
    set_zero(factors_);
    for_each_entry(source, [&](Index i, Index j, const Scalar& entry) { at(i, j) = entry; });
    return factor();
  }

  /// Returns false if the matrix is singular.
  bool factor() {
    exchanged_ = false;
    bool regular = true;
    for_each_column([&](auto k) __attribute__((always_inline)) {
      const Index n = size();
      choose_pivot(k);
      const Scalar inverse = reciprocal(at(k, k));
      regular = regular && is_finite(inverse);
      at(k, k) = inverse;
#pragma GCC unroll 8
      for (Index i = k + 1; i < n; ++i) at(i, k) = product(at(i, k), inverse);
#pragma GCC unroll 4
      for (Index j = k + 1; j < n; ++j) {
        const Scalar upper = at(k, j);
        if (n > 4 && is_zero(upper)) continue;
#pragma GCC unroll 8
        for (Index i = k + 1; i < n; ++i) subtract_product(at(i, j), at(i, k), upper);
      }
    });
    return regular;
  }

  template <StateVector Vector>
  void solve(Vector& x) const {
    if (exchanged_) {
      for (Index k = 0; k < size(); ++k) std::swap(x.data()[k], x.data()[pivots_.data()[k]]);
    }
    if constexpr (Size == Eigen::Dynamic) {
      substitute(x);
    } else {
      Vector local = x;  // stays in registers
      substitute(local);
      x = local;
    }
  }

 private:
  static constexpr int largest_unrolled = 10;

  [[nodiscard]] constexpr Index size() const { return factors_.rows(); }

  [[gnu::always_inline]] void for_each_column(auto&& body) const {
    if constexpr (Size == Eigen::Dynamic || Size > largest_unrolled ||
                  ScalarTraits<Scalar>::parts > 2 || !std::floating_point<RealOf<Scalar>>) {
      for (Index k = 0; k < size(); ++k) body(k);
    } else {
      unroll<Size>([&](auto k) __attribute__((always_inline)) { body(Index{k}); });
    }
  }

  [[gnu::always_inline]] void choose_pivot(Index k) {
    const Index n = size();
    pivots_.data()[k] = static_cast<int>(k);
    decltype(magnitude(Scalar())) largest = 0;
#pragma GCC unroll 8
    for (Index i = k + 1; i < n; ++i) largest = std::max(largest, magnitude(at(i, k)));
    if (largest > pivot_threshold * magnitude(at(k, k))) [[unlikely]] {
      exchange_rows(k);
    }
  }

  [[gnu::noinline]] void exchange_rows(Index k) {
    const Index n = size();
    Index pivot = k;
    for (Index i = k + 1; i < n; ++i) {
      if (magnitude(at(i, k)) > magnitude(at(pivot, k))) pivot = i;
    }
    for (Index j = 0; j < size(); ++j) std::swap(at(k, j), at(pivot, j));
    pivots_.data()[k] = static_cast<int>(pivot);
    exchanged_ = true;
  }

  template <StateVector Vector>
  [[gnu::always_inline]] void substitute(Vector& x) const {
    for_each_column([&](Index k) __attribute__((always_inline)) {
      const Index n = size();
      const Scalar known = x.data()[k];
#pragma GCC unroll 8
      for (Index i = k + 1; i < n; ++i) subtract_product(x.data()[i], at(i, k), known);
    });
    for_each_column([&](Index count) __attribute__((always_inline)) {
      const Index k = size() - 1 - count;
      const Scalar known = product(x.data()[k], at(k, k));
      x.data()[k] = known;
#pragma GCC unroll 8
      for (Index i = 0; i < k; ++i) subtract_product(x.data()[i], at(i, k), known);
    });
  }

  Matrix factors_ = zeros<Matrix>(std::max(Size, 0), std::max(Size, 0));
  Eigen::Matrix<int, Size, 1> pivots_ = zeros<decltype(pivots_)>(size());
  bool exchanged_ = false;
};

}  // namespace marcher::detail
