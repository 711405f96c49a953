// Wrong arguments, NaN, blow-up, tolerances and bounds.

#include <doctest/doctest.h>

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Status;
using std::exp, std::pow, std::sqrt;

TEST_CASE("wrong arguments are refused by name") {
  const auto refusal = [](const Options& options, const Vector& y = vector_of({1, 2}),
                          double end = 1) {
    return refusal_of([&] {
      static_cast<void>(method_named("Radau").solve(decay(), y, {0, end}, options));
    });
  };
  CHECK(refusal({}).empty());
  CHECK(mentions(refusal({.rtol = -1}), "rtol is -1"));
  CHECK(mentions(refusal({.rtol = NAN}), "rtol"));
  CHECK(mentions(refusal({.rtol = 1e-17}), "precision"));
  CHECK(mentions(refusal({.atol = {1, INFINITY}}), "atol[1]"));
  CHECK(mentions(refusal({.atol = {1, 1, 1}}), "atol has size 3, but the state has size 2"));
  CHECK(mentions(refusal({.rtol = 0, .atol = 0}), "atol is 0"));
  CHECK(mentions(refusal({.atol = 0}, vector_of({1, 0})), "atol is 0 for component 1"));
  CHECK(mentions(refusal({.fixed_step = -0.1}), "fixed_step"));
  CHECK(mentions(refusal({.fixed_step = 1e-20}), "resolution"));
  CHECK(mentions(refusal({.first_step = NAN}), "first_step"));
  CHECK(mentions(refusal({.max_step = 0}), "max_step"));
  CHECK(mentions(refusal({.max_steps = 0}), "max_steps"));
  CHECK(mentions(refusal({.stops = {NAN}}), "stops"));
  CHECK(mentions(refusal({.output = {0.5, 0.2}}), "order"));
  CHECK(mentions(refusal({.output = {2}}), "outside the span"));
  CHECK(mentions(refusal({.events = {{.terminal = true}}}), "event 0 has no condition"));
  CHECK(mentions(refusal({.non_negative = {2}}), "non_negative"));
  CHECK(mentions(refusal({.non_negative = {1}}, vector_of({1, -1})), "component 1"));
  CHECK(mentions(refusal({}, vector_of({1, NAN})), "component 1 of the initial state"));
  CHECK(mentions(refusal({}, Vector()), "size 0"));
  CHECK(mentions(refusal({}, vector_of({1}), NAN), "span"));
}

TEST_CASE("a problem that does not fit its state or its method is refused by name") {
  const auto still = [](auto, const auto& y, auto& f) { f = y; };
  const auto refusal = [](const std::string& name, const auto& problem) {
    return refusal_of([&] {
      static_cast<void>(method_named(name).solve(problem, vector_of({0, 0}), {0, 1}, {}));
    });
  };
  CHECK(mentions(refusal("Radau", dae(still, diagonal({1, 1, 0}))), "mass matrix is 3 x 3"));
  CHECK(mentions(refusal("Radau", dae(still, diagonal({1, NAN}))),
                 "entry (1, 1) of the mass matrix"));
  CHECK(mentions(refusal("Radau", dae(still, diagonal({1, 0}), {1})), "indices() has size 1"));
  CHECK(mentions(refusal("Radau", dae(still, diagonal({1, 0}), {1, 4})), "gives 4 for unknown 1"));
  CHECK(mentions(refusal("Rk4", dae(still, diagonal({1, 0}))), "singular"));
  CHECK(mentions(refusal("DormandPrince5", dae(still, Eigen::MatrixXd{{0.1, 0.3}, {0.7, 2.1}})),
                 "singular"));
  CHECK(mentions(refusal("Rosenbrock", dae(still, diagonal({1, 0}), {1, 2})), "index 2"));
  CHECK(mentions(refusal("Bdf", dae(still, diagonal({1, 0}), {1, 3})), "index 3"));
  CHECK(mentions(refusal("Bdf6", decay()), "order is 6"));
  CHECK(mentions(refusal("Rk4", ode([](auto, const auto&, auto& f) { f.setZero(5); })), "size 5"));
}

