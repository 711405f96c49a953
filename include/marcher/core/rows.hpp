#pragma once

// Entrywise arithmetic on vectors, as in `assign(x, y + h * rows(k))`. Eigen's expressions could do
// this, but they take three times as long to compile, for every size of state anew.

#include <algorithm>
#include <array>
#include <concepts>
#include <type_traits>

#include <marcher/core/vector.hpp>

namespace marcher::detail {

/// Something that gives a value for each row, and computes it only when asked.
template <class Type>
concept RowExpression = Type::is_row_expression;

template <class Type>
concept RowSource = RowExpression<Type> || StateVector<Type>;

/// The entries of a vector, or of one column of a matrix.
template <class Scalar, int Size>
struct Rows {
  static constexpr bool is_row_expression = true;
  Scalar* data;
  Index count;

  [[nodiscard, gnu::always_inline]] Index size() const {
    return Size == Eigen::Dynamic ? count : Size;
  }
  [[gnu::always_inline]] Scalar& operator[](Index row) const { return data[row]; }
};

/// One column of a matrix that is stored by rows.
template <class Scalar, int Size>
struct SpacedRows : Rows<Scalar, Size> {
  Index stride;

  [[gnu::always_inline]] Scalar& operator[](Index row) const { return this->data[row * stride]; }
};

template <class Matrix>
requires DenseMatrix<std::remove_const_t<Matrix>>
[[gnu::always_inline]] inline auto column(Matrix& matrix, Index index) {
  using Scalar = std::remove_pointer_t<decltype(matrix.data())>;
  constexpr int size = Matrix::RowsAtCompileTime;
  if constexpr (StoredByRows<Matrix>) {
    return SpacedRows<Scalar, size>{{matrix.data() + index, matrix.rows()}, matrix.cols()};
  } else {
    return Rows<Scalar, size>{matrix.data() + index * matrix.rows(), matrix.rows()};
  }
}

template <class Source>
requires RowSource<std::remove_cvref_t<Source>>
[[gnu::always_inline]] inline auto rows(Source&& source) {
  if constexpr (RowExpression<std::remove_cvref_t<Source>>) {
    return source;
  } else {
    return column(source, 0);
  }
}

template <RowExpression Left, RowExpression Right, bool Subtracts>
struct RowSum {
  static constexpr bool is_row_expression = true;
  Left left;
  Right right;

  [[gnu::always_inline]] auto operator[](Index row) const {
    using Value = std::remove_cvref_t<decltype(left[row])>;
    if constexpr (Subtracts) {
      return Value(left[row] - right[row]);
    } else {
      return Value(left[row] + right[row]);
    }
  }
};

template <RealNumber Real, RowExpression Source>
struct RowMultiple {
  static constexpr bool is_row_expression = true;
  Real factor;
  Source source;

  [[gnu::always_inline]] auto operator[](Index row) const {
    return std::remove_cvref_t<decltype(source[row])>(factor * source[row]);
  }
};

/// Rows that a function computes. Long sums are written so, since compilers keep a deep tree of the
/// types above in memory and not in registers.
template <std::invocable<Index> Function>
struct RowFunction {
  static constexpr bool is_row_expression = true;
  Function function;

