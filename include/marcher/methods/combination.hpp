#pragma once

#include <array>

#include <marcher/core/rows.hpp>

namespace marcher::detail {

template <class Table, const auto& Scheme>
inline constexpr Table constant_table{Scheme};

/// A scheme's coefficients as `Real`: compile-time constants for the built-in types, and for others
/// a table that is computed once.
template <class Table, RealNumber Real, const auto& Scheme>
[[gnu::always_inline]] inline const Table& table_of() {
  if constexpr (std::floating_point<Real>) {
    return constant_table<Table, Scheme>;
  } else {
    static const Table table(Scheme);
    return table;
  }
}

/// Which entries of a row of constants are not zero, as bits.
template <std::size_t Length>
constexpr unsigned long long nonzero_bits(const std::array<double, Length>& row, int count) {
  static_assert(Length <= 64, "marcher: a tableau has at most 64 stages");
  unsigned long long bits = 0;
  for (int index = 0; index < count; ++index) {
    if (row[index] != 0) bits |= 1ULL << index;
  }
  return bits;
}

/// sum + weight(i) * vectors[i][row] over the set bits i. The newest vector comes last, so that the
/// rest need not wait for it.
template <unsigned long long Bits, StateVector Vector, std::size_t Length>
[[gnu::always_inline]] inline typename Vector::Scalar add_terms_in_row(
    const typename Vector::Scalar& sum, const auto& weight,
    const std::array<Vector, Length>& vectors, Index row) {
  if constexpr (Bits == 0) {
    return sum;
  } else {
    constexpr int index = std::countr_zero(Bits);
    return add_terms_in_row<Bits&(Bits - 1)>(sum + weight(index) * vectors[index].data()[row],
                                             weight, vectors, row);
  }
}

/// start + the sum of weight(i) * vectors[i] over the set bits i, for one pass over the rows.
template <unsigned long long Bits, StateVector Vector, std::size_t Length>
[[gnu::always_inline]] inline auto add_terms(const Vector& start, auto weight,
                                             const std::array<Vector, Length>& vectors) {
  return computed_rows([&start, weight, &vectors ](Index row) __attribute__((always_inline)) {
    return add_terms_in_row<Bits>(start.data()[row], weight, vectors, row);
  });
}

/// The same sum with no start.
template <unsigned long long Bits, StateVector Vector, std::size_t Length>
[[gnu::always_inline]] inline auto sum_terms(auto weight,
                                             const std::array<Vector, Length>& vectors) {
  return computed_rows([ weight, &vectors ](Index row) __attribute__((always_inline)) {
    constexpr int index = Bits == 0 ? 0 : std::countr_zero(Bits);
    return add_terms_in_row<Bits&(Bits - 1)>(weight(index) * vectors[index].data()[row], weight,
                                             vectors, row);
  });
}

}  // namespace marcher::detail
