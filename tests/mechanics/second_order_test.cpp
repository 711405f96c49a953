#include <numbers>
#include <random>

#include "mechanics/common.hpp"

namespace {

using namespace mechanics;
using Eigen::Vector2d;
using Eigen::Vector4d;
using marcher::Motion;

/// With every part of the form. The defaults leave two oscillators 2 q'' + 50 q = 10.
struct Oscillators {
  double stiffness = 50;
  double coupling = 0;
  double drag = 0;
  double drive = 0;
  double first_mass = 2;

  [[nodiscard]] Eigen::Matrix2d mass() const {
    return Eigen::Matrix2d{{first_mass, coupling}, {coupling, 2}};
  }
  [[nodiscard]] Vector2d damping() const { return {0, drag}; }
  auto potential(const auto& q) const {
    return stiffness / 2 * (q[0] * q[0] + q[1] * q[1]) + coupling * q[0] * q[0] * q[1] * q[1];
  }
  void force(double t, const auto& q, const auto& v, auto& f) const {
    f[0] = 10 - drag * v[0] * (1 + v[1] * v[1]) + drive * std::cos(3 * t) * q[1];
    f[1] = 10;
  }
};

const Oscillators tangled{.stiffness = 8, .coupling = 0.5, .drag = 0.3, .drive = 2};
const Motion rest{Vector2d{0, 0}, Vector2d{0, 0}};

const marcher::Solution<Vector4d>& reference() {
  static const auto run =
      marcher::solve(tangled, rest, {0, 2}, marcher::Radau{}, {.rtol = 1e-14, .atol = 1e-14});
  return run;
}

double order_of(const auto& method, double step) {
  return order(
      [&](double h) {
        const auto run = marcher::solve(tangled, rest, {0, 2}, method, {.fixed_step = h});
        return (run.final_state() - reference().final_state()).norm();
      },
      step);
}

TEST_CASE("Newmark computes its starting acceleration") {
  const auto run =
      marcher::solve(Oscillators{}, rest, {0, 1}, marcher::Newmark{}, {.fixed_step = 0.02});
  CHECK(near(run.final_state()[0], 0.1440659586434, 1e-12));
  CHECK(run.stats().jacobians == 1);
  CHECK(run.stats().newton_iterations <= 2 * run.stats().steps);
  const auto exact =
      marcher::solve(Oscillators{}, rest, {0, 1}, marcher::Radau{}, {.rtol = 1e-10, .atol = 1e-12});
  CHECK(near(exact.final_state()[0], 0.2 * (1 - std::cos(5.0)), 1e-9));
}

TEST_CASE("Newmark computes the acceleration again after a change") {
  marcher::Integrator run(Oscillators{.stiffness = 7}, rest, {0, 2}, marcher::Newmark{},
                          {.fixed_step = 0.02});
  REQUIRE(run.advance_to(1));
  run.modify([](Vector4d& y, Oscillators& problem) {
    y.setZero();
    problem.stiffness = 50;
  });
  auto copy = run;
  REQUIRE(run.advance_to(2));
  REQUIRE(copy.advance_to(2));
  CHECK(near(run.state()[0], 0.1440659586434, 1e-12));
  CHECK(copy.state() == run.state());
}

TEST_CASE("the second-order methods have their orders on a nonlinear, driven, damped problem") {
  CHECK(near(order_of(marcher::Newmark{}, 0.01), 2, 0.03));
  CHECK(near(order_of(marcher::Newmark{.beta = 0}, 0.01), 2, 0.03));
  CHECK(near(order_of(marcher::Newmark{.beta = 0.4, .gamma = 0.7}, 0.002), 1, 0.05));
  CHECK(near(order_of(marcher::Theta{}, 0.01), 2, 0.03));
  CHECK(near(order_of(marcher::Theta{0.75}, 0.002), 1, 0.05));
  CHECK(near(order_of(marcher::GeneralisedAlpha{0.3}, 0.005), 2, 0.05));
  CHECK(near(order_of(marcher::Hht{-0.2}, 0.005), 2, 0.05));
  CHECK(near(order_of(marcher::Verlet{}, 0.01), 2, 0.03));
  CHECK(near(order_of(marcher::Verlet{4}, 0.04), 4, 0.05));
  CHECK(near(order_of(marcher::Verlet{6}, 0.08), 6, 0.15));
  CHECK(near(order_of(marcher::EnergyMomentum{}, 0.01), 2, 0.03));
}

TEST_CASE("generalised-alpha and HHT damp unresolved modes by their spectral radius") {
  const auto decay = [](const auto& method) {
    const auto run =
        marcher::solve(Oscillators{.stiffness = 1e12}, Motion{Vector2d{1, 0}, Vector2d{0, 0}},
                       {0, 100}, method, {.fixed_step = 1});
    return std::pow(std::abs(run.states()[100][2] / run.states()[80][2]), 1 / 20.0);
  };
  // The roots coincide there, so the amplitude has a polynomial factor.
  CHECK(near(decay(marcher::GeneralisedAlpha{0.9}), 0.9, 0.025));
  CHECK(near(decay(marcher::Hht{-0.05}), 0.95 / 1.05, 0.015));
  CHECK(near(decay(marcher::Newmark{}), 1, 0.015));
}

TEST_CASE("adaptive steps follow the tolerance, in the dense output too") {
  const auto check = [](const auto& method) {
    const auto error = [&](double tolerance) {
      const auto run =
          marcher::solve(tangled, rest, {0, 2}, method, {.rtol = tolerance, .atol = tolerance});
      CHECK(10 * run.stats().rejected_steps < run.stats().steps);
      return std::max((run(1.2345) - reference()(1.2345)).norm(), (run(2) - reference()(2)).norm());
    };
    CHECK(error(1e-6) < 1e-3);
    CHECK(near(std::log10(error(1e-6) / error(1e-9)), 2, 0.1));
  };
  check(marcher::Newmark{});
  check(marcher::GeneralisedAlpha{0.5});
  check(marcher::EnergyMomentum{});
}

TEST_CASE("symmetric methods retrace their steps backwards in time") {
  std::mt19937 engine(4);
  std::uniform_real_distribution<double> uniform(-1, 1);
  const auto check = [&](const auto& method) {
    const Motion start{Vector2d{uniform(engine), uniform(engine)},
                       Vector2d{uniform(engine), uniform(engine)}};
    const Vector4d y =
        marcher::solve(tangled, start, {0, 1}, method, {.fixed_step = 0.05}).final_state();
    const auto back = marcher::solve(tangled, Motion{y.head<2>(), y.tail<2>()}, {1, 0}, method,
                                     {.fixed_step = 0.05});
    CHECK((back.final_state().template head<2>() - start.q).norm() < 1e-12);
  };
  for (int trial = 0; trial < 5; ++trial) {
    check(marcher::Newmark{});
    check(marcher::Verlet{4});
    check(marcher::EnergyMomentum{});
  }
}

TEST_CASE("wrong arguments to the second-order methods are refused by name") {
  const auto run = [](const auto& method, Oscillators problem = {}, double step = 0.1) {
    return marcher::solve(problem, rest, {0, 1}, method, {.fixed_step = step});
  };
  CHECK_THROWS_WITH(run(marcher::Newmark{.gamma = 0.3}), says("gamma is 0.3"));
  CHECK_THROWS_WITH(run(marcher::Newmark{.beta = std::nan("")}), says("beta"));
  CHECK_THROWS_WITH(run(marcher::GeneralisedAlpha{1.5}), says("spectral_radius"));
  CHECK_THROWS_WITH(run(marcher::Hht{0.1}), says("alpha is 0.1"));
  CHECK_THROWS_WITH(run(marcher::Verlet{3}), says("2, 4 or 6"));
  CHECK_THROWS_WITH(run(marcher::Verlet{}, {}, 0), says("needs a fixed_step"));
  CHECK_THROWS_WITH(run(marcher::EnergyMomentum{.points = 0}), says("points is 0"));
  CHECK_THROWS_WITH(run(marcher::Newmark{}, {.first_mass = -1}), says("mass of unknown 0"));
  CHECK_THROWS_WITH(run(marcher::Newmark{}, {.coupling = 2}), says("singular"));
}

/// q'' = 1 + q^2 blows up, and long implicit steps have no solution well before that.
struct Runaway {
  static void force(double /*t*/, const One& q, One& f) { f[0] = 1 + q[0] * q[0]; }
};

TEST_CASE("a fixed step that Newton cannot solve fails by name, or is retried in substeps") {
  const Motion start{One{0.0}, One{0.0}};
  const auto run = marcher::solve(Runaway{}, start, {0, 3}, marcher::Newmark{}, {.fixed_step = 1});
  REQUIRE(!run.ok());
  CHECK(holds(run.message(), "Newmark failed at t = 1 with step size h = 1"));
  CHECK(run.last_time() == 1);
  CHECK(near(run.last_state()[0], 2 - std::sqrt(2.0), 1e-12));
  const auto retried = marcher::solve(Runaway{}, start, {0, 2}, marcher::Newmark{},
                                      {.fixed_step = 1, .max_halvings = 3});
  CHECK(retried.ok());
  CHECK(retried.stats().rejected_steps > 0);
}

struct Kepler {
  static auto invariants(const auto& q) { return q[0] * q[0] + q[1] * q[1]; }
  static auto potential(const auto& square) {
    using std::sqrt;
    return -1 / sqrt(square[0]);
  }
};

TEST_CASE("Verlet's energy error stays bounded over 1e5 Kepler orbits") {
  const auto drift = [](double orbits) {
    marcher::Monitor energy{kepler_energy, marcher::Keep::extremes};
    const double period = 2 * std::numbers::pi;
    const auto run = marcher::solve(
        Kepler{}, orbit(0.3), {0, orbits * period}, marcher::Verlet{},
        {.fixed_step = period / 50, .output = marcher::final_only, .observer = energy});
    CHECK(near(angular_momentum(run.final_state()), std::sqrt(0.91), 1e-11));
    return energy.relative_drift();
  };
  CHECK(drift(1e5) < 1.001 * drift(100));
}

TEST_CASE("every discrete gradient keeps energy and angular momentum through invariants") {
  using marcher::GradientRule;
  for (const auto rule :
       {GradientRule::mean_value, GradientRule::gonzalez, GradientRule::itoh_abe}) {
    marcher::Monitor energy{kepler_energy};
    marcher::Monitor momentum{angular_momentum};
    const auto both = [&](double t, const Vector4d& y) { energy(t, y), momentum(t, y); };
    CHECK(marcher::solve(Kepler{}, orbit(0.7), {0, 100}, marcher::EnergyMomentum{rule},
                         {.fixed_step = 0.1, .observer = both})
              .ok());
    CHECK(energy.relative_drift() < 1e-12);
    CHECK(momentum.relative_drift() < 1e-12);
    CHECK(energy.changes().size() == 1001);
  }
}

/// A pendulum of unit length whose pivot may be shaken, in Cartesian coordinates.
struct Bob {
  double shaking = 0;

