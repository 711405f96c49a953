#include <cmath>

#include <marcher/marcher.hpp>

int main() {
  const auto problem = [](auto /*t*/, const auto& y, auto& f) { f[0] = -y[0] * y[0]; };
  const auto run = marcher::solve(problem, Eigen::VectorXd::Ones(1), {0.0, 3.0});
  return std::abs(run.final_state()[0] - 0.25) < 1e-6 ? 0 : 1;
}
