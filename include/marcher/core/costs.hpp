#pragma once

// Estimates of work, in processor cycles give or take a factor of two. They come from sizes and
// patterns and never from a clock, so that the choices which rest on them repeat.

#include <cmath>

namespace marcher::detail {

/// Of a real matrix.
struct LinearCosts {
  double factor = 0;
  double solve = 0;

  /// A matrix serves about ten solves.
  [[nodiscard]] constexpr double total() const { return factor + 10 * solve; }
};

constexpr LinearCosts dense_costs(double size) {
  if (size <= 8) return {20 + size * (15 + size * size / 2), 8 + size * size / 4};
  return {size * (40 + size * (3 + size / 16)), size * (12 + size / 4)};
}

constexpr LinearCosts band_costs(double size, double lower, double upper) {
  const double width = lower + upper + 1;
  if (lower <= 5 && upper <= 5)
    return {size * (10 + 2 * width + lower * upper), size * (2 + width)};
  return {size * (40 + 6 * width + lower * upper / 2), size * (25 + width / 2)};
}

/// For factors with so many entries, made by so many multiplications.
constexpr LinearCosts sparse_costs(double size, double entries, double products) {
  return {20 * size + 5 * entries + 1.5 * products, 10 + 2 * entries};
}

/// A guess for a sparse matrix whose fill is not known: that of a mesh in two dimensions.
inline LinearCosts mesh_costs(double size, double entries) {
  return sparse_costs(size, 5 * entries, entries * std::sqrt(size));
}

struct Costs : LinearCosts {
  double evaluation = 0;
  double jacobian = 0;
  double pass = 0;  ///< to add one vector to another

  /// A correction of Newton's method, for one stage.
  [[nodiscard]] constexpr double iteration() const { return evaluation + solve + 10 * pass; }

  /// For a Krylov method, with a dozen products in each solve.
  [[nodiscard]] constexpr LinearCosts iterative() const {
    return {10 * evaluation, 12 * (2 * evaluation + 10 * pass)};
  }

  /// A model is taken to work in proportion to the entries of its Jacobian, which costs as much as
  /// `calls` evaluations.
  constexpr void set_model(double size, double entries, double calls) {
    pass = 1.5 + size / 4;
    evaluation = 20 + size + (entries > size * size / 2 ? entries / 2 : entries);
    jacobian = calls * (evaluation + 4 * size) + 10 * entries;
  }
};

}  // namespace marcher::detail
