#pragma once

#include <algorithm>
#include <bit>
#include <utility>

#include <marcher/core/packed.hpp>
#include <marcher/linear/small_factors.hpp>

namespace marcher::detail {

/// How many numbers of a column one instruction handles. The smallest matrices stay in scalars.
template <class Real>
constexpr int lanes_for(int size) {
  const int native = Eigen::internal::packet_traits<Real>::size;
  return size <= 3 ? 1
                   : std::min(native, static_cast<int>(std::bit_ceil(static_cast<unsigned>(size))));
}

/// Numbers that vector instructions take, whole or in real and imaginary parts.
template <class Scalar>
concept Packable = (std::same_as<RealOf<Scalar>, double> || std::same_as<RealOf<Scalar>, float>)&&(
    std::floating_point<Scalar> || std::same_as<Scalar, std::complex<RealOf<Scalar>>>);

/// Whether a column is so few instructions that inverting the matrix beats factoring it.
template <class Scalar, int Size>
concept SuitsInverse = Packable<Scalar> &&(Size <= 4 * lanes_for<RealOf<Scalar>>(Size));

/// The inverse of a small matrix, by Gauss-Jordan elimination with row exchanges, which is forward
/// stable (Peters and Wilkinson 1975). It takes three times the arithmetic of LU, but works on
/// whole columns at once, and turns each solve from a chain of dependent steps into one product.
template <ScalarNumber Scalar, int Size>
class SmallInverse {
 public:
  /// Takes entry(row, column). Returns false if the matrix is singular.
  bool factor_entries(auto&& entry) {
    for (int j = 0; j < Size; ++j) {
#pragma GCC unroll 8
      for (int i = 0; i < Size; ++i) set(columns_[j], i, entry(i, j));
    }
    return invert();
  }

  /// Has each later solve multiply entry j of its right-hand side by factors[j], at no cost.
  [[gnu::always_inline]] void absorb(const RealOf<Scalar>* factors) {
#pragma GCC unroll 8
    for (int j = 0; j < Size; ++j) {
      for (auto& plane : columns_[j].plane) {
        for (auto& pack : plane) pack *= factors[j];
      }
    }
  }

  template <StateVector Vector>
  [[gnu::always_inline]] void solve(Vector& x) const {
    solve(x.data(), Size);
  }

  /// For a matrix that is the identity beyond the given size.
  [[gnu::always_inline]] void solve(Scalar* x, Index size) const {
    // Two sums, so that neither waits for the other.
    Column even = scaled(columns_[0], x[0]);
    if constexpr (Size > 1) {
      Column odd = scaled(columns_[1], size > 1 ? x[1] : Scalar(0));
#pragma GCC unroll 32
      for (int j = 2; j < Size; ++j) {
        if (j < size) accumulate(j % 2 == 0 ? even : odd, columns_[j], x[j]);
      }
      accumulate(even, odd, Real(1));
    }
    if (size == Size) {
      for (int i = 0; i < Size; ++i) x[i] = get(even, i);
    } else {
#pragma GCC unroll 8
      for (int i = 0; i < Size; ++i) {
        if (i < size) x[i] = get(even, i);
      }
    }
  }

 private:
  using Real = RealOf<Scalar>;
  static constexpr int lanes = lanes_for<Real>(Size);
  static constexpr int packs = (Size + lanes - 1) / lanes;
  static constexpr int planes = ScalarTraits<Scalar>::parts;
  using Wide = typename Packed<Real, lanes>::Type;

  /// Real parts, then imaginary ones. Rows past `Size` stay zero.
  struct ScalarColumn {
    Real plane[planes][packs];
  };
  struct WideColumn {
    Wide plane[planes][packs];
  };
  using Column = std::conditional_t<lanes == 1, ScalarColumn, WideColumn>;

  [[gnu::always_inline]] static Real part(const Column& column, int plane, int i) {
    if constexpr (lanes == 1) {
      return column.plane[plane][i];
    } else {
      return column.plane[plane][i / lanes][i % lanes];
    }
  }

  [[gnu::always_inline]] static Scalar get(const Column& column, int i) {
    if constexpr (planes == 1) {
      return part(column, 0, i);
    } else {
      return {part(column, 0, i), part(column, 1, i)};
    }
  }

  [[gnu::always_inline]] static void set(Column& column, int i, const Scalar& value) {
    const Real parts[] = {std::real(value), std::imag(value)};
#pragma GCC unroll 2
    for (int plane = 0; plane < planes; ++plane) {
      if constexpr (lanes == 1) {
        column.plane[plane][i] = parts[plane];
      } else {
        column.plane[plane][i / lanes][i % lanes] = parts[plane];
      }
    }
  }

