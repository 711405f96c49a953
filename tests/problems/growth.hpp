#pragma once

#include <Eigen/Core>
#include <cmath>
#include <numbers>
#include <vector>

namespace problems {

/// Diffusion and logistic growth on a line. The parameters are the rate of growth in each cell, and
/// then the diffusivity at each face between two.
template <class Parameters>
struct Growth {
  Parameters p;

  void rhs(auto /*t*/, const auto& u, auto& f) const {
    const Eigen::Index cells = u.size();
    const auto scale = static_cast<double>(cells * cells);
    for (Eigen::Index i = 0; i < cells; ++i) f[i] = p[i] * u[i] * (1 - u[i]);
    for (Eigen::Index i = 0; i + 1 < cells; ++i) {
      const auto flux = p[cells + i] * (scale * (u[i + 1] - u[i]));
      f[i] += flux;
      f[i + 1] -= flux;
    }
  }
};

inline constexpr auto make_growth = []<class Parameters>(const Parameters& p) {
  return Growth<Parameters>{p};
};

struct GrowthCase {
  explicit GrowthCase(Eigen::Index cells) : start(cells), parameters(2 * cells - 1) {
    const auto count = static_cast<double>(cells);
    for (Eigen::Index i = 0; i < cells; ++i) {
      const double x = (static_cast<double>(i) + 0.5) / count;
      start[i] = 0.5 * std::exp(-50 * (x - 0.3) * (x - 0.3));
      parameters[i] = 2 + std::cos(3 * x);
      if (i + 1 < cells)
        parameters[cells + i] = 0.01 + 0.005 * std::sin(2 * std::numbers::pi * (x + 0.5 / count));
    }
  }

  static constexpr double end_time = 2;
  Eigen::VectorXd start;
  Eigen::VectorXd parameters;
};

/// How far five cells are from 0.5, at `count` times.
struct GrowthMisfit {
  int count;

  [[nodiscard]] std::vector<double> times() const {
    std::vector<double> all;
    for (int k = 1; k <= count; ++k) all.push_back(GrowthCase::end_time * k / count);
    return all;
  }
  static auto sample(std::size_t /*k*/, const auto& u, const auto& /*p*/) {
    auto sum = 0 * u[0];
    for (Eigen::Index i = u.size() / 10; i < u.size(); i += u.size() / 5)
      sum += (u[i] - 0.5) * (u[i] - 0.5) / 2;
    return sum;
  }
};

}  // namespace problems
