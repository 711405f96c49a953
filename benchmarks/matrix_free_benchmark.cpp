// The heat equation on a square, matrix-free and with no preconditioner: time, error and memory.
//
//     matrix_free_benchmark [POINTS_A_SIDE] [END_TIME]

#include <cstdlib>
#include <iostream>
#include <numbers>

#include <marcher/marcher.hpp>
#include <marcher/problem/krylov.hpp>

#include "conductors/common.hpp"

namespace {

struct Heat {
  int side;

  void rhs(auto /*t*/, const auto& u, auto& f) const {
    const double scale = (side + 1.0) * (side + 1.0);
    for (int j = 0, k = 0; j < side; ++j) {
      for (int i = 0; i < side; ++i, ++k) {
        auto sum = -4.0 * u[k];
        if (i > 0) sum += u[k - 1];
        if (i + 1 < side) sum += u[k + 1];
        if (j > 0) sum += u[k - side];
        if (j + 1 < side) sum += u[k + side];
        f[k] = scale * sum;
      }
    }
  }

  [[nodiscard]] static auto linear_solver() { return marcher::matrix_free(); }

  /// The solution from u = 16 x (1 - x) y (1 - y), by its sine series. No few modes hold it, which
  /// would flatter a Krylov method.
  [[nodiscard]] Eigen::VectorXd exact(double t) const {
    const double h = 1.0 / (side + 1);
    const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(side, h, 1 - h);
    Eigen::VectorXd line = Eigen::VectorXd::Zero(side);
    for (int mode = 1; mode <= side; ++mode) {
      const Eigen::ArrayXd shape = (std::numbers::pi * mode * x).sin();
      const double rate = std::pow(2 / h * std::sin(std::numbers::pi * mode * h / 2), 2);
      line += 2 * h * (4 * x * (1 - x) * shape).sum() * std::exp(-rate * t) * shape.matrix();
    }
    return (line * line.transpose()).reshaped();
  }
};

}  // namespace

int main(int argc, char** argv) {
  const Heat heat{argc > 1 ? std::max(std::atoi(argv[1]), 2) : 500};
  const double end = argc > 2 ? std::atof(argv[2]) : 0.01;
  const auto measure = [&](const char* name, auto method) {
    const double time = conductors::seconds([&] {
      const auto run =
          marcher::solve(heat, heat.exact(0), {0.0, end}, method, {.output = marcher::final_only});
      std::cout << name << ": " << run.stats() << "\n  largest error "
                << (run.final_state() - heat.exact(end)).cwiseAbs().maxCoeff();
    });
    std::cout << ", " << time << " s, peak " << conductors::peak_megabytes() << " MB" << std::endl;
  };
  std::cout << heat.side * heat.side << " unknowns\n";
  measure("Bdf", marcher::Bdf{});
  measure("Radau", marcher::Radau{});
  return 0;
}
