// The default call at a run-time size, for MODELS models of different types.

#include <marcher/marcher.hpp>

#ifndef MODELS
#define MODELS 1
#endif

template <int Rate>
double last_value() {
  const auto kinetics = [](auto /*t*/, const auto& y, auto& f) {
    f[0] = -Rate * y[0] + 1e4 * y[1] * y[2];
    f[2] = 3e7 * y[1] * y[1];
    f[1] = -f[0] - f[2];
  };
  return marcher::solve(kinetics, Eigen::VectorXd{{1, 0, 0}}, {0.0, 1.0}).final_state()[0];
}

int main() {
  return []<int... Rates>(std::integer_sequence<int, Rates...>) {
    return (last_value<Rates + 1>() + ...) > MODELS ? 1 : 0;
  }
  (std::make_integer_sequence<int, MODELS>{});
}