TEST_CASE("NaN in a trial step rejects it") {
  const Ode drain = ode([](auto, const auto& y, auto& f) { f[0] = -3 * sqrt(y[0]); });
  for_adaptive([&](const AnyMethod& method) {
    const Solution run = method.solve(drain, vector_of({4}), {0, 1.3},
                                      {.rtol = 1e-8, .atol = 1e-10, .first_step = 1.3});
    CHECK(run.final_state()[0] == near(0.0025, 10 * accuracy(method)));
  });
}

TEST_CASE("NaN that persists fails with its time and component, and keeps the rest") {
  const Ode broken = ode([](auto t, const auto& y, auto& f) {
    f[0] = -y[0];
    f[1] = t > 0.4 ? NAN : 1.0;
  });
  for_methods(is_any, [&](const AnyMethod& method) {
    Options options = tight();
    if (!method.adaptive) options.fixed_step = 1.0 / 1024;
    const Solution run = method.solve(broken, vector_of({1, 0}), {0, 1}, options);
    CHECK(run.status() == Status::not_finite);
    CHECK_MESSAGE(mentions(run.message(), "component 1"), run.message());
    CHECK(run.last_time() == near(0.4, method.adaptive ? 1e-12 : 3e-3));
    CHECK(run(0.3)[0] == near(exp(-0.3), method.adaptive ? 1e-5 : 1e-3));
    CHECK_THROWS_WITH_AS(static_cast<void>(run.final_state()), run.message().c_str(),
                         marcher::RunError);
    CHECK_THROWS_WITH_AS(static_cast<void>(run(0.5)), run.message().c_str(), marcher::RunError);
  });
}

TEST_CASE("a solution that blows up fails there") {
  const Ode tangent = ode([](auto, const auto& y, auto& f) { f[0] = 1 + y[0] * y[0]; });
  for_adaptive([&](const AnyMethod& method) {
    const Solution run = method.solve(tangent, vector_of({1}), {0, 1}, tight());
    CHECK_FALSE(run.ok());
    CHECK(std::abs(run.last_time() - 0.7853981634) < 1e-5);
    CHECK(run.times().back() == run.last_time());
    CHECK_MESSAGE((mentions(run.message(), "component 0") && mentions(run.message(), "h = ")),
                  run.message());
  });
}

TEST_CASE("tolerances may differ by component, and either may be zero") {
  const Ode mixed = ode([](auto, const auto& y, auto& f) {
    f[0] = -0.01 * y[0];
    f[1] = -5 * y[1];
  });
  for_adaptive([&](const AnyMethod& method) {
    const Vector y =
        method.solve(mixed, vector_of({1e7, 1e-12}), {0, 2}, {.rtol = 1e-8, .atol = {1e-2, 1e-26}})
            .final_state();
    CHECK(y[0] == near(9801986.733068));
    CHECK(y[1] == near(4.539992976248e-17, accuracy(method)));
    for (const Options& options :
         {Options{.rtol = 0, .atol = 1e-9}, Options{.rtol = 1e-8, .atol = 0}}) {
      CHECK(method.solve(decay(), vector_of({1}), {0, 2}, options).final_state()[0] ==
            near(0.1353352832366));
    }
  });
  const Solution grown =
      method_named("Radau13").solve(decay(-1), vector_of({1}), {0, 100}, {.rtol = 0, .atol = 1e-9});
  CHECK(grown.status() == Status::tolerance_too_small);
}

