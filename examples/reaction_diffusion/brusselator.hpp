#pragma once

#include <Eigen/Core>
#include <cmath>
#include <stdexcept>
#include <vector>

namespace example {

/// The Brusselator with diffusion on a periodic unit square (Hairer and Wanner 1996, IV.10):
///
///     u' = 1 + u^2 v - (b + 1) u + d laplace(u),    v' = b u - u^2 v + d laplace(v).
///
/// Each rank owns a strip of whole lines of the grid, with u and v side by side at each point.
struct Brusselator {
  int points = 64;  ///< along each side
  double b = 3.4;
  double diffusion = 0.1;
  int first_line = 0;
  int lines = 0;

  [[nodiscard]] Brusselator strip(int rank, int ranks) const {
    if (points < ranks) throw std::invalid_argument("points must be at least the number of ranks");
    Brusselator own = *this;
    own.first_line = points * rank / ranks;
    own.lines = points * (rank + 1) / ranks - own.first_line;
    return own;
  }

  /// The line below the strip, then the one above it.
  [[nodiscard]] std::vector<int> ghosts() const {
    std::vector<int> rows;
    for (const int line : {first_line - 1 + points, first_line + lines}) {
      for (int entry = 0; entry < 2 * points; ++entry)
        rows.push_back(line % points * 2 * points + entry);
    }
    return rows;
  }

  /// y is the strip followed by its ghosts; f is the strip alone.
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    const int width = 2 * points;
    const double coupling = diffusion * points * points;
    for (int line = 0; line < lines; ++line) {
      const int own = line * width;
      const int below = line == 0 ? lines * width : own - width;
      const int above = line == lines - 1 ? (lines + 1) * width : own + width;
      for (int i = 0; i < width; i += 2) {
        const int left = own + (i == 0 ? width : i) - 2;
        const int right = own + (i == width - 2 ? 0 : i + 2);
        const auto spread = [&](int k) {
          return coupling * (y[left + k] + y[right + k] + y[below + i + k] + y[above + i + k] -
                             4.0 * y[own + i + k]);
        };
        const auto& u = y[own + i];
        const auto gain = u * (u * y[own + i + 1] - b);
        f[own + i] = 1.0 - u + gain + spread(0);
        f[own + i + 1] = spread(1) - gain;
      }
    }
  }

  [[nodiscard]] Eigen::VectorXd start() const {
    const auto hump = [&](int index) {
      const double x = static_cast<double>(index) / points;
      return x * std::pow(1 - x, 1.5);
    };
    Eigen::VectorXd y(2 * points * lines);
    for (int point = 0; point < points * lines; ++point) {
      y.segment<2>(2 * Eigen::Index{point}) << 22 * hump(first_line + point / points),
          27 * hump(point % points);
    }
    return y;
  }
};

}  // namespace example
