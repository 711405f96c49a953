#pragma once

#include <string_view>

#include <marcher/methods/coefficient.hpp>

namespace marcher::detail {

/// A stiffly accurate Rosenbrock method, in the variables of Hairer and Wanner (1996, IV.7):
///
///     (M / (gamma h) - J) u_i = f(t + nodes_i h, Y_i) + M sum_j c_ij u_j / h + h d_i df/dt,
///     Y_i = y + sum_j a_ij u_j.
///
/// The result is Y_s + u_s, and u_s estimates the error. At the fraction x of the step, dense
/// output is (1-x) y0 + x (y1 + (1-x) (K0 + x (K1 + ...))), with Kr = sum_i dense[r][i] u_i.
template <int Stages, int DenseRows>
struct RosenbrockTableau {
  static constexpr int stages = Stages;
  static constexpr int dense_rows = DenseRows;

  Coefficient gamma;
  Coefficient a[Stages][Stages]{};
  Coefficient c[Stages][Stages]{};
  Coefficient nodes[Stages]{};
  Coefficient d[Stages]{};
  Coefficient dense[DenseRows][Stages]{};
  int order = 0;
  std::string_view name;
};

}  // namespace marcher::detail
