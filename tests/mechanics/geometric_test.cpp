#include <numbers>
#include <random>

#include "mechanics/common.hpp"

namespace {

using namespace mechanics;
using Eigen::Vector2d;
using Eigen::Vector3d;
using Eigen::Vector4d;
using Eigen::VectorXd;
using marcher::GradientRule;
using marcher::Motion;

constexpr std::array rules{GradientRule::mean_value, GradientRule::gonzalez,
                           GradientRule::itoh_abe};
constexpr double period = 2 * std::numbers::pi;

struct Kepler {
  static auto lagrangian(const auto& q, const auto& v) {
    using std::sqrt;
    return (v[0] * v[0] + v[1] * v[1]) / 2 + 1 / sqrt(q[0] * q[0] + q[1] * q[1]);
  }
};

TEST_CASE("the variational methods have orders 2 and 4 on Kepler's orbit, and no drift") {
  const auto check = [](const auto& method, int expected) {
    const auto error = [&](double h) {
      const auto run = marcher::solve(Kepler{}, orbit(0.5), {0, period}, method, {.fixed_step = h});
      return (run.final_state() - run.states()[0]).norm();
    };
    CHECK(near(order(error, period / 400), expected, 0.03));
    const auto drift = [&](int orbits) {
      marcher::Monitor energy{kepler_energy, marcher::Keep::extremes};
      const auto run =
          marcher::solve(Kepler{}, orbit(0.3), {0, orbits * period}, method,
                         {.fixed_step = 0.15, .output = marcher::final_only, .observer = energy});
      CHECK(near(angular_momentum(run.final_state()), std::sqrt(0.91), 1e-12));
      return energy.drift();
    };
    CHECK(drift(2000) < 1.01 * drift(50));
  };
  check(marcher::VariationalMidpoint{}, 2);
  check(marcher::VariationalSimpson{}, 4);
}

/// Kepler's problem in polar coordinates, where the mass depends on position. Mass and all grow as
/// exp(rate t), which acts as a drag; the force can take that away again.
struct Polar {
  double rate = 0;

  auto lagrangian(const auto& t, const auto& q, const auto& v) const {
    using std::exp;
    return exp(rate * t) * ((v[0] * v[0] + q[0] * q[0] * v[1] * v[1]) / 2 + 1 / q[0]);
  }
  void force(double t, const auto& q, const auto& v, auto& f) const {
    f[0] = rate * std::exp(rate * t) * v[0];
    f[1] = rate * std::exp(rate * t) * q[0] * q[0] * v[1];
  }
};

TEST_CASE("a mass that depends on position and time, with forces, gives Kepler's orbit") {
  const Motion start{Vector2d{0.5, 0}, Vector2d{0, 2 * std::sqrt(3.0)}};
  const Vector4d apocentre{1.5, period / 2, 0, std::sqrt(0.75) / 2.25};
  const auto error = [&](const auto& method) {
    return [&, method](double h) {
      const auto run =
          marcher::solve(Polar{0.3}, start, {0, period / 2}, method, {.fixed_step = h});
      return (run.final_state() - apocentre).norm();
    };
  };
  CHECK(near(order(error(marcher::VariationalMidpoint{}), period / 400), 2, 0.03));
  CHECK(near(order(error(marcher::VariationalSimpson{}), period / 400), 4, 0.03));
  const auto general = marcher::solve(Polar{0.3}, start, {0, period / 2}, marcher::Bdf{},
                                      {.rtol = 1e-11, .atol = 1e-11});
  CHECK((general.final_state() - apocentre).norm() < 1e-7);
  const auto simpson =
      marcher::solve(Polar{}, start, {0, 2}, marcher::VariationalSimpson{}, {.fixed_step = 0.01});
  CHECK((simpson(1.2345) - general(1.2345)).norm() < 1e-6);
}

/// A relativistic oscillator has a nonlinear Legendre transform. Its own action is the trapezoidal
/// one.
struct Relativistic {
  static auto lagrangian(const auto& q, const auto& v) {
    using std::sqrt;
    return -sqrt(1 - v[0] * v[0]) - q[0] * q[0] / 2;
  }
  static auto discrete_lagrangian(const auto& first, const auto& last, double h) {
    const auto v = std::array{(last[0] - first[0]) / h};
    return h / 2 * (lagrangian(first, v) + lagrangian(last, v));
  }
};

TEST_CASE("a model's own discrete Lagrangian is used") {
  const double h = 0.1;
  double q = 2;
  double p = 0;
  for (int step = 0; step < 50; ++step) {
    p -= h / 2 * q;
    q += h * p / std::sqrt(1 + p * p);
    p -= h / 2 * q;
  }
  const auto run = marcher::solve(Relativistic{}, Motion{One{2.0}, One{0.0}}, {0, 5},
                                  marcher::VariationalMidpoint{}, {.fixed_step = h});
  CHECK((run.final_state() - Vector2d{q, p / std::sqrt(1 + p * p)}).norm() < 1e-12);
  const auto too_fast = marcher::solve(Relativistic{}, Motion{One{2.0}, One{1.5}}, {0, 5},
                                       marcher::VariationalMidpoint{}, {.fixed_step = h});
  CHECK(holds(too_fast.message(), "non-finite"));
}

/// A pendulum, which may strike an elastic wall at q = 1/2.
struct Swinging {
  double wall = 0;