  /// sum += factor * column.
  template <class Factor>
  [[gnu::always_inline]] static void accumulate(Column& sum, const Column& column, Factor factor) {
#pragma GCC unroll 4
    for (int p = 0; p < packs; ++p) {
      sum.plane[0][p] += std::real(factor) * column.plane[0][p];
      if constexpr (planes == 2) sum.plane[1][p] += std::real(factor) * column.plane[1][p];
      if constexpr (is_complex<Factor>) {
        sum.plane[0][p] -= factor.imag() * column.plane[1][p];
        sum.plane[1][p] += factor.imag() * column.plane[0][p];
      }
    }
  }

  [[gnu::always_inline]] static Column scaled(const Column& column, Scalar factor) {
    return entrywise(column, [&](int plane, int /*pack*/) {
      return plane == 0 ? std::real(factor) : std::imag(factor);
    });
  }

  /// The product of each entry with the one whose parts are other(plane, pack).
  [[gnu::always_inline]] static Column entrywise(const Column& column, auto&& other) {
    Column result;
#pragma GCC unroll 4
    for (int p = 0; p < packs; ++p) {
      result.plane[0][p] = column.plane[0][p] * other(0, p);
      if constexpr (planes == 2) {
        result.plane[0][p] -= column.plane[1][p] * other(1, p);
        result.plane[1][p] = column.plane[1][p] * other(0, p) + column.plane[0][p] * other(1, p);
      }
    }
    return result;
  }

  /// Rows are left unnormalised until the end, so that each elimination is one multiply-add.
  [[gnu::noinline]] bool invert() {
    int pivots[Size];
    Column inverse_pivots{};
    bool exchanged = false;
    Real check = 0;
    unroll<Size>([&](auto k) __attribute__((always_inline)) {
      pivots[k] = k;
      Real largest = 0;
#pragma GCC unroll 32
      for (int i = k + 1; i < Size; ++i)
        largest = std::max(largest, magnitude(get(columns_[k], i)));
      if (largest > pivot_threshold * magnitude(get(columns_[k], k))) {
        pivots[k] = exchange_rows(k);
        exchanged = true;
      }
      const Scalar inverse = reciprocal(get(columns_[k], k));
      check += magnitude(inverse);
      set(inverse_pivots, k, inverse);
      Column multipliers = scaled(columns_[k], -inverse);
      set(multipliers, k, 0);
      eliminate(multipliers, k);
      set(multipliers, k, 1);
      columns_[k] = multipliers;
    });
#pragma GCC unroll 8
    for (int j = 0; j < Size; ++j) {
      columns_[j] =
          entrywise(columns_[j], [&](int plane, int p) { return inverse_pivots.plane[plane][p]; });
    }
    for (int k = Size - 1; exchanged && k >= 0; --k) std::swap(columns_[k], columns_[pivots[k]]);
    return is_finite(check);
  }

  [[gnu::always_inline]] void eliminate(const Column& multipliers, int k) {
    if constexpr (Size <= 8) {
#pragma GCC unroll 8
      for (int j = 0; j < Size; ++j) {
        if (j != k) accumulate(columns_[j], multipliers, get(columns_[j], k));
      }
    } else {
#pragma GCC unroll 1
      for (int j = 0; j < Size; ++j) {
        const Scalar factor = get(columns_[j], k);
        if (!is_zero(factor)) accumulate(columns_[j], multipliers, factor);
      }
    }
  }

  [[gnu::noinline]] int exchange_rows(int k) {
    int pivot = k;
    for (int i = k + 1; i < Size; ++i) {
      if (magnitude(get(columns_[k], i)) > magnitude(get(columns_[k], pivot))) pivot = i;
    }
    for (Column& column : columns_) {
      const Scalar upper = get(column, k);
      set(column, k, get(column, pivot));
      set(column, pivot, upper);
    }
    return pivot;
  }

  Column columns_[Size]{};
};

/// The fastest way to solve many times with one small matrix.
template <ScalarNumber Scalar, int Size>
struct SmallSolverFor : std::type_identity<SmallFactors<Scalar, Size>> {};

template <ScalarNumber Scalar, int Size>
requires SuitsInverse<Scalar, Size>
struct SmallSolverFor<Scalar, Size> : std::type_identity<SmallInverse<Scalar, Size>> {
};

}  // namespace marcher::detail
