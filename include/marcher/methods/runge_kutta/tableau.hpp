#pragma once

#include <algorithm>
#include <span>
#include <string_view>

#include <marcher/methods/coefficient.hpp>

namespace marcher {

/// A Butcher tableau, explicit or diagonally implicit. Entries left out are zero, and the nodes
/// are the row sums of `a`.
///
///     inline constexpr marcher::Tableau<2> heun{
///         .a = {{}, {1}}, .b = {"1/2", "1/2"}, .order = 2, .embedded = {1}, .embedded_order = 1};
template <int Stages>
requires(Stages > 0) struct Tableau {
  static constexpr int stages = Stages;
  static constexpr int most_dense_rows = 4;

  Coefficient a[Stages][Stages]{};
  Coefficient b[Stages]{};
  int order = 0;

  /// Weights of a second solution, for the error estimate. Without them, steps are doubled.
  Coefficient embedded[Stages]{};
  int embedded_order = 0;

  /// Weights of a third, coarser solution. It turns the estimate e into e^2 / hypot(e, coarse /
  /// 10), which is of higher order (Hairer, Norsett and Wanner 1993). Explicit tableaus only.
  Coefficient coarse[Stages]{};
  int coarse_order = 0;

  /// Dense output is the cubic Hermite interpolant plus, at the fraction s of the step,
  /// s^2 (1-s)^2 (D0 + s (D1 + (1-s) (D2 + s D3))), with Dr = h sum_i dense[r][i] k_i.
  /// Stages that serve only these rows run only when dense output does. Explicit tableaus only.
  Coefficient dense[most_dense_rows][Stages]{};

  std::string_view name = "RungeKutta";

  [[nodiscard]] constexpr bool is_explicit() const { return is_zero_from_diagonal(0); }
  [[nodiscard]] constexpr bool is_lower_triangular() const { return is_zero_from_diagonal(1); }

  /// The stages that a step and its error estimate need.
  [[nodiscard]] constexpr int step_stages() const {
    return std::max({length(b), length(embedded), length(coarse)});
  }

  [[nodiscard]] constexpr int dense_rows() const {
    int rows = most_dense_rows;
    while (rows > 0 && length(dense[rows - 1]) == 0) --rows;
    return rows;
  }

  /// The stage whose value is the step's result, or -1.
  [[nodiscard]] constexpr int result_stage() const {
    const auto same = [](const Coefficient& left, const Coefficient& right) {
      return left.as<double>() == right.as<double>();
    };
    for (int stage = Stages - 1; stage >= 0; --stage) {
      if (std::equal(b, b + Stages, a[stage], same)) return stage;
    }
    return -1;
  }

  [[nodiscard]] constexpr bool is_stiffly_accurate() const {
    return !is_explicit() && result_stage() >= 0;
  }

  [[nodiscard]] constexpr bool is_first_same_as_last() const {
    return length(a[0]) == 0 && result_stage() >= 0;
  }

 private:
  /// The length of a row without its trailing zeros.
  static constexpr int length(std::span<const Coefficient, Stages> row) {
    int count = Stages;
    while (count > 0 && row[count - 1].template as<double>() == 0) --count;
    return count;
  }

  [[nodiscard]] constexpr bool is_zero_from_diagonal(int offset) const {
    for (int stage = 0; stage < Stages; ++stage) {
      if (length(a[stage]) > stage + offset) return false;
    }
    return true;
  }
};

}  // namespace marcher
