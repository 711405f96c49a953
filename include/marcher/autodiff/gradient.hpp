#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include <marcher/autodiff/dual.hpp>
#include <marcher/autodiff/sparsity.hpp>
#include <marcher/core/scratch.hpp>

namespace marcher::detail {

/// What a model returns, be it one number, a std::array or an Eigen expression, as a plain vector.
template <class Result>
auto as_vector(Result result) {
  if constexpr (ScalarNumber<Result>) {
    return filled<Eigen::Matrix<Result, 1, 1>>(1, result);
  } else if constexpr (requires { typename Result::PlainObject; }) {
    return typename Result::PlainObject(std::move(result));
  } else {
    Eigen::Matrix<typename Result::value_type, int{std::tuple_size_v<Result>}, 1> vector;
    std::ranges::copy(result, vector.data());
    return vector;
  }
}

template <StateVector Left, StateVector Right>
ScalarOf<Left> dot(const Left& left, const Right& right) {
  ScalarOf<Left> sum = 0;
  for (Index row = 0; row < left.size(); ++row) sum += left.data()[row] * right.data()[row];
  return sum;
}

/// Copies the entries of `source` into a vector of the same size with a wider scalar.
template <StateVector Source, StateVector Target>
void lift(const Source& source, Target& target) {
  std::copy_n(source.data(), source.size(), target.data());
}

/// Dual numbers with the given values and derivatives.
template <StateVector Vector>
void set_duals(const Vector& values, const Vector& derivatives,
               Rebound<Vector, Dual<ScalarOf<Vector>>>& duals) {
  for (Index row = 0; row < values.size(); ++row) {
    duals.data()[row].value() = values.data()[row];
    duals.data()[row].derivative() = derivatives.data()[row];
  }
}

/// The dual number with which `Count` partial derivatives are taken, in one pass or in several.
template <class Scalar, int Count>
using SweepNumber =
    Dual<Scalar, (Count <= 0 || Count > sparse_directions) ? sparse_directions : Count>;

/// Differentiates evaluate() by each of the `count` dual numbers variable(i), and calls
/// store(i, value, direction) with a value that holds derivative i in that direction.
void sweep(Index count, auto&& variable, auto&& evaluate, auto&& store) {
  constexpr int width = std::remove_cvref_t<decltype(variable(0))>::directions;
  for (Index first = 0; first < count; first += width) {
    const auto used = static_cast<int>(std::min<Index>(width, count - first));
    for (int k = 0; k < used; ++k) variable(first + k).derivative(k) = 1;
    const auto value = evaluate();
    for (int k = 0; k < used; ++k) {
      store(first + k, value, k);
      variable(first + k).derivative(k) = 0;
    }
  }
}

/// The same for function(x), by the entries of x.
template <StateVector Vector>
void sweep(const Scratch& scratch, auto&& function, const Vector& x, auto&& store) {
  using Number = SweepNumber<ScalarOf<Vector>, Vector::RowsAtCompileTime>;
  auto&& argument = borrow<Rebound<Vector, Number>>(scratch, x.size());
  lift(x, argument);
  sweep(
      x.size(), [&](Index row) -> Number& { return argument.data()[row]; },
      [&] { return function(std::as_const(argument)); }, store);
}

/// The gradient of a scalar function(x).
template <StateVector Vector>
void gradient(const Scratch& scratch, auto&& function, const Vector& x, Vector& result) {
  sweep(scratch, function, x, [&](Index row, const auto& value, int direction) {
    result.data()[row] = value.derivative(direction);
  });
}

/// Both gradients of a scalar function(x, y).
template <StateVector Vector>
void gradients(const Scratch& scratch, auto&& function, const Vector& x, const Vector& y,
               Vector& by_x, Vector& by_y) {
  using Number = SweepNumber<ScalarOf<Vector>, 2 * Vector::RowsAtCompileTime>;
  const Index size = x.size();
  auto&& first = borrow<Rebound<Vector, Number>>(scratch, size);
  auto&& second = borrow<Rebound<Vector, Number>>(scratch, size);
  lift(x, first);
  lift(y, second);
  sweep(
      2 * size, [&](Index row) -> Number& { return row < size ? first[row] : second[row - size]; },
      [&]() -> Number { return function(std::as_const(first), std::as_const(second)); },
      [&](Index row, const Number& value, int direction) {
        (row < size ? by_x[row] : by_y[row - size]) = value.derivative(direction);
      });
}

/// J^T weights, where J is the Jacobian of a vector function(x).
template <StateVector Vector, StateVector Weights>
void pull_back(const Scratch& scratch, auto&& function, const Vector& x, const Weights& weights,
               Vector& result) {
  gradient(
      scratch, [&](const auto& point) { return dot(function(point), weights); }, x, result);
}

}  // namespace marcher::detail