TEST_CASE("awkward derivatives at the start do no harm") {
  const double exponent = 2;
  const Ode power =
      ode([exponent](auto, const auto& y, auto& f) { f[0] = 1 - pow(y[0], exponent); });
  const Ode root = ode([](auto, const auto& y, auto& f) { f[0] = 1 - sqrt(y[0]); });
  const Ode both =
      ode([](auto, const auto& y, auto& f) { f[0] = 1 - y[0] * sqrt(y[0]) * sqrt(y[0]); });
  for_methods(is_stiff, [&](const AnyMethod& method) {
    CHECK(method.solve(power, vector_of({0}), {0, 1}, tight()).final_state()[0] ==
          near(0.7615941559558));
    if (method.name == "Dirk3") return;  // a stage before the start has y < 0
    CHECK(method.solve(root, vector_of({0}), {0, 1}, tight()).final_state()[0] ==
          near(0.4876095348465));
    CHECK(method.solve(both, vector_of({0}), {0, 1}, tight()).final_state()[0] ==
          near(0.7615941559558));
  });
}

TEST_CASE("a branch that the first sparsity pattern missed is found") {
  constexpr int size = 40;
  const Ode switching = ode([](auto, const auto& y, auto& f) {
    f.setZero();
    f[0] = 1;
    if (y[0] > 1) f[size - 1] = 1e6 * (y[0] - 1) * (y[1] - y[size - 1]);
    f[1] = -f[size - 1];
  });
  Vector start = Vector::Zero(size);
  start[1] = 3;
  start[size - 1] = 1;
  for_methods([](const AnyMethod& method) { return is_stiff(method) && method.damps; },
              [&](const AnyMethod& method) {
                const Solution run = method.solve(switching, start, {0, 2}, tight());
                CHECK(run(1.001)[1] == near(2.367879441171));
                CHECK(run.final_state()[1] == near(2));
                CHECK(run.final_state()[size - 1] == near(2));
              });
}

TEST_CASE("a component declared non-negative stays so, between the steps too") {
  const Ode saturated = ode([](auto, const auto& y, auto& f) { f[0] = -y[0] / (1e-5 + y[0]); });
  const Ode drain = ode([](auto, const auto& y, auto& f) { f[0] = -2 * sqrt(y[0]); });
  const Options options{.rtol = 1e-3, .atol = 1e-6, .non_negative = {0}};
  for_adaptive([&](const AnyMethod& method) {
    const Solution run = method.solve(saturated, vector_of({1}), {0, 2}, options);
    CHECK(run(0.5)[0] == near(0.5000069313332, 1e-3));
    CHECK(run.final_state()[0] <= 1e-6);
    double least = 1;
    for (int i = 0; i <= 2000; ++i) least = std::min(least, run(i / 1e3)[0]);
    CHECK(least >= 0);
    CHECK(method.solve(drain, vector_of({1}), {0, 2}, options).final_state()[0] <= 1e-6);
  });
}

TEST_CASE("a model that really goes negative fails against its bound") {
  const Ode leak = ode([](auto, const auto&, auto& f) { f[0] = -1; });
  for_adaptive([&](const AnyMethod& method) {
    const Solution run = method.solve(leak, vector_of({1}), {0, 2}, {.non_negative = {0}});
    CHECK(run.status() == Status::out_of_bounds);
    CHECK(run.last_time() == near(1));
  });
}

TEST_CASE("a fixed step that fails says so, and may be retried in halves") {
  const Ode growth = ode([](auto, const auto& y, auto& f) { f[0] = y[0] * y[0]; });
  const AnyMethod& method = method_named("BackwardEuler");
  const Solution failed = method.solve(growth, vector_of({1}), {0, 0.4}, {.fixed_step = 0.4});
  CHECK(failed.status() == Status::no_convergence);
  CHECK(mentions(failed.message(), "t = 0 with step size h = 0.4"));
  CHECK(failed.last_state()[0] == 1);
  const Solution retried =
      method.solve(growth, vector_of({1}), {0, 0.4}, {.fixed_step = 0.4, .max_halvings = 4});
  CHECK(retried.final_time() == 0.4);
  CHECK(retried.stats().steps > 1);
}

