#include <doctest/doctest.h>

#include <cmath>
#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using support::near;
using Number = marcher::Dual<double, 2>;  // by the initial value, and by the rate

/// y' = -k y^2, so y = y0 / (1 + k y0 t).
struct Quadratic {
  Number rate = Number::variable(2, 1);
  void rhs(auto /*t*/, const auto& y, auto& f) const { f[0] = -rate * y[0] * y[0]; }
};

/// The same with z = k y^2 as an algebraic unknown.
struct Split {
  Number rate = Number::variable(2, 1);
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = -y[1];
    f[1] = y[1] - rate * y[0] * y[0];
  }
  [[nodiscard]] static Eigen::Matrix2d mass() { return Eigen::Vector2d{1, 0}.asDiagonal(); }
};

template <marcher::StateVector Vector>
void check_derivatives(const marcher::Solution<Vector>& run) {
  REQUIRE_MESSAGE(run.ok(), run.message());
  for (const double t : {0.0, 0.4, 1.0}) {
    const double denominator = 1 + 2 * 3 * t;
    const Number y = run(t)[0];
    CHECK(y.value() == near(3 / denominator, 1e-6));
    CHECK(y.derivative(0) == near(1 / (denominator * denominator), 1e-6));
    CHECK(y.derivative(1) == doctest::Approx(-9 * t / (denominator * denominator)).epsilon(1e-6));
    if (run.last_state().size() == 1) continue;
    const Number z = Split{}.rate * y * y;
    for (const int direction : {0, 1}) {
      CHECK(run(t)[1].derivative(direction) ==
            doctest::Approx(z.derivative(direction)).epsilon(1e-6));
    }
  }
}

TEST_CASE("an ODE's sensitivities match the closed form") {
  const Eigen::Matrix<Number, 1, 1> start(Number::variable(3, 0));
  check_derivatives(
      marcher::solve(Quadratic{}, start, {0, 1}, marcher::Tsitouras5{}, {.rtol = 1e-9}));
}

TEST_CASE("a DAE's sensitivities match it too, in the algebraic unknown and from a guess") {
  const Eigen::Vector2<Number> start(Number::variable(3, 0), 0);
  check_derivatives(marcher::solve(Split{}, start, {0, 1}, marcher::Rosenbrock{}, {.rtol = 1e-9}));
  check_derivatives(marcher::solve(Split{}, start, {0, 1}, marcher::Radau{}, {.rtol = 1e-9}));
}

TEST_CASE("steps follow the sensitivities where the solution itself is at rest") {
  const auto linear = [](auto, const auto& y, auto& f) { f[0] = -5 * y[0]; };
  const Eigen::Matrix<Number, 1, 1> start(Number::variable(0, 0));
  const auto run = marcher::solve(linear, start, {0, 1}, marcher::Tsitouras5{}, {.rtol = 1e-9});
  CHECK(run.final_state()[0].derivative(0) == near(std::exp(-5), 1e-6));
}

TEST_CASE("sensitivities pass an action at a known time, and are not trusted past a moving one") {
  using State = Eigen::Matrix<Number, 1, 1>;
  const Number p = Number::variable(2, 0);
  const auto solve = [](const auto& problem, double start, const marcher::Event<State>& event) {
    return marcher::solve(problem, State(start), {0, 2}, marcher::Tsitouras5{},
                          {.rtol = 1e-9, .events = {event}});
  };
  const auto add_one = [](double, State& y) { y[0] += 1; };
  const auto decay = [p](auto, const auto& y, auto& f) { f[0] = -p * y[0]; };
  const auto dosed = solve(decay, 1, {.action = add_one, .times = {1}});
  CHECK(dosed.final_state()[0].derivative(0) == near(-0.171966561, 1e-6));
  CHECK(dosed.notices().empty());

  const auto geared = [p](auto, const auto& y, auto& f) { f[0] = y[0] < 1 ? p : Number(0.5); };
  const auto level = [](double, const State& y) { return y[0] - 1; };
  const auto marked = solve(geared, 0, {level});
  REQUIRE(marked.notices().size() == 1);
  CHECK(support::mentions(marked.notices()[0], "sensitivities"));
  CHECK_THROWS_AS(solve(geared, 0, {.condition = level, .is_switch = true}), std::invalid_argument);
  CHECK_THROWS_AS(solve(geared, 0, {.condition = level, .action = add_one}), std::invalid_argument);
}

}  // namespace
