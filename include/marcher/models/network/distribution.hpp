#pragma once

// W, the sparse matrix that turns the values of circuits into a vector on each element.

#include <algorithm>
#include <span>
#include <vector>

#include <marcher/models/network/simplex.hpp>
#include <marcher/models/network/threads.hpp>

namespace marcher::models::detail::network {

/// What a unit value of one circuit puts on an element. A scalar is held in `value.x`.
struct Weight {
  Index circuit;
  Point value;
};
using Weights = std::vector<Weight>;        ///< of one element, by rising circuit
using Distribution = std::vector<Weights>;  ///< of each element

/// The circuit must not come before any that is there.
inline void add_weight(Weights& weights, Index circuit, const Point& value) {
  if (weights.empty() || weights.back().circuit != circuit) weights.push_back({circuit, {}});
  weights.back().value = weights.back().value + value;
}

inline Point evaluate(const Weights& weights, const Eigen::VectorXd& values) {
  Point sum;
  for (const auto& [circuit, value] : weights) sum = sum + values[circuit] * value;
  return sum;
}

/// W x.
inline std::vector<Point> evaluate(const Distribution& distribution,
                                   const Eigen::VectorXd& values) {
  std::vector<Point> result;
  for (const Weights& weights : distribution) result.push_back(evaluate(weights, values));
  return result;
}

/// W' D x for the first `count` circuits, where D is the diagonal matrix of the factors.
inline Eigen::VectorXd project(const Distribution& distribution, std::span<const double> factors,
                               std::span<const Point> vectors, Index count) {
  Eigen::VectorXd result = Eigen::VectorXd::Zero(count);
  for (std::size_t element = 0; element < vectors.size(); ++element) {
    for (const auto& [circuit, value] : distribution[element]) {
      if (circuit < count) result[circuit] += factors[element] * dot(value, vectors[element]);
    }
  }
  return result;
}

/// Adds W' D W for `count` circuits from `first` on to a matrix, from `corner` on its diagonal. A
/// few columns at a time stay in the cache, and belong to one thread.
inline void add_gram(const Distribution& distribution, std::span<const double> factors, Index first,
                     Index count, Eigen::MatrixXd& matrix, Index corner = 0) {
  constexpr Index stripe = 16;
  const auto among = [](std::span<const Weight> all, Index from, Index to) {
    return std::span(std::ranges::lower_bound(all, from, {}, &Weight::circuit),
                     std::ranges::lower_bound(all, to, {}, &Weight::circuit));
  };
  share_out(static_cast<std::size_t>((count + stripe - 1) / stripe), [&](std::size_t index) {
    const Index from = first + stripe * static_cast<Index>(index);
    for (std::size_t element = 0; element < factors.size(); ++element) {
      const double factor = factors[element];
      if (factor == 0) continue;
      const auto columns =
          among(distribution[element], from, std::min(from + stripe, first + count));
      if (columns.empty()) continue;
      const auto rows = among(distribution[element], first, first + count);
      for (const auto& [column, right] : columns) {
        double* const entries = &matrix(corner, corner + column - first);
        for (const auto& [row, left] : rows) entries[row - first] += factor * dot(left, right);
      }
    }
  });
}

inline Eigen::MatrixXd gram(const Distribution& distribution, std::span<const double> factors,
                            Index first, Index count) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(count, count);
  add_gram(distribution, factors, first, count, matrix);
  return matrix;
}

}  // namespace marcher::models::detail::network
