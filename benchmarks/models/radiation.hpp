#pragma once

#include <Eigen/Core>
#include <cmath>
#include <string_view>

namespace problems {

/// Surfaces that all exchange heat by radiation, with capacities over five decades: stiff, with a
/// full Jacobian. The first is heated in waves, and the last is cooled.
struct Radiation {
  using Vector = Eigen::VectorXd;
  static constexpr std::string_view name = "RADIATION";
  static constexpr double end_time = 10.0;
  static constexpr double rho = 1.0;
  static constexpr int size = 100;

  void rhs(auto t, const auto& y, auto& f) const {
    f.setZero();
    for (int j = 0; j < size; ++j) {
      const auto square = y[j] * y[j];
      const auto emitted = square * square;
      for (int i = 0; i < size; ++i) f[i] += exchange(i, j) * emitted;
    }
    using std::sin;
    f[0] += 20.0 * (1.0 + sin(3.0 * t));
  }

  void fill_jacobian(const double* y, auto& matrix) const {
    for (int j = 0; j < size; ++j) matrix.col(j) = 4 * y[j] * y[j] * y[j] * exchange.col(j);
  }

  static Vector start() { return Vector::LinSpaced(size, 2.0, 0.5); }

  static inline const Eigen::MatrixXd exchange = [] {
    Eigen::MatrixXd matrix =
        Eigen::MatrixXd::NullaryExpr(size, size, [](Eigen::Index i, Eigen::Index j) {
          return 1 / (1.0 + static_cast<double>((i - j) * (i - j)));
        });
    matrix.diagonal() -= matrix.rowwise().sum().eval();
    matrix(size - 1, size - 1) -= 1;
    for (int i = 0; i < size; ++i) matrix.row(i) *= std::pow(10.0, (7 * i % 11) / 2.0);
    return matrix;
  }();
};

}  // namespace problems
