// The form and its schemes, against closed forms and Radau.

#include <doctest/doctest.h>

#include <array>
#include <random>
#include <stdexcept>

#include <marcher/models/coaxial_coils.hpp>

#include "electromechanical/machines.hpp"
#include "support/heap.hpp"

namespace {

using namespace machines;
using doctest::Approx;
using marcher::LazyUpdates;
using marcher::PredictorCorrector;
using enum marcher::MacroScheme;

constexpr std::array all_schemes{weak, scheme1, scheme2, scheme2_1, subcycled};

marcher::Solution<> radau(const Any& machine, double end, const std::vector<double>& stops = {}) {
  return marcher::solve(machine, machine.initial, {0, end},
                        {.rtol = 1e-9, .atol = 1e-9, .stops = stops});
}

/// Of the final state, from steps of h and h / 2.
double order(const Any& machine, double end, const PredictorCorrector& method, double h,
             const VectorXd& exact) {
  const auto error = [&](double step) {
    return distance(march(machine, end, method, {.fixed_step = step}).final_state(), exact);
  };
  return std::log2(error(h) / error(h / 2));
}

std::string refusal(const Any& machine, const PredictorCorrector& method = {}) {
  try {
    march(machine, 1, method, {.fixed_step = 0.1});
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

void holds(const std::string& text, const char* words) {
  INFO(text);
  CHECK(text.find(words) != std::string::npos);
}

/// A free asymmetric top, with its inertia in axes that are not principal.
Any top() {
  return {.bodies = {{2, Eigen::Matrix3d{{1, 0.1, -0.2}, {0.1, 2, 0.3}, {-0.2, 0.3, 2.6}}}},
          .initial = {vector({0, 0, 0, 0.5, 0.5, -0.5, 0.5}), vector({1, 0, 0, 1, 2, -1.5}), {}}};
}

/// A vector of the body in the axes of space. The quaternion starts at q[at].
Eigen::Vector3d in_space(const VectorXd& q, int at, const Eigen::Vector3d& fixed) {
  return Eigen::Quaterniond(q[at], q[at + 1], q[at + 2], q[at + 3]) * fixed;
}

/// The top with a shorted loop in it, in the field of a coil that slides on a spring.
Any tumbling_loop() {
  Any machine = top();
  machine.masses = matrix({{1.5}});
  machine.fixed_inductance = matrix({{1}});
  machine.blocks = {{0, 1}};
  machine.imposed = 1;
  machine.block_at = [](Eigen::Index, const VectorXd& q, MatrixXd& block) {
    const Eigen::Vector3d normal = in_space(q, 4, {0.6, 0, 0.8});
    block(0) =
        (normal.z() + 0.5 * normal.x() * q[2]) / (1 + std::pow(q[3] - q[0], 2) + 0.1 * q[1] * q[1]);
  };
  machine.resistance_at = [](const VectorXd&, MatrixXd& r) { r(0) = 0.8; };
  machine.imposed_at = [](double t, VectorXd& currents) { currents[0] = 3 * std::cos(t); };
  machine.force_at = [](const VectorXd& q, const VectorXd&, VectorXd& f) { f[0] = -q[0]; };
  machine.separation_at = [](Eigen::Index, const VectorXd& q) -> marcher::Separation {
    return {{q[1], q[2], 2 + q[3] - q[0]}, {q[4], q[5], q[6], q[7]}};
  };
  machine.initial = {vector({0.3, 0, 0, 0, 0.5, 0.5, -0.5, 0.5}), vector({0, 1, 0, 0, 1, 2, -1.5}),
                     vector({0.5})};
  return machine;
}

/// One circuit of L = 2 and R = 3, coupled by 0.5 q with an imposed current, and held at q = 1.
Any transformer() {
  return {
      .fixed_inductance = matrix({{2}}),
      .masses = matrix({{1}}),
      .blocks = {{0, 1}},
      .release = vector({HUGE_VAL}),
      .imposed = 1,
      .block_at = [](Eigen::Index, const VectorXd& q, MatrixXd& block) { block(0) = 0.5 * q[0]; },
      .resistance_at = [](const VectorXd&, MatrixXd& r) { r(0) = 3; },
      .initial = {vector({1}), vector({0}), vector({0})}};
}

TEST_CASE("the schemes have their orders when inductance, resistance and sources all change") {
  for (const Any& machine : {actuator(), tumbling_loop()}) {
    const VectorXd exact = radau(machine, 2).final_state();
    for (const auto scheme : all_schemes) {
      CAPTURE(scheme);
      const double expected = scheme == weak || scheme == scheme1 ? 1 : 2;
      CHECK(std::abs(order(machine, 2, {scheme, 3}, 0.005, exact) - expected) < 0.06);
    }
    for (const double theta : {0.0, 2.0 / 3, 1.0}) {
      CHECK(std::abs(order(machine, 2, {scheme2, 2, theta}, 0.001, exact) - 1) < 0.06);
      CHECK(std::abs(order(machine, 2, {subcycled, 2, theta}, 0.001, exact) - 1) < 0.06);
    }
  }
}

TEST_CASE("without resistance or sources, Radau keeps the flux and the energy") {
  std::mt19937 random(28);
  std::uniform_real_distribution<double> draw(-1, 1);
  for (int trial = 0; trial < 5; ++trial) {
    Any machine = actuator();
    machine.blocks.pop_back();
    machine.resistance_at = [](auto&, auto&) {};
    machine.voltages_at = [](double, auto&) {};
    machine.force_at = [](auto&, auto&, auto&) {};
    for (VectorXd* part : {&machine.initial.q, &machine.initial.v, &machine.initial.currents}) {
      *part = vector({draw(random), draw(random)});
    }
    const auto invariants = [&](const VectorXd& y) {
      MatrixXd l = matrix({{0, 0}, {0, 0}});
      machine.block_at(0, y, l);
      const double first = (2 + l(0, 0)) * y[4] + l(0, 1) * y[5];
      const double second = l(1, 0) * y[4] + 1.5 * y[5];
      const double kinetic = y[2] * y[2] + 0.4 * y[2] * y[3] + 2 * y[3] * y[3];
      return vector({first, second, kinetic + first * y[4] + second * y[5]});
    };
    const auto run = radau(machine, 3);
    CHECK(distance(invariants(run.final_state()), invariants(run(0))) < 1e-7);
  }
}

TEST_CASE("a free asymmetric top keeps its angular momentum at second order") {
  const Any machine = top();
  const auto momentum = [&](const VectorXd& y) -> VectorXd {
    return in_space(y, 3, machine.bodies[0].inertia * Eigen::Vector3d{y[10], y[11], y[12]});
  };
  const auto drift = [&](const marcher::Solution<>& run) {
    double largest = 0;
    double stretch = 0;
    for (const VectorXd& y : run.states()) {
      largest = std::max(largest, distance(momentum(y), momentum(run(0))));
      stretch = std::max(stretch, std::abs(std::hypot(y[3], y[4], std::hypot(y[5], y[6])) - 1));
    }
    CHECK(stretch < 1e-15);
    CHECK(run.final_state()[0] == Approx(10).epsilon(1e-10));
    return largest;
  };
  for (const auto scheme : {scheme1, scheme2, subcycled}) {
    const double coarse = drift(march(machine, 10, {scheme, 2}, {.fixed_step = 0.005}));
    const double fine = drift(march(machine, 10, {scheme, 2}, {.fixed_step = 0.0025}));
    CHECK(std::abs(std::log2(coarse / fine) - 2) < 0.1);
  }
  CHECK(drift(radau(machine, 10)) < 1e-7);
}

TEST_CASE("scheme 2.1 is scheme 2 for a rigid body") {
  const auto run = [](marcher::MacroScheme scheme) {
    return march(tumbling_loop(), 1, {scheme, 3}, {.fixed_step = 0.01});
  };
  CHECK(run(scheme2_1).states() == run(scheme2).states());
  CHECK(run(scheme2_1).stats().coefficient_evaluations ==
        run(scheme2).stats().coefficient_evaluations);
}

TEST_CASE("a held body keeps its velocity until its release, which need not be on the grid") {
  Any machine = actuator();
  machine.release = vector({0.333, 0.777});
  const auto exact = radau(machine, 2);
  CHECK(exact(0.333)[0] == Approx(0.5 + 0.4 * 0.333).epsilon(1e-12));
  CHECK(exact(0.777)[3] == Approx(0.6).epsilon(1e-12));
  CHECK(std::abs(exact(0.777)[2] - 0.4) > 0.1);
  for (const auto scheme : all_schemes) {
    CHECK(march(machine, 2, {scheme}, {.fixed_step = 0.01})(0.777)[3] == 0.6);
  }
  CHECK(std::abs(order(machine, 2, {scheme2}, 0.005, exact.final_state()) - 2) < 0.06);
  CHECK(std::abs(order(machine, 2, {subcycled}, 0.005, exact.final_state()) - 2) < 0.06);
}

TEST_CASE("the flux survives a jump of an imposed current at a stop") {
  Any machine = transformer();
  machine.imposed_at = [](double t, VectorXd& currents) { currents[0] = t < 0.25 ? 0 : 4; };
  const double exact = -std::exp(-1.5 * 0.75);
  CHECK(radau(machine, 1, {0.25}).final_state()[2] == Approx(exact).epsilon(1e-8));
  for (const auto scheme : all_schemes) {
    const auto run = march(machine, 1, {scheme, 8}, {.fixed_step = 0.02, .stops = {0.25}});
    CHECK(run.final_state()[2] == Approx(exact).epsilon(1e-5));
  }
}

TEST_CASE("magnetisation acts as the inductance that its elimination gives") {
  // A driven coil, a core of two cells that moves, and an imposed current.
  const auto links = [](const VectorXd& q) {
    return std::array{std::exp(-q[0] * q[0]), 0.5 * std::cos(q[0]), 0.3 * q[0]};
  };
  Any core = transformer();
  core.release = {};
  core.initial.v[0] = -0.5;
  core.voltages_at = [](double t, VectorXd& e) { e[0] = 5 * std::sin(2 * t); };
  core.imposed_at = [](double t, VectorXd& currents) { currents[0] = 1 + t; };
  Any reduced = core;
  core.fixed_inductance = matrix({{2, 0, 0}, {0, 1, 0.5}, {0, 0.5, 1}});
  core.material = matrix({{3, 0}, {0, 2}});
  core.blocks = {{0, 1}, {0, 2}, {1, 3}};
  core.block_at = [&](Eigen::Index pair, const VectorXd& q, MatrixXd& block) {
    block(0) = links(q).data()[pair];
  };
  reduced.blocks = {{0, 0, 2, 2}};
  reduced.block_at = [&](Eigen::Index, const VectorXd& q, MatrixXd& block) {
    const auto [a, b, c] =
        links(q);  // the inverse of [2, -0.5; -0.5, 1] is [1, 0.5; 0.5, 2] / 1.75
    block(0, 0) = (a * a + a * b + 2 * b * b) / 1.75;
    block(0, 1) = block(1, 0) = (a + 0.5 * b) * c / 1.75;
    block(1, 1) = c * c / 1.75;
  };
  const VectorXd exact = radau(reduced, 2).final_state();
  CHECK(distance(radau(core, 2).final_state(), exact) < 1e-7);
  CHECK(std::abs(order(core, 2, {scheme1, 2}, 0.002, exact) - 1) < 0.06);
  CHECK(std::abs(order(core, 2, {scheme2, 2}, 0.005, exact) - 2) < 0.06);
  CHECK(std::abs(order(core, 2, {subcycled, 2}, 0.005, exact) - 2) < 0.06);

  core.material(1, 1) = 0.9;
  holds(refusal(core), "magnetisation() does not exceed");
}

TEST_CASE("the gap between predictor and corrector steers the macro step") {
  Any held = transformer();
  held.imposed_at = [](double t, VectorXd& currents) { currents[0] = std::sin(20 * t); };
  for (const Any& machine : {actuator(), held}) {
    const VectorXd exact = radau(machine, 2).final_state();
    for (const auto scheme : all_schemes) {
      CAPTURE(scheme);
      const auto loose = march(machine, 2, {scheme, 2}, {.rtol = 1e-3, .atol = 1e-3});
      const auto tight = march(machine, 2, {scheme, 2}, {.rtol = 1e-5, .atol = 1e-5});
      const bool is_first_order = scheme == weak || scheme == scheme1;
      CHECK(distance(tight.final_state(), exact) < (is_first_order ? 1e-2 : 1e-4));
      CHECK(distance(tight.final_state(), exact) < distance(loose.final_state(), exact) / 5);
      CHECK(tight.stats().steps < 15 * loose.stats().steps);
    }
  }
}

TEST_CASE("the dense output follows the currents through the substeps") {
  Any machine = transformer();
  machine.imposed_at = [](double t, VectorXd& currents) { currents[0] = std::sin(20 * t); };
  const auto exact = radau(machine, 1);
  for (const auto scheme : all_schemes) {
    const auto run = march(machine, 1, {scheme, 25}, {.fixed_step = 0.125});
    for (double t = 0.01; t < 1; t += 0.037) CHECK(distance(run(t), exact(t)) < 1e-4);
  }
  const Any moving = tumbling_loop();
  const auto path = radau(moving, 1);
  for (const PredictorCorrector method :
       {PredictorCorrector{scheme2, 1}, {scheme2, 9}, {subcycled, 4}}) {
    const auto error = [&](double h) {
      const auto run = march(moving, 1, method, {.fixed_step = h});
      return distance(run(0.5 + 0.4 * h), path(0.5 + 0.4 * h));
    };
    CHECK(std::abs(std::log2(error(0.005) / error(0.0025)) - 2) < 0.1);
  }
}

TEST_CASE("lazy updates count each pair's own displacement and rotation") {
  // Two pairs pass at unit speed, one at distance 100 and one at distance 1000 while it turns.
  Any machine = transformer();
  machine.initial.v[0] = 1;
  machine.blocks = {{0, 1}, {0, 1}};
  std::array<int, 2> calls{};
  machine.block_at = [&](Eigen::Index pair, const VectorXd&, MatrixXd&) { ++calls.data()[pair]; };
  machine.separation_at = [](Eigen::Index pair, const VectorXd& q) -> marcher::Separation {
    if (pair == 0) return {{q[0], 100, 0}};
    return {{q[0], 1000, 0}, {std::cos(q[0] / 2), 0, std::sin(q[0] / 2), 0}};
  };
  const auto run = march(machine, 1, {.lazy = LazyUpdates{0.00095, 0.245}}, {.fixed_step = 0.01});
  // One more for the check of the start and for the first step; differences take three calls.
  CHECK(calls == std::array{3 * (2 + 10), 3 * (2 + 4)});
  CHECK(run.stats().coefficient_evaluations == 18);
}

TEST_CASE("lazy updates converge as their thresholds fall, and sooner if they extrapolate") {
  for (const Any& machine : {actuator(), tumbling_loop()}) {
    const auto end = [&](const std::optional<LazyUpdates>& lazy) {
      return march(machine, 2, {.lazy = lazy}, {.fixed_step = 0.001}).final_state();
    };
    const VectorXd exact = end({});
    CHECK(distance(end(LazyUpdates{0, 0}), exact) < 1e-6);
    const double coarse = distance(end(LazyUpdates{0.04, 0.04}), exact);
    CHECK(distance(end(LazyUpdates{0.01, 0.01}), exact) < coarse / 10);
    CHECK(distance(end(LazyUpdates{0.04, 0.04, false}), exact) > 10 * coarse);
  }
}

TEST_CASE("a leading block that stays the same is not factored again") {
  MatrixXd a = matrix({{4, 1, 0, 1}, {1, 3, 1, 0}, {0, 1, 5, 2}, {1, 0, 2, -1}});
  marcher::detail::BorderedFactors factors(4, 3);
  REQUIRE(factors.factor(a));
  CHECK(factors.renewed_columns() == 4);
  REQUIRE(factors.factor(a));
  CHECK(factors.renewed_columns() == 0);
  a(0, 3) = a(3, 0) = 2;
  REQUIRE(factors.factor(a));
  CHECK(factors.renewed_columns() == 1);
  VectorXd x = vector({14, 10, 25, 4});
  factors.solve(x);
  CHECK(distance(x, vector({1, 2, 3, 4})) < 1e-14);
  a(2, 2) = 0.1;
  CHECK_FALSE(factors.factor(a));
  CHECK(factors.bad_column() == 2);
}

TEST_CASE("steps allocate nothing, and a copy goes on bit for bit") {
  const Any machine = tumbling_loop();
  for (const auto scheme : all_schemes) {
    marcher::Integrator integrator(machine, machine.initial, {0, 1},
                                   PredictorCorrector{scheme, 3, 0.5, LazyUpdates{}},
                                   {.rtol = 1e-4, .atol = 1e-4, .output = marcher::final_only});
    REQUIRE(integrator.advance_to(0.1));
    auto copy = integrator;
    const long before = support::heap_allocations();
    const bool arrived = integrator.advance_to(0.9);
    CHECK(support::heap_allocations() == before);
    REQUIRE(arrived);
    REQUIRE(copy.advance_to(0.9));
    CHECK(copy.state() == integrator.state());
  }
}

TEST_CASE("a change of parameters reaches the constant matrices") {
  Any machine = transformer();
  machine.initial.currents[0] = 1;
  marcher::Integrator integrator(machine, machine.initial, {0, 2},
                                 PredictorCorrector{subcycled, 10}, {.fixed_step = 0.01});
  REQUIRE(integrator.advance_to(1));
  REQUIRE(integrator.modify([](VectorXd&, Any& changed) { changed.fixed_inductance(0) = 6; }));
  REQUIRE(integrator.advance_to(2));
  CHECK(integrator.state()[2] == Approx(std::exp(-2)).epsilon(1e-6));
}

TEST_CASE("bad machines and settings are refused by name") {
  const auto changed = [](Any machine, const std::function<void(Any&)>& change) {
    change(machine);
    return refusal(machine);
  };
  holds(refusal(actuator(), {.substeps = 0}), "substeps is 0");
  holds(refusal(actuator(), {.theta = 1.5}), "theta is 1.5");
  holds(refusal(actuator(), {.lazy = LazyUpdates{-1}}), "thresholds of lazy updates");
  holds(changed(actuator(), [](Any& m) { m.fixed_inductance(1, 1) = 0.01; }),
        "inductance matrix is indefinite or singular at circuit 1");
  holds(changed(actuator(), [](Any& m) { m.fixed_inductance(0, 1) = 0.1; }),
        "inductance() is not symmetric");
  holds(changed(actuator(), [](Any& m) { m.block_at = [](auto, auto&, auto& l) { l(1) = 0.1; }; }),
        "block of pair 0 is not symmetric");
  holds(changed(actuator(),
                [](Any& m) { m.block_at = [](auto, auto&, auto& l) { l(0) = HUGE_VAL; }; }),
        "conductors that overlap");
  holds(changed(actuator(),
                [](Any& m) { m.block_at = [](auto, auto&, auto& l) { l.resize(3, 3); }; }),
        "inductance of 3 x 3");
  holds(changed(actuator(), [](Any& m) { m.blocks[1].column = 3; }), "pair 1 is a block");
  holds(changed(actuator(), [](Any& m) { m.blocks[1].column = 1; }), "overlaps its own mirror");
  holds(changed(actuator(), [](Any& m) { m.masses(1, 1) = 0; }), "mass matrix is not positive");
  holds(changed(actuator(), [](Any& m) { m.masses(0, 0) = NAN; }), "of mass() is not finite");
  holds(changed(actuator(), [](Any& m) { m.release = vector({1}); }), "release_time() has size 1");
  holds(changed(actuator(), [](Any& m) { m.initial.q = vector({1}); }), "q has size 1");
  holds(changed(top(), [](Any& m) { m.bodies[0].mass = -1; }), "mass of rigid body 0 is -1");
  holds(changed(top(), [](Any& m) { m.bodies[0].inertia(2, 2) = 0; }), "inertia tensor of rigid");
  holds(changed(top(), [](Any& m) { m.initial.q[3] = 2; }), "length of a quaternion");
}

TEST_CASE("coefficients that go bad on the way end the run with their cause") {
  Any machine = transformer();
  machine.initial.v[0] = 1;
  machine.blocks = {{0, 0}};
  machine.block_at = [](Eigen::Index, const VectorXd& q, MatrixXd& l) { l(0) = -q[0]; };
  for (const auto scheme : all_schemes) {
    const auto run = march(machine, 2, {scheme}, {.fixed_step = 0.03});
    CHECK(run.status() == marcher::Status::singular_matrix);
    CHECK(run.last_time() == Approx(1).epsilon(0.02));
    holds(run.message(), "inductance matrix is indefinite");
  }
  machine.block_at = [](Eigen::Index, const VectorXd& q, MatrixXd& l) {
    l(0) = std::sqrt(2 - q[0]);
  };
  const auto run = march(machine, 2, {}, {.fixed_step = 0.03});
  CHECK(run.status() == marcher::Status::not_finite);
  holds(run.message(), "predicted configuration");
}

/// The jumping ring on a spring, which stands on a carriage. q holds the height of the carriage and
/// the stretch of the spring.
struct Mount {
  static constexpr double ring = 0.0183;
  static constexpr double carriage = 0.03;
  double stiffness;

  [[nodiscard]] Any machine() const {
    return {.fixed_inductance = matrix({{9.4e-8}}),
            .masses = matrix({{carriage + ring, ring}, {ring, ring}}),
            .blocks = {{0, 1}},
            .imposed = 1,
            .block_at =
                [](Eigen::Index, const VectorXd& q, MatrixXd& block) {
                  block(0) = 500 * marcher::models::loop_inductance(0.04, 0.03, q[0] + q[1]);
                },
            .resistance_at = [](const VectorXd&, MatrixXd& r) { r(0) = 1.54e-4; },
            .imposed_at = [](double t,
                             VectorXd& i) { i[0] = 20 * std::sin(100 * std::numbers::pi * t); },
            .force_at =
                [*this](const VectorXd& q, const VectorXd&, VectorXd& f) {
                  f[0] = -9.81 * (carriage + ring);
                  f[1] = -9.81 * ring - stiffness * q[1];
                },
            .elastic = *this,
            .initial = {vector({0.01, 0}), vector({0, 0}), vector({0})}};
  }

  /// The trapezoidal rule for the stretch. The centre of mass does not feel the spring, and stays
  /// as the scheme found it.
  void operator()(const marcher::ElasticStep& step, VectorXd& q, VectorXd& v) const {
    const double h = step.size;
    const double share = ring / (ring + carriage);
    const double square = stiffness / (share * carriage);
    const double drive = (step.start_load[1] + step.end_load[1]) / (2 * ring);
    const double change =
        h * (step.v[1] + h / 2 * (drive - square * step.q[1])) / (1 + h * h * square / 4);
    const double stretch = step.q[1] + change;
    const double rate = 2 * change / h - step.v[1];
    q[0] += share * (q[1] - stretch);
    v[0] += share * (v[1] - rate);
    q[1] = stretch;
    v[1] = rate;
  }
};

TEST_CASE("scheme 2.1 converges to Radau for a ring on an elastic mount") {
  const Any soft = Mount{2e3}.machine();
  const VectorXd exact = radau(soft, 0.05).final_state();
  CHECK(std::abs(exact[1]) > 1e-4);
  const auto error = [&](double h) {
    const VectorXd y = march(soft, 0.05, {scheme2_1, 2}, {.fixed_step = h}).final_state();
    return std::hypot(y[0] - exact[0], y[1] - exact[1]);
  };
  CHECK(std::abs(std::log2(error(5e-5) / error(2.5e-5)) - 2) < 0.06);
  CHECK(error(2.5e-5) < 1e-6);

  // A stiff mount is what the elastic solve is for: scheme 2 cannot take this step at all.
  const Any stiff = Mount{1e7}.machine();
  const double height = radau(stiff, 0.02).final_state()[0];
  CHECK(std::abs(march(stiff, 0.02, {scheme2_1, 2}, {.fixed_step = 2e-4}).final_state()[0] -
                 height) < 1e-5);
  const auto unstable = march(stiff, 0.02, {scheme2, 2}, {.fixed_step = 2e-4});
  CHECK_FALSE(std::abs(unstable.last_state()[1]) < 1);
}

}  // namespace
