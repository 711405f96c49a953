#pragma once

#include <marcher/linear/small_factors.hpp>

namespace marcher::detail {

/// LU of a band whose half-width is a small constant, for the usual case that no rows need
/// exchanging. Each row holds its `Half` entries of L, the reciprocal pivot, and its `Half` entries
/// of U, with both triangles divided by the pivot. A solve then waits for one multiply-add a row.
template <ScalarNumber Scalar, int Half>
struct NarrowBand {
  static constexpr int width = 2 * Half + 1;

  /// Works in place. `band` is row 0, and `Half` rows of zeros lie before it. Returns false if a
  /// pivot is too small, which leaves the band spoilt.
  static bool factor(Scalar* band, Index size) {
    decltype(magnitude(Scalar())) growth = 0;
    decltype(growth) check = 0;
    for (Index i = 0; i < size; ++i) {
      Scalar row[width];
#pragma GCC unroll 16
      for (int j = 0; j < width; ++j) row[j] = band[i * width + j];
#pragma GCC unroll 8
      for (int j = 0; j < Half; ++j) {
        const Scalar* const above = band + (i - Half + j) * width + Half;
        growth = std::max(growth, magnitude(product(row[j], above[0])));
#pragma GCC unroll 8
        for (int q = 1; q <= Half; ++q) subtract_product(row[j + q], row[j], above[q]);
      }
      const Scalar inverse = reciprocal(row[Half]);
      check += magnitude(inverse);
#pragma GCC unroll 16
      for (int j = 0; j < width; ++j)
        band[i * width + j] = j == Half ? inverse : product(row[j], inverse);
    }
    return is_finite(check) && growth <= pivot_threshold;
  }

  static void solve(const Scalar* band, Index size, Scalar* x) {
    sweep<1>(band + Half, x, size);
    sweep<-1>(band + (size - 1) * width + Half, x + size - 1, size);
  }

 private:
  /// The last `Half` results stay in registers.
  template <int Direction>
  static void sweep(const Scalar* first_diagonal, Scalar* first, Index size) {
    Scalar recent[Half]{};
#pragma GCC unroll 4
    for (Index count = 0; count < size; ++count) {
      const Scalar* const diagonal = first_diagonal + Direction * count * width;
      Scalar value = first[Direction * count];
      if constexpr (Direction > 0) value = product(value, diagonal[0]);
#pragma GCC unroll 8
      for (int back = Half; back > 0; --back) {
        subtract_product(value, diagonal[-Direction * back], recent[back - 1]);
        recent[back - 1] = back > 1 ? recent[back > 1 ? back - 2 : 0] : value;
      }
      first[Direction * count] = value;
    }
  }
};

}  // namespace marcher::detail
