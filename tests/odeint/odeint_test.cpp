#include <doctest/doctest.h>

#include <array>
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <boost/numeric/odeint/integrate/integrate_times.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <cmath>
#include <vector>

#include <marcher/interop/odeint.hpp>

#include "problems/rober_dae.hpp"

namespace {

namespace odeint = boost::numeric::odeint;
using namespace marcher;
using Pair = std::array<double, 2>;

/// Stiff and nonlinear, with the solution (cos t, sin t). Like many systems, it is not const.
struct Circle {
  double rate = 1e4;
  int calls = 0;

  template <class State>
  void operator()(const State& x, State& dxdt, double t) {
    ++calls;
    dxdt[0] = -x[1] - rate * (std::pow(x[0], 3) + x[0] - std::pow(std::cos(t), 3) - std::cos(t));
    dxdt[1] = x[0];
  }
};

double error_of(const auto& x, double t) {
  return std::hypot(x[0] - std::cos(t), x[1] - std::sin(t));
}

TEST_CASE("the same tableau gives the same steps as in Odeint, either way round") {
  const Circle system{.rate = 1};
  const Pair start{0.3, 2};
  const auto by_odeint = [&](auto stepper) {
    Pair x = start;
    odeint::integrate_const(stepper, system, x, 0.0, 2.0, 0.125);
    return Eigen::Vector2d(x[0], x[1]);
  };
  const auto by_us = [&](const auto& from, auto method) {
    return solve(from_odeint(system), from, {0, 2}, method, {.fixed_step = 0.125}).final_state();
  };
  const Eigen::Vector2d classic = by_odeint(odeint::runge_kutta4<Pair>{});
  CHECK(by_us(start, Rk4{}).isApprox(classic, 1e-14));
  CHECK(by_us(std::vector{0.3, 2.0}, Rk4{}).isApprox(classic, 1e-14));
  CHECK(by_us(Eigen::Vector2d{0.3, 2.0}, Rk4{}).isApprox(classic, 1e-14));
  CHECK(by_odeint(OdeintStepper<Pair, Rk4>{}).isApprox(classic, 1e-14));
  CHECK(by_us(start, DormandPrince5{})
            .isApprox(by_odeint(odeint::runge_kutta_dopri5<Pair>{}), 1e-14));
}

TEST_CASE("solve runs a stiff system that it shares with its caller") {
  Circle system;
  const auto run = solve(from_odeint(std::ref(system)), Pair{1, 0}, {0, 3}, {.rtol = 1e-8});
  CHECK(error_of(run(1.234), 1.234) < 1e-7);
  CHECK(system.calls >= run.stats().evaluations);
}

TEST_CASE_TEMPLATE("each integrate function drives each kind of stepper", Type, Radau, Bdf) {
  const auto check = [](auto stepper, double dt, double allowed) {
    int seen = 0;
    const auto observe = [&](const Pair& x, double t) {
      CHECK(error_of(x, t) < allowed);
      ++seen;
    };
    Pair x{1, 0};
    odeint::integrate_const(stepper, Circle{}, x, 0.0, 256 * dt, dt, observe);
    CHECK(seen == 257);
    x = {1, 0};
    const std::vector times{0.0, 0.1, 0.7, 0.7001, 3.0};
    odeint::integrate_times(stepper, Circle{}, x, times, dt, observe);
    CHECK(seen == 262);
    x = {1, 0};
    odeint::integrate_adaptive(std::ref(stepper), Circle{}, x, 0.0, 3.0, dt, observe);
    CHECK(error_of(x, 3) < allowed);
    // A stepper that lost its history at each call would need a Jacobian for each, or order 1.
    CHECK(stepper.stats().steps < 400);
    x = {1, 0};
    odeint::integrate_adaptive(std::ref(stepper), Circle{.rate = -1e4}, x, 0.0, -3.0, -dt);
    CHECK(error_of(x, -3) < allowed);
  };
  const OdeintTolerances tolerances{.rtol = 1e-8, .atol = 1e-8};
  check(OdeintStepper<Pair, Type>{}, 1.0 / 128, 1e-4);
  check(OdeintControlledStepper<Pair, Type>{tolerances}, 1.0 / 8, 1e-5);
  check(OdeintDenseStepper<Pair, Type>{tolerances}, 1.0 / 8, 1e-5);
}

TEST_CASE("a stepper shows its order, and notices a state that was changed between steps") {
  OdeintStepper<Pair, Bdf> stepper{Bdf{.order = 3}};
  const auto error = [&](double dt) {
    Pair x{1, 0};
    odeint::integrate_const(std::ref(stepper), Circle{.rate = 1}, x, 0.0, 2.0, dt);
    return error_of(x, 2);
  };
  CHECK(std::log2(error(1.0 / 128) / error(1.0 / 256)) ==
        doctest::Approx(stepper.order()).epsilon(0.02));
  Pair x{0.5, 0.5};
  Pair fresh{};
  OdeintStepper<Pair, Bdf>{Bdf{.order = 3}}.do_step(Circle{}, x, 2.0, fresh, 0.1);
  stepper.do_step(Circle{}, x, 2.0, 0.1);
  CHECK(error_of(x, 2.1) == doctest::Approx(error_of(fresh, 2.1)).epsilon(1e-12));
}

TEST_CASE("a run that cannot go on throws, and leaves the last good state") {
  OdeintControlledStepper<Pair> stepper;
  Pair x{1, 0};
  const Circle broken{.rate = NAN};
  CHECK_THROWS_AS(odeint::integrate_adaptive(stepper, broken, x, 0.0, 1.0, 0.1), RunError);
  CHECK_THROWS_AS(
      odeint::integrate_adaptive(stepper, Circle{.rate = -1}, x = {5, 0}, 0.0, 1.0, 0.1), RunError);
  CHECK(x[0] > 1e4);
  CHECK_THROWS_AS(OdeintDenseStepper<Pair>({.rtol = -1}), std::invalid_argument);
}

TEST_CASE("Odeint drives one of our DAEs, from an inconsistent start") {
  using problems::RoberDae;
  std::array<double, 3> x{1, 0, 0.5};
  odeint::integrate_adaptive(OdeintControlledStepper<decltype(x)>{{.rtol = 1e-9, .atol = 1e-13}},
                             RoberDae{}, x, 0.0, RoberDae::end_time, 1e-3);
  CHECK(RoberDae::digits({x[0], x[1], x[2]}) > 7);
}

TEST_CASE("Odeint's explicit steppers march a semi-explicit DAE at their order") {
  // z = y^2 cos t, so y = 1 / (1 + sin t).
  const auto dae = semi_explicit([](auto, const auto&, const auto& z, auto& f) { f[0] = -z[0]; },
                                 [](auto t, const auto& y, const auto& z, auto& g) {
                                   using std::cos, std::sinh;
                                   g[0] = sinh(z[0]) - sinh(y[0] * y[0] * cos(t));
                                 });
  const FieldValues start{Eigen::Vector<double, 1>{1.0}, Eigen::Vector<double, 1>{0.0}};
  const auto errors = [&](double dt) {
    const auto system = to_odeint(dae, start, {0, 1});
    std::vector<double> x = system.start();
    CHECK(x[1] == doctest::Approx(1));
    odeint::integrate_const(odeint::runge_kutta4<decltype(x)>{}, system, x, 0.0, 1.0, dt);
    x = system.complete(x, 1);
    const double y = 1 / (1 + std::sin(1.0));
    return Eigen::Array2d{x[0] - y, x[1] - y * y * std::cos(1.0)};
  };
  const Eigen::Array2d orders = (errors(1.0 / 64) / errors(1.0 / 128)).log() / std::log(2.0);
  CHECK((orders - 4).abs().maxCoeff() < 0.1);
}

}  // namespace
