#pragma once

#include <array>

#include <marcher/core/lanes.hpp>
#include <marcher/linear/small_inverse.hpp>

namespace marcher::detail {

/// LU factors of a small matrix in each lane. Each lane exchanges the rows that SmallFactors would
/// choose as pivots, whatever its neighbours do. A singular lane gives NaN in its solves.
template <int Width, int Size>
class LaneFactors {
 public:
  using Number = Lanes<Width>;

  bool factor_entries(auto&& entry) {
    for_each_index([&](int j) __attribute__((always_inline)) {
#pragma GCC unroll 8
      for (int i = 0; i < Size; ++i) factors_[j][i] = entry(i, j);
    });
    exchange_count_ = 0;
    for_each_index([&](int k) __attribute__((always_inline)) { eliminate(k); });
    return true;
  }

  template <StateVector Vector>
  [[gnu::always_inline]] void solve(Vector& x) const {
    for (int index = 0; index < exchange_count_; ++index) {
      const Exchange& exchange = exchanges_[index];
      exchange.apply(x.data());
    }
    substitute(x.data());
  }

 private:
  /// Two rows that change places in some lanes.
  struct Exchange {
    Mask<Width> lanes;
    int upper;
    int lower;

    void apply(Number* column) const {
      const Number held = column[upper];
      column[upper] = select(lanes, column[lower], held);
      column[lower] = select(lanes, held, column[lower]);
    }
  };

  static constexpr int largest_unrolled = 10;

  [[gnu::always_inline]] static void for_each_index(auto&& body) {
    if constexpr (Size <= largest_unrolled) {
      unroll<Size>(body);
    } else {
      for (int k = 0; k < Size; ++k) body(k);
    }
  }

  [[gnu::always_inline]] void eliminate(int k) {
    Number* const column = factors_[k];
    Number largest = 0;
#pragma GCC unroll 8
    for (int i = k + 1; i < Size; ++i) largest = max(largest, abs(column[i]));
    const Mask<Width> too_small = largest > pivot_threshold * abs(column[k]);
    if (k + 1 < Size && any(too_small)) [[unlikely]] {
      exchange_rows(k, too_small, largest);
    }
    column[k] = 1 / column[k];
#pragma GCC unroll 8
    for (int i = k + 1; i < Size; ++i) column[i] *= column[k];
#pragma GCC unroll 8
    for (int j = k + 1; j < Size; ++j) {
      const Number upper = factors_[j][k];
      if (Size > largest_unrolled && is_zero(upper)) continue;
#pragma GCC unroll 8
      for (int i = k + 1; i < Size; ++i) factors_[j][i] -= column[i] * upper;
    }
  }

  [[gnu::noinline]] void exchange_rows(int k, Mask<Width> waiting, const Number& largest) {
    for (int i = k + 1; i < Size; ++i) {
      const Exchange exchange{waiting && abs(factors_[k][i]) == largest, k, i};
      if (!any(exchange.lanes)) continue;
      for (Number* const column : factors_) exchange.apply(column);
      exchanges_[exchange_count_++] = exchange;
      waiting = waiting && !exchange.lanes;
    }
  }

  [[gnu::always_inline]] void substitute(Number* result) const {
    Number x[Size];  // stays in registers
#pragma GCC unroll 8
    for (int i = 0; i < Size; ++i) x[i] = result[i];
    for_each_index([&](int k) __attribute__((always_inline)) {
#pragma GCC unroll 8
      for (int i = k + 1; i < Size; ++i) x[i] -= factors_[k][i] * x[k];
    });
    for_each_index([&](int count) __attribute__((always_inline)) {
      const int k = Size - 1 - count;
      result[k] = x[k] *= factors_[k][k];
#pragma GCC unroll 8
      for (int i = 0; i < k; ++i) x[i] -= factors_[k][i] * x[k];
    });
  }

  Number factors_[Size][Size]{};  // by columns; the diagonal holds the reciprocals of the pivots
  Exchange exchanges_[1 + Size * (Size - 1) / 2]{};
  int exchange_count_ = 0;
};

template <int Width, int Size>
struct SmallSolverFor<Lanes<Width>, Size> : std::type_identity<LaneFactors<Width, Size>> {};

}  // namespace marcher::detail