TEST_CASE("long fixed steps converge on a stiff problem whose first Jacobian shows no stiffness") {
  const Ode robertson = ode([](auto, const auto& y, auto& f) {
    f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
    f[2] = 3e7 * y[1] * y[1];
    f[1] = -f[0] - f[2];
  });
  for (const char* name : {"BackwardEuler", "Lsdirk2", "Radau", "LobattoIIIC4", "Bdf2"}) {
    INFO("method: ", std::string(name));
    const Solution run =
        method_named(name).solve(robertson, vector_of({1, 0, 0}), {0, 40}, {.fixed_step = 0.5});
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(run.final_state()[0] == near(0.7158270687, 5e-3));
  }
}

TEST_CASE("a diode that switches on within a step does not fool Newton's method") {
  // A half-wave rectifier: the voltage of its capacitor, and the current of its diode.
  const Dae rectifier = dae(
      [](auto t, const auto& y, auto& f) {
        using std::exp, std::sin;
        f[0] = y[1] - y[0] / 1e3;
        f[1] = y[1] - 1e-12 * (exp((5 * sin(314.159 * t) - 10 * y[1] - y[0]) / 0.026) - 1);
      },
      diagonal({1e-5, 0}));
  const Vector rest = Vector::Zero(2);
  const double voltage =
      method_named("Radau").solve(rectifier, rest, {0, 0.1}, tight()).final_state()[0];
  for_dae_methods(rectifier, 1, 2, [&](const AnyMethod& method, const DaeSolver& solve) {
    if (!method.damps) return;
    for (const double rtol : {1e-3, 3e-4, 1e-4, 3e-5, 1e-5}) {
      const Solution run =
          solve(rest, {0, 0.1}, {.rtol = rtol, .atol = 1e-3 * rtol, .output = marcher::final_only});
      REQUIRE_MESSAGE(run.ok(), run.message());
      CHECK(std::abs(run.final_state()[0] - voltage) < 100 * rtol);
    }
  });
}

TEST_CASE("a loose tolerance does not strand a run beside a steep constraint") {
  const Dae rectifier = dae(
      [](auto t, const auto& y, auto& f) {
        using std::exp, std::sin;
        const auto current = 1e-12 * (exp((y[1] - y[0]) / 0.026) - 1);
        f[0] = current - y[0] / 1e3;
        f[1] = (10 * sin(314 * t) - y[1]) / 10 - current;
      },
      diagonal({1e-4, 0}));
  const Vector rest = Vector::Zero(2);
  const double voltage =
      method_named("Radau").solve(rectifier, rest, {0, 0.1}, tight()).final_state()[0];
  for_dae_methods(rectifier, 1, 2, [&](const AnyMethod& method, const DaeSolver& solve) {
    if (!method.damps) return;
    for (const double rtol : {1e-2, 3e-3}) {
      const Solution run = solve(rest, {0, 0.1}, {.rtol = rtol, .atol = rtol, .max_step = 1e-3});
      REQUIRE_MESSAGE(run.ok(), run.message());
      CHECK(run.final_state()[0] == near(voltage, 10 * rtol));
    }
  });
}

TEST_CASE("a run ends at a fold of its constraint, whatever the tolerance") {
  // The slow motion of van der Pol's oscillator reaches x = 1 at t = 3 / 2 - log 2.
  const Dae slow = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = -y[1];
        f[1] = y[0] - y[1] * y[1] * y[1] / 3 + y[1];
      },
      diagonal({1, 0}));
  for_dae_methods(slow, 1, 2, [&](const AnyMethod& method, const DaeSolver& solve) {
    if (!method.damps) return;
    for (const double rtol : {1e-4, 1e-7}) {
      const Solution run = solve(vector_of({2.0 / 3, 2}), {0, 1}, {.rtol = rtol, .atol = rtol});
      CHECK(!run.ok());
      CHECK(run.last_time() == near(1.5 - std::log(2.0), 1e-2));
    }
  });
}

}  // namespace
