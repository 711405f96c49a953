#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include <marcher/core/scalar.hpp>

namespace marcher::detail {

/// The sum of terms[k] x^k, for questions about the roots of a low degree.
template <ScalarNumber Number>
struct Polynomial {
  static constexpr int highest_degree = 6;
  using Complex = std::complex<double>;

  /// Whether all roots have negative real parts, by Routh's scheme.
  [[nodiscard]] bool is_stable() const requires std::floating_point<Number> {
    auto rest = terms;
    for (int top = degree; top > 0; --top) {
      const Number ratio = rest[top] / rest[top - 1];
      if (ratio < 0) return false;
      for (int k = top - 2; k > 0; k -= 2) rest[k] -= ratio * rest[k - 1];
    }
    return true;
  }

  /// Calls visit(root) for each root, found by the iteration of Durand and Kerner.
  void for_each_root(auto&& visit) const {
    constexpr int most_sweeps = 200;
    constexpr double accuracy = 1e-16;  // of the squares
    std::array<Complex, highest_degree> roots{};
    for (int i = 0; i < degree; ++i) roots[i] = std::polar(1.0, 0.4 + 6.0 * i / degree);
    bool moves = true;
    for (int sweep = 0; moves && sweep < most_sweeps; ++sweep) {
      moves = false;
      for (int i = 0; i < degree; ++i) {
        Complex value = terms[degree];
        Complex others = value;
        for (int j = degree - 1; j >= 0; --j) {
          value = product(value, roots[i]) + terms[j];
          if (j != i) others = product(others, roots[i] - roots[j]);
        }
        const Complex change = product(value, reciprocal(others));
        roots[i] -= change;
        moves = moves || std::norm(change) > accuracy * std::norm(roots[i]);
      }
    }
    for (int i = 0; i < degree; ++i) visit(roots[i]);
  }

  std::array<Number, highest_degree + 1> terms{};
  int degree = 0;
};

}  // namespace marcher::detail
