#pragma once

#include <marcher/linear/small_factors.hpp>

namespace marcher::detail {

/// The rows that NarrowBand needs beyond those of its matrix: `half` before, and the rest after.
constexpr Index narrow_band_margin(Index half) { return 3 * half; }

/// LU of a band whose half-width is a small constant, for the usual case that no rows need
/// exchanging. Each row of a sweep waits for the one before it, so elimination runs from both ends
/// at once, and meets in a joint of `Half` rows. Each row ends up divided by its pivot, with the
/// reciprocal of that on the diagonal.
template <ScalarNumber Scalar, int Half>
class NarrowBand {
 public:
  static constexpr int width = 2 * Half + 1;

  /// Works in place. `band` is row 0, and the margin holds zeros. Returns false if a pivot is too
  /// small, which leaves the band spoilt.
  static bool factor(Scalar* band, Index size) {
    const auto diagonal = [&](Index row) { return band + row * width + Half; };
    const Index pairs = (size - Half) / 2;
    const Index joint = size - pairs - Half;
    Health health;
    for (Index row = 0; row < pairs; ++row) {
      factor_row<1>(diagonal(row), health);
      factor_row<-1>(diagonal(size - 1 - row), health);
    }
    // What the lower half subtracts from the joint is set aside, as if the band ended here.
    for (int a = 0; a < Half; ++a) {
      Scalar* const row = diagonal(joint + a);
      for (int offset = Half; offset >= Half - a; --offset) {
        const Scalar* const below = row + offset * width;
        health.note_multiplier(product(row[offset], below[0]));
        for (int q = 1; q <= Half; ++q) subtract_product(row[offset - q], row[offset], below[-q]);
        band[aside(size, a, a + offset - Half)] = std::exchange(row[offset], Scalar(0));
      }
    }
    for (Index row = pairs; row < joint + Half; ++row) factor_row<1>(diagonal(row), health);
    return is_finite(health.inverses) && health.growth <= pivot_threshold;
  }

  static void solve(const Scalar* band, Index size, Scalar* x) {
    const Index pairs = (size - Half) / 2;
    const Index joint = size - pairs - Half;
    Sweep<1, true> from_top{band, x};
    Sweep<-1, true> from_bottom{band, x};
#pragma GCC unroll 2
    for (Index row = 0; row < pairs; ++row) {
      from_top.pass(row);
      from_bottom.pass(size - 1 - row);
    }
#pragma GCC unroll 8
    for (int b = 0; b < Half; ++b) {
      for (int a = b; a < Half; ++a) {
        subtract_product(x[joint + a], band[aside(size, a, b)], from_bottom.recent[b]);
      }
    }
    for (Index row = pairs; row < joint + Half; ++row) from_top.pass(row);

    Sweep<-1, false> to_top{band, x};
    Sweep<1, false> to_bottom{band, x};
    for (Index row = joint + Half - 1; row >= pairs; --row) to_top.pass(row);
#pragma GCC unroll 8
    for (int back = 0; back < Half; ++back) to_bottom.recent[back] = x[joint + Half - 1 - back];
#pragma GCC unroll 2
    for (Index row = pairs - 1; row >= 0; --row) {
      to_top.pass(row);
      to_bottom.pass(size - 1 - row);
    }
  }

 private:
  struct Health {
    RealOf<Scalar> growth = 0;
    RealOf<Scalar> inverses = 0;

    void note_multiplier(const Scalar& multiplier) {
      growth = std::max(growth, magnitude(multiplier));
    }
  };

  /// Substitution in one direction. The last `Half` results stay in registers.
  template <int Direction, bool Divides>
  struct Sweep {
    const Scalar* band;
    Scalar* x;
    Scalar recent[Half]{};

    [[gnu::always_inline]] void pass(Index row) {
      const Scalar* const diagonal = band + row * width + Half;
      Scalar value = Divides ? product(x[row], diagonal[0]) : x[row];
#pragma GCC unroll 8
      for (int back = Half; back > 0; --back) {
        subtract_product(value, diagonal[-Direction * back], recent[back - 1]);
        recent[back - 1] = back > 1 ? recent[back > 1 ? back - 2 : 0] : value;
      }
      x[row] = value;
    }
  };

  /// The place of the multiplier of row b of the lower half in row a of the joint.
  static Index aside(Index size, int a, int b) { return (size + Half + a) * width + b; }

  /// Read backwards, the storage is that of the mirrored matrix.
  template <int Direction>
  [[gnu::always_inline]] static void factor_row(Scalar* diagonal, Health& health) {
    Scalar row[width];
#pragma GCC unroll 16
    for (int j = 0; j < width; ++j) row[j] = diagonal[Direction * (j - Half)];
#pragma GCC unroll 8
    for (int j = 0; j < Half; ++j) {
      const Scalar* const before = diagonal + Direction * (j - Half) * width;
      health.note_multiplier(product(row[j], before[0]));
#pragma GCC unroll 8
      for (int q = 1; q <= Half; ++q) subtract_product(row[j + q], row[j], before[Direction * q]);
    }
    const Scalar inverse = reciprocal(row[Half]);
    health.inverses += magnitude(inverse);
#pragma GCC unroll 16
    for (int j = 0; j < width; ++j) {
      diagonal[Direction * (j - Half)] = j == Half ? inverse : product(row[j], inverse);
    }
  }
};

}  // namespace marcher::detail
