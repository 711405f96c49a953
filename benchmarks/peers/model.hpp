#pragma once

#include <Eigen/Core>
#include <optional>

namespace bench {

/// The step budget of every solver.
inline constexpr int step_limit = 100'000;

/// M y' = f(t, y) for the peers, which are compiled once for all problems. The callbacks have
/// RADAU5's signatures, so that the peer to beat pays for no adapter.
struct Model {
  using Rhs = void(const int* size, const double* t, const double* y, double* f, double*, int*);
  /// Sets every entry, column by column. Entry (i, j) is in row i, or i - j + upper of a band.
  using Jacobian = void(const int* size, const double* t, const double* y, const int* lower,
                        const int* upper, double* entries, const int* stride, double*, int*);

  Eigen::VectorXd start;
  double end_time = 0.0;
  double rho = 1.0;
  Rhs* rhs = nullptr;
  Jacobian* jacobian = nullptr;
  std::optional<int> half_bandwidth{};
  Eigen::MatrixXd mass{};     ///< empty for an ODE
  Eigen::VectorXi indices{};  ///< in rising order; empty if all are 1

  int size() const { return static_cast<int>(start.size()); }
  bool has_mass() const { return mass.size() != 0; }

  void evaluate(double t, const double* y, double* f) const {
    const int n = size();
    rhs(&n, &t, y, f, nullptr, nullptr);
  }

  void differentiate(double t, const double* y, double* entries, int stride) const {
    const int n = size();
    const int band = half_bandwidth.value_or(n);
    jacobian(&n, &t, y, &band, &band, entries, &stride, nullptr, nullptr);
  }
};

}  // namespace bench