  static auto potential(const auto& q) { return q[1]; }
  auto constraints(const auto& t, const auto& q) const {
    using std::sin;
    const auto x = q[0] - shaking * sin(t) * sin(t);
    return x * x + q[1] * q[1] - 1;
  }
};

TEST_CASE("RATTLE keeps a pendulum on its circle, and has the period of the elliptic integral") {
  const Motion level{Vector2d{1, 0}, Vector2d{0, 0}};
  const double period = 4 * 1.8540746773013719;
  const auto error = [&](int power) {
    return [&, power](double fraction) {
      const auto run = marcher::solve(Bob{}, level, {0, period}, marcher::Rattle{power},
                                      {.fixed_step = period * fraction});
      return (run.final_state() - Vector4d{1, 0, 0, 0}).norm();
    };
  };
  CHECK(near(order(error(2), 0.005), 2, 0.03));
  CHECK(near(order(error(4), 0.01), 4, 0.05));

  const auto drift = [&](double end) {
    marcher::Monitor energy{[](const Vector4d& y) { return y.tail<2>().squaredNorm() / 2 + y[1]; }};
    marcher::Monitor circle{[](const Vector4d& y) {
      return std::array{y.head<2>().norm(), y.head<2>().dot(y.tail<2>())};
    }};
    const auto both = [&](double t, const Vector4d& y) { energy(t, y), circle(t, y); };
    CHECK(marcher::solve(Bob{}, level, {0, end}, marcher::Rattle{},
                         {.fixed_step = 0.1, .observer = both})
              .ok());
    CHECK(circle.drift() < 2e-15);
    return energy.drift();
  };
  CHECK(drift(2000) < 1.01 * drift(50));

  const Bob shaken{0.4};
  const auto general =
      marcher::solve(shaken, level, {0, 3}, marcher::Bdf{}, {.rtol = 1e-11, .atol = 1e-11});
  const auto rattle =
      marcher::solve(shaken, level, {0, 3}, marcher::Rattle{6}, {.fixed_step = 0.02});
  CHECK((general.final_state() - rattle.final_state()).norm() < 1e-7);
  CHECK((general(1.23) - rattle(1.23)).norm() < 1e-7);
  CHECK(std::abs(shaken.constraints(3.0, general.final_state())) < 1e-15);
}

TEST_CASE("a start off the constraints is named") {
  const auto message = [](const Vector2d& q, const Vector2d& v) {
    return marcher::solve(Bob{}, Motion{q, v}, {0, 1}, marcher::Rattle{}, {.fixed_step = 0.1})
        .message();
  };
  CHECK(holds(message({1.1, 0}, {0, 0}), "position 0 is off by 0.1"));
  CHECK(holds(message({1, 0}, {0.5, 1}), "velocity 0 is off by 0.5"));
  CHECK(holds(message({0, 0}, {0, 0}), "initialisation failed"));
}

}  // namespace