  auto energy(const auto& z) const {
    using std::cos;
    const auto depth = z[0] > 0.5 ? z[0] - 0.5 : 0 * z[0];
    return z[1] * z[1] / 2 - cos(z[0]) + wall * depth * depth;
  }
};

TEST_CASE("discrete gradients are safe at and near rest") {
  for (const GradientRule rule : rules) {
    const auto end = [&](double q) {
      return marcher::solve(Swinging{}, Vector2d{q, 0}, {0, 10}, marcher::DiscreteGradient{rule},
                            {.fixed_step = 0.1})
          .final_state();
    };
    CHECK((end(1e-8) - Vector2d{-8.435691508758e-9, 5.370205654262e-9}).norm() < 1e-20);
    CHECK((1e100 * end(1e-108) - end(1e-8)).norm() < 1e-20);
    CHECK(end(0) == Vector2d{0, 0});
  }
}

TEST_CASE("discrete gradients keep the energy in long steps, and across a kink") {
  std::mt19937 engine(11);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (const GradientRule rule : rules) {
    for (const double wall : {0, 0, 3, 20}) {
      const Swinging problem{wall};
      marcher::Monitor energy{[&](const Vector2d& z) { return problem.energy(z); }};
      const Vector2d start{uniform(engine) / 2, 1.5 + uniform(engine)};
      const auto run = marcher::solve(problem, start, {0, 40}, marcher::DiscreteGradient{rule, 1},
                                      {.fixed_step = wall == 0 ? 1 : 0.1, .observer = energy});
      CHECK_MESSAGE(run.ok(), run.message());
      CHECK(near(energy.drift(), 0, 1e-12));
    }
  }
}

/// Euler's rigid body with an anharmonic energy: its Poisson matrix depends on the state.
struct Top {
  static auto energy(const auto& z) {
    return z[0] * z[0] + z[1] * z[1] / 2 + z[0] * z[1] * z[2] * z[2];
  }
  static void poisson(const auto& z, auto& matrix) {
    for (int i = 0; i < 3; ++i) {
      matrix((i + 1) % 3, i) = z[(i + 2) % 3];
      matrix(i, (i + 1) % 3) = -z[(i + 2) % 3];
    }
  }
};

TEST_CASE("the discrete gradients have their orders") {
  const VectorXd start{{0.8, 0.3, 0.6}};
  const VectorXd exact = marcher::solve(Top{}, start, {0, 2}, marcher::DormandPrince5{},
                                        {.rtol = 1e-12, .atol = 1e-12})
                             .final_state();
  for (const GradientRule rule : rules) {
    const auto error = [&](double h) {
      const VectorXd end =
          marcher::solve(Top{}, start, {0, 2}, marcher::DiscreteGradient{rule}, {.fixed_step = h})
              .final_state();
      CHECK(near(Top::energy(end), Top::energy(start), 1e-13));
      return (end - exact).norm();
    };
    CHECK(near(order(error, 0.004), rule == GradientRule::itoh_abe ? 1 : 2, 0.03));
  }
}

/// z = (q, p, the temperature of the bath).
struct OscillatorInBath {
  double drag = 0.4;

