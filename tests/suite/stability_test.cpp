// Modes that a method could wrongly damp or keep alive, and rounding that could seed them.

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;

bool is_chosen(const AnyMethod& method) {
  return is_stiff(method) && (method.order > 2 || method.name == "Bdf" || method.name == "TrBdf2");
}

Vector end_of(const Solution& run) {
  REQUIRE_MESSAGE(run.ok(), run.message());
  return run.final_state();
}

bool advises_atol(const Solution& run) {
  return run.notices().size() == 1 && run.notices()[0].find("smaller atol") != std::string::npos;
}

TEST_CASE("a chain reaction ignites from a source far below atol") {
  const Ode ignition = ode([](auto, const auto& y, auto& f) {
    f[0] = -1000 * y[0] * y[1] - 1e-9 * y[0];
    f[1] = -f[0] - 10 * y[1];
  });
  for_methods(is_chosen, [&](const AnyMethod& method) {
    const Solution run = method.solve(ignition, vector_of({1, 0}), {0, 1}, {});
    CHECK(std::abs(end_of(run)[0]) < 1e-8);
    CHECK(std::abs(end_of(run)[1] / 6e-5 - 1) < 0.05);
    CHECK(advises_atol(run));
  });
}

TEST_CASE("any number of epidemics break out") {
  const Ode epidemics = ode([](auto, const auto& y, auto& f) {
    for (Eigen::Index row = 0; row < y.size(); row += 2) {
      f[row] = -0.5 * y[row] * y[row + 1];
      f[row + 1] = -f[row] - 0.1 * y[row + 1];
    }
  });
  for (const Vector& start : {vector_of({1, 1.25e-10}), vector_of({1, 1e-20, 1, 1e-14})}) {
    for_methods(is_chosen, [&](const AnyMethod& method) {
      const Solution run =
          method.solve(epidemics, start, {0, 3650}, {.output = marcher::final_only});
      CHECK(std::abs(end_of(run)[0] / 0.00697715 - 1) < 1e-3);
    });
  }
}

TEST_CASE("an oscillation grows from a seed to its limit cycle") {
  const Ode hopf = ode([](auto, const auto& y, auto& f) {
    const auto gain = 1 - y[0] * y[0] - y[1] * y[1];
    f[0] = gain * y[0] - 5 * y[1];
    f[1] = gain * y[1] + 5 * y[0];
  });
  for_methods(is_chosen, [&](const AnyMethod& method) {
    const Solution run = method.solve(hopf, vector_of({1e-14, 0}), {0, 45}, {.rtol = 1e-4});
    CHECK(std::abs(end_of(run).norm() - 1) < 1e-2);
  });
}

TEST_CASE("a seed grows through a loop and an algebraic unknown") {
  const Dae loop = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = y[2] - y[0];
        f[1] = 1e5 * (y[0] - y[1]);
        f[2] = 3 * y[1] * (1 - y[0]) - y[2];
      },
      diagonal({1, 1, 0}));
  for_dae_methods(loop, 1, 3, [&](const AnyMethod&, const DaeSolver& solve) {
    CHECK(std::abs(end_of(solve(vector_of({1e-15, 0, 0}), {0, 1e4}, {}))[0] - 2.0 / 3) < 1e-4);
  });
}

TEST_CASE("a population spreads from one cell of a banded problem") {
  const Ode fisher = ode([](auto, const auto& y, auto& f) {
    const Eigen::Index last = y.size() - 1;
    for (Eigen::Index i = 0; i <= last; ++i) {
      f[i] = y[i] * (1 - y[i]) + 30 * (y[i > 0 ? i - 1 : i] - 2 * y[i] + y[i < last ? i + 1 : i]);
    }
  });
  for (const char* name : {"Radau", "Rosenbrock", "Bdf"}) {
    INFO(std::string(name));
    const Solution run =
        method_named(name).solve(fisher, 1e-14 * Vector::Unit(60, 7), {0, 1e4}, {});
    CHECK(std::abs(end_of(run).minCoeff() - 1) < 1e-4);
  }
}

TEST_CASE("growth that sets in late is followed or named") {
  const Ode late = ode([](auto, const auto& y, auto& f) {
    f[0] = 0.01;
    f[1] = (y[0] - 0.2 - y[1]) * y[1];
  });
  for_methods(is_chosen, [&](const AnyMethod& method) {
    const Solution run = method.solve(late, vector_of({0, 1e-13}), {0, 300}, {});
    // A seed that has decayed first has no sign to trust, and a negative one blows up.
    CHECK((run.ok() ? run.final_state()[1] > 2.7 : advises_atol(run)));
  });
}

TEST_CASE("a run that rests on an unstable equilibrium stays there, in long steps") {
  const Ode healthy = ode([](auto, const auto& y, auto& f) {
    f[0] = 3 * y[0] * y[1] - y[0];
    f[1] = 1 - y[1] - 3 * y[0] * y[1];
  });
  for (const double start : {0.0, 0.5}) {
    for_methods(is_chosen, [&](const AnyMethod& method) {
      const Solution run = method.solve(healthy, vector_of({0, start}), {0, 200}, {});
      CHECK(std::abs(end_of(run)[0]) < 1e-12);
      CHECK(run.stats().steps < 250);
      CHECK(run.notices().empty());
    });
  }
}

TEST_CASE("pivots do not depend on the units of the unknowns") {
  const Ode cells = ode([](auto, const auto& y, auto& f) {
    f[0] = -y[0];
    f[1] = y[1] * (1 - 1e-10 * y[0]);
  });
  const Ode dormant = ode([](auto, const auto& y, auto& f) {
    f[0] = -y[0];
    f[1] = y[0] - y[1];
    f[2] = 100 - y[2] - 1000 * y[0] * y[2];
    f[3] = 1e4 * y[1] / (1e-9 + y[1]) - y[3];
  });
  const AnyMethod& method = method_named("Rosenbrock");
  const Solution grown = method.solve(cells, vector_of({1, 1e12}), {0, 20}, {});
  CHECK(std::abs(end_of(grown)[1] / 4.8516520e20 - 1) < 1e-4);
  CHECK(grown.stats().steps < 100);
  const Solution rested = method.solve(dormant, Vector::Zero(4), {0, 10}, {});
  CHECK(std::abs(end_of(rested)[3]) < 1e-9);
  CHECK(rested.stats().steps < 40);
}

TEST_CASE("Bdf leaves its limit of stability") {
  for (const double damping : {0.02, 0.05, 0.2}) {
    for (const double frequency : {1.0, 1e4}) {
      INFO("damping ", damping, ", frequency ", frequency);
      const Ode ringing = ode([=](auto, const auto& y, auto& f) {
        f[0] = frequency * y[1];
        f[1] = -frequency * (y[0] + damping * y[1]);
        if (y.size() == 2) return;
        f[2] = -1e6 * frequency * (y[2] - y[0]);
        f[3] = -1e-5 * frequency * y[3];
      });
      for (const Vector& start : {vector_of({1, 0}), vector_of({1, 0, 1, 1})}) {
        const Solution run = method_named("Bdf").solve(ringing, start, {0, 1e5 / frequency},
                                                       {.output = marcher::final_only});
        CHECK(std::abs(end_of(run)[0]) < 1e-8);
        CHECK(run.stats().steps < 500 / damping);
      }
    }
  }
}

}  // namespace