  [[gnu::always_inline]] auto operator[](Index row) const { return function(row); }
};

template <std::invocable<Index> Function>
[[gnu::always_inline]] inline RowFunction<Function> computed_rows(Function function) {
  return {function};
}

template <RowSource Left, RowSource Right>
requires RowExpression<Left> || RowExpression<Right>
[[gnu::always_inline]] inline auto operator+(const Left& left, const Right& right) {
  return RowSum<decltype(rows(left)), decltype(rows(right)), false>{rows(left), rows(right)};
}

template <RowSource Left, RowSource Right>
requires RowExpression<Left> || RowExpression<Right>
[[gnu::always_inline]] inline auto operator-(const Left& left, const Right& right) {
  return RowSum<decltype(rows(left)), decltype(rows(right)), true>{rows(left), rows(right)};
}

template <RealNumber Real, RowExpression Source>
[[gnu::always_inline]] inline RowMultiple<Real, Source> operator*(const Real& factor,
                                                                  const Source& source) {
  return {factor, source};
}

/// Rows are handled in groups of this many, which compilers turn into vector instructions at -O2.
inline constexpr int row_group = 8;

template <class Scalar, int Size>
inline constexpr bool is_grouped = (std::same_as<Scalar, double> ||
                                    std::same_as<Scalar, float>)&&(Size == Eigen::Dynamic ||
                                                                   Size >= row_group);

/// Keeps a loop from being vectorised or unrolled, which for a few rows costs more than it saves.
[[gnu::always_inline]] inline void keep_scalar() { __asm__ volatile(""); }

/// Calls body(row) for the rows of `like`. No call may read what another writes.
template <class Scalar, int Size>
[[gnu::always_inline]] inline void for_rows(Rows<Scalar, Size> like, auto&& body) {
  // At -O2, g++ vectorises only a loop that leaves no remainder and needs no test for overlap.
  constexpr Index multiple = row_group / 2;
  const Index size = like.size();
  const Index grouped = is_grouped<Scalar, Size> ? size & -multiple : 0;
  if constexpr (is_grouped<Scalar, Size>) {
#ifndef __clang__
#pragma GCC ivdep
#endif
    for (Index row = 0; row < grouped; ++row) body(row);
  }
  if constexpr (Size != Eigen::Dynamic && HardwareNumber<Scalar>) {
#pragma GCC unroll 8
    for (Index row = grouped; row < size; ++row) body(row);
  } else {
    for (Index row = grouped; row < size; ++row) body(row), keep_scalar();
  }
}

/// target[row] = value(row). Each value may depend on its own row of the target.
template <template <class, int> class Target, class Scalar, int Size>
[[gnu::always_inline]] inline void set_rows(Target<Scalar, Size> target, auto&& value) {
  if constexpr (is_grouped<Scalar, Size> && Size == row_group) {
    Scalar group[row_group];  // all loads come before all stores, which makes each one instruction
    for (int row = 0; row < row_group; ++row) group[row] = value(row);
    for (int row = 0; row < row_group; ++row) target[row] = group[row];
  } else {
    for_rows(
        target, [&](Index row) __attribute__((always_inline)) { target[row] = value(row); });
  }
}

/// The sum of value(row) over the rows of `like`.
template <ScalarNumber Sum, class Scalar, int Size>
[[gnu::always_inline]] inline Sum sum_rows(Rows<Scalar, Size> like, auto&& value) {
  const Index size = like.size();
  const Index grouped = is_grouped<Sum, Size> ? size - size % row_group : 0;
  Sum sum(0);
  if constexpr (is_grouped<Sum, Size>) {
    if (grouped > 0) {
      Sum group[row_group]{};
      for (Index row = 0; row < grouped; row += row_group) {
        for (int i = 0; i < row_group; ++i) group[i] += value(row + i);
      }
      sum = ((group[0] + group[4]) + (group[2] + group[6])) +
            ((group[1] + group[5]) + (group[3] + group[7]));
    }
  }
  for (Index row = grouped; row < size; ++row) {
    sum += value(row);
    if constexpr (Size == Eigen::Dynamic) keep_scalar();
  }
  return sum;
}

template <RowSource Source>
[[gnu::always_inline]] inline void assign(auto&& target, const Source& source) {
  auto expression = rows(source);
  set_rows(
      rows(target), [&](Index row) __attribute__((always_inline)) { return expression[row]; });
}

template <RowSource Source>
[[gnu::always_inline]] inline void add_to(auto&& target, const Source& source) {
  assign(target, rows(target) + source);
}

template <RowSource Source>
[[gnu::always_inline]] inline void subtract_from(auto&& target, const Source& source) {
  assign(target, rows(target) - source);
}

/// Multiplies each entry of a real or complex vector by its own real factor.
template <StateVector Vector, StateVector Factors>
[[gnu::always_inline]] inline void scale_entries(Vector& x, const Factors& factors) {
  using Number = typename Vector::Scalar;
  Number* const values = x.data();
  const auto* const scale = factors.data();
  set_rows(
      rows(x), [&](Index row) __attribute__((always_inline))->Number {
        if constexpr (is_complex<Number>) {
          return values[row] * typename Number::value_type(scale[row]);
        } else {
          return values[row] * scale[row];
        }
      });
}

/// All stored entries of a dense matrix or a compressed sparse one, as one column.
template <class Matrix>
requires AnyMatrix<std::remove_const_t<Matrix>>
[[gnu::always_inline]] inline auto entries(Matrix& matrix) {
  if constexpr (SparseMatrix<std::remove_const_t<Matrix>>) {
    using Scalar = std::remove_pointer_t<decltype(matrix.valuePtr())>;
    return Rows<Scalar, Eigen::Dynamic>{matrix.valuePtr(), matrix.nonZeros()};
  } else {
    using Scalar = std::remove_pointer_t<decltype(matrix.data())>;
    return Rows<Scalar, Matrix::SizeAtCompileTime>{matrix.data(), matrix.size()};
  }
}

template <AnyMatrix Matrix>
void set_zero(Matrix& matrix) {
  const auto all = entries(matrix);
  std::fill_n(all.data, all.size(), typename Matrix::Scalar(0));
}

template <DenseMatrix Matrix>
Matrix zeros(Index height, Index width = 1) {
  Matrix matrix;
  matrix.resize(height, width);
  set_zero(matrix);
  return matrix;
}

template <StateVector Vector>
Vector filled(Index size, const typename Vector::Scalar& value) {
  Vector vector;
  vector.resize(size);
  std::fill_n(vector.data(), size, value);
  return vector;
}

template <StateVector Vector, std::size_t Count>
std::array<Vector, Count> zero_vectors(Index size) {
  std::array<Vector, Count> vectors;
  vectors.fill(zeros<Vector>(size));
  return vectors;
}

/// A sum keeps any NaN or infinity, and is cheaper than a test of each entry.
template <AnyMatrix Matrix>
[[gnu::always_inline]] inline bool all_finite(const Matrix& matrix) {
  const auto all = entries(matrix);
  return is_finite(sum_rows<typename Matrix::Scalar>(all, [&](Index row) { return all[row]; }));
}

template <AnyMatrix Matrix>
bool all_zero(const Matrix& matrix) {
  const auto all = entries(matrix);
  for (Index row = 0; row < all.size(); ++row) {
    if (!is_zero(all[row])) return false;
  }
  return true;
}

/// The row for which measure(row) is largest, or the first for which it is not finite.
inline Index largest_row(Index size, auto&& measure) {
  Index found = 0;
  decltype(measure(0)) largest = 0;
  for (Index row = 0; row < size; ++row) {
    const auto value = measure(row);
    if (!is_finite(value)) return row;
    if (value <= largest) continue;
    largest = value;
    found = row;
  }
  return found;
}

}  // namespace marcher::detail