  static auto energy(const auto& z) { return (z[0] * z[0] + z[1] * z[1]) / 2 + 3 * z[2]; }
  static auto entropies(const auto& z) {
    using std::log;
    return 3 * log(z[2]);
  }
  static auto thermal() { return std::array{2}; }
  void channels(const auto& /*z*/, auto& add) const { add.dashpot(1, 0, drag); }
};

TEST_CASE("a damped oscillator heats its bath") {
  const OscillatorInBath problem;
  marcher::Monitor energy{[&](const Vector3d& z) { return problem.energy(z); }};
  marcher::Monitor entropy{[&](const Vector3d& z) { return problem.entropies(z); }};
  const auto both = [&](double t, const Vector3d& z) { energy(t, z), entropy(t, z); };
  const auto run =
      marcher::solve(problem, Vector3d{1, 0, 1}, {0, 200}, marcher::EnergyEntropyMomentum{},
                     {.rtol = 1e-8, .observer = both});
  const double rate = std::sqrt(0.96);
  CHECK(near(run(3)[0], std::exp(-0.6) * (std::cos(3 * rate) + 0.2 / rate * std::sin(3 * rate)),
             1e-5));
  CHECK(near(run.final_state()[2], 7.0 / 6, 1e-13));
  CHECK(energy.relative_drift() < 1e-13);
  CHECK(entropy.largest_fall() == 0);
  CHECK_THROWS_WITH(marcher::solve(OscillatorInBath{-1}, Vector3d{1, 0, 1}, {0, 1},
                                   marcher::EnergyEntropyMomentum{}),
                    says("positivity: a channel has the coefficient -1"));
}

/// The same from matrices, in z = (q, p, the entropy of a bath at unit temperature).
struct Matrices {
  Eigen::Matrix3d reversible{{0, 1, 0}, {-1, 0, 0}, {0, 0, 0}};
  double drag = 0.4;
  double leak = 0;

  static auto energy(const auto& z) { return (z[0] * z[0] + z[1] * z[1]) / 2 + z[2]; }
  static auto entropy(const auto& z) { return z[2]; }
  [[nodiscard]] const Eigen::Matrix3d& poisson() const { return reversible; }
  void friction(const auto& z, auto& matrix) const {
    matrix(1, 1) = drag + leak;
    matrix(1, 2) = matrix(2, 1) = -drag * z[1];
    matrix(2, 2) = drag * z[1] * z[1];
  }
};

TEST_CASE("the checker names the condition that a model breaks") {
  const auto check = [](const Matrices& problem) {
    return marcher::check_structure(problem, Vector3d{1, 2, 3});
  };
  const auto verdicts = [&](const Matrices& problem) {
    const marcher::StructureCheck result = check(problem);
    return std::array{result.skew_symmetry, result.positivity, result.degeneracy};
  };
  CHECK(check({}).ok());
  CHECK(verdicts({.reversible = Eigen::Matrix3d{{0, 1, 0}, {-2, 0, 0}, {0, 0, 0}}}) ==
        std::array{false, true, true});
  CHECK(verdicts({.drag = -1}) == std::array{true, false, true});
  CHECK(verdicts({.leak = -0.01}) == std::array{true, false, false});
  CHECK(verdicts({.reversible = Eigen::Matrix3d{{0, 1, 1}, {-1, 0, 0}, {-1, 0, 0}}}) ==
        std::array{true, true, false});
  CHECK(holds(check({.leak = 1}).message, "degeneracy: component 1 of M grad E is 2"));
}

TEST_CASE("a monitor reports drift and falls, and hides neither NaN nor an empty record") {
  marcher::Monitor monitor{[](double t, const One& y) { return t + y[0]; }};
  CHECK_THROWS_WITH(static_cast<void>(monitor.drift()), says("no state"));
  for (const double value : {2, 5, 4}) monitor(0.0, One{value});
  CHECK(monitor.drift() == 3);
  CHECK(monitor.relative_drift() == 1.5);
  CHECK(monitor.largest_fall() == 1);
  CHECK(monitor.changes() == std::vector<double>{0, 3, 2});
  monitor(1.0, One{std::nan("")});
  monitor(2.0, One{0.0});
  CHECK(std::isnan(monitor.drift()));
}

}  // namespace
