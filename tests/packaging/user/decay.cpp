#include "decay.hpp"

marcher::Solution<Eigen::Vector2d> solve_decay(double end_time) {
  const auto problem = [](auto /*t*/, const auto& y, auto& f) {
    f[0] = -y[0] * y[0];
    f[1] = y[0];
  };
  return marcher::solve(problem, Eigen::Vector2d{1, 0}, {0.0, end_time},
                        marcher::BogackiShampine3{});
}
