// Jumps that depend on the state: declared, hinted at by an event, or slid along. And bounds.

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Direction, marcher::Status;
using std::abs, std::exp, std::sin, std::sqrt, std::numbers::pi;

/// Events on the conditions: plain ones, with idle actions, and declared as switches.
std::vector<Options> declarations(const std::vector<marcher::Event<>>& events) {
  std::vector<Options> all(3, Options{.events = events});
  for (auto& event : all[1].events) event.action = idle;
  for (auto& event : all[2].events) event.is_switch = true;
  return all;
}

TEST_CASE("a narrow range in which the model differs is felt, if an event marks it") {
  const Ode rectifier = ode([](auto t, const auto& y, auto& f) {
    const auto drop = 12 * sin(100 * pi * t) - y[0];
    f[0] = (drop > 0 ? 500 : 0) * drop - y[0];
  });
  const Ode melting =
      ode([](auto, const auto& y, auto& f) { f[0] = 5 < y[0] && y[0] < 5.5 ? 0.01 : 1; });
  for_methods(is_common, [&](const AnyMethod& method) {
    for (const Options& options :
         declarations({{[](double t, const Vector&y) { return 12 * sin(100 * pi * t) - y[0]; }}})) {
      INFO("switch ", options.events[0].is_switch, ", action ",
           static_cast<bool>(options.events[0].action));
      const Solution run = method.solve(rectifier, vector_of({0}), {0, 1}, options);
      const bool is_plain = !options.events[0].is_switch && !options.events[0].action;
      CHECK(run.notices().empty() != is_plain);
      CHECK(result_of(run)[0] == near(11.51616147, is_plain ? 1e-3 : 1e-4));
    }
    for (const Options& options : declarations({{passes(0, 5)}, {passes(0, 5.5)}})) {
      INFO("switch ", options.events[0].is_switch, ", action ",
           static_cast<bool>(options.events[0].action));
      CHECK(result_of(method.solve(melting, vector_of({0}), {0, 70}, options))[0] ==
            near(20.5, options.events[0].is_switch ? 1e-7 : 1e-4));
    }
  });
}

TEST_CASE("no method sticks in front of a jump, wherever it lies") {
  std::mt19937 engine(5);
  std::uniform_real_distribution<double> uniform(0, 1);
  for (int trial = 0; trial < 30; ++trial) {
    const double level = 1 + 19 * uniform(engine);
    const double width = 0.01 * std::pow(200, uniform(engine));
    const double slow = 0.01 * std::pow(30, uniform(engine));
    const double end = 2 * (level + width / slow);
    INFO("level ", level, ", width ", width, ", slow ", slow);
    const Ode melting = ode([=](auto, const auto& y, auto& f) {
      f[0] = level < y[0] && y[0] < level + width ? slow : 1;
    });
    for_methods(is_common, [&](const AnyMethod& method) {
      const Solution run =
          method.solve(melting, vector_of({0}), {0, end},
                       {.max_steps = 300,
                        .events = {{.condition = passes(0, level), .action = idle},
                                   {.condition = passes(0, level + width), .action = idle}}});
      CHECK(result_of(run)[0] == near(end - width / slow + width, 1e-4));
    });
  }
}

TEST_CASE("no step crosses a declared switch, so a fixed one is exact on straight pieces") {
  const Ode bent = ode([](auto, const auto& y, auto& f) { f[0] = y[0] < 1 ? 3 : 0.5; });
  for_methods(
      [](const AnyMethod& method) { return is_any(method) && method.name != "Dirk3"; },
      [&](const AnyMethod& method) {
        const Solution run = method.solve(
            bent, vector_of({0}), {0, 1},
            {.fixed_step = 0.25, .events = {{.condition = passes(0, 1), .is_switch = true}}});
        CHECK(result_of(run)[0] == near(4.0 / 3, 1e-8));
        CHECK(run.events().size() == 1);
      });
}

TEST_CASE("an algebraic unknown may jump at an event") {
  const Dae geared = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = y[1];
        f[1] = y[1] - (y[0] < 1 ? 2 : 0.5);
      },
      diagonal({1, 0}));
  for_dae_methods(geared, 1, 2, [](const AnyMethod& method, const DaeSolver& solve) {
    if (!method.damps) return;
    for (Options options : declarations({{passes(0, 1)}})) {
      CHECK(result_of(solve(vector_of({0, 0}), {0, 2}, options))[0] == near(1.75));
      options.events[0].terminal = true;
      const Vector y = result_of(solve(vector_of({0, 0}), {0, 2}, options));
      CHECK(y[0] == near(1));
      CHECK((y[1] == near(2) || y[1] == near(0.5)));
    }
  });
}

TEST_CASE("sliding is recognised at once, and named with a remedy") {
  const Ode friction = ode([](auto, const auto& y, auto& f) {
    f[0] = y[1];
    f[1] = y[1] > 0 ? -3 : y[1] < 0 ? 3 : 0;
  });
  const Ode relay = ode([](auto, const auto& y, auto& f) { f[0] = y[0] > 2 ? -1 : 1.5; });
  const auto check = [](const Solution& run, double time, const char* culprit) {
    INFO(run.message());
    CHECK(run.status() == Status::chattering);
    CHECK(run.last_time() == near(time, 5e-3));
    CHECK(run.stats().steps < 2000);
    CHECK((mentions(run.message(), "back and forth") && mentions(run.message(), culprit) &&
           mentions(run.message(), "hysteresis")));
  };
  for_methods(is_common, [&](const AnyMethod& method) {
    for (const auto output : {marcher::every_step, marcher::final_only}) {
      const Solution stuck = method.solve(friction, vector_of({0, 6}), {0, 5}, {.output = output});
      if (stuck.ok()) {  // it has hit v = 0 exactly
        CHECK((stuck.final_state() - vector_of({6, 0})).norm() < 1e-4);
      } else {
        check(stuck, 2, "component 1");
      }
      check(method.solve(relay, vector_of({0}), {0, 4}, {.output = output}), 4.0 / 3,
            "component 0");
    }
    check(method.solve(relay, vector_of({0}), {0, 4},
                       {.events = {{.condition = passes(0, 2), .is_switch = true}}}),
          4.0 / 3, "event 0");
  });
}

TEST_CASE("a thermostat without hysteresis is named as such") {
  for_methods(is_common, [](const AnyMethod& method) {
    double heat = 4;
    const Ode room = ode([&](auto, const auto& y, auto& f) { f[0] = heat - 0.1 * y[0]; });
    const auto thermostat = [&](double gap) {
      heat = 4;
      return method.solve(room, vector_of({19}), {0, 100},
                          {.events = {{passes(0, 20 + gap), Direction::rising, false,
                                       [&](double, Vector&) { heat = 0; }},
                                      {passes(0, 20 - gap), Direction::falling, false,
                                       [&](double, Vector&) { heat = 4; }}}});
    };
    const Solution run = thermostat(0);
    CHECK(run.status() == Status::events_accumulate);
    CHECK(run.last_time() == near(0.4879016, 1e-4));
    CHECK((mentions(run.message(), "back and forth") && mentions(run.message(), "hysteresis")));
    CHECK(abs(result_of(thermostat(0.1))[0] - 20) <= 0.1001);
    heat = 4;
    const Solution toggled =
        method.solve(room, vector_of({19}), {0, 100},
                     {.events = {{.condition = passes(0, 20),
                                  .action = [&](double, Vector&) { heat = 4 - heat; }}}});
    REQUIRE(toggled.notices().size() == 1);
    CHECK(mentions(toggled.notices()[0], "relay"));
  });
}

TEST_CASE("each unknown stays within its bounds, or the run says that the model leaves them") {
  const Ode valve = ode([](auto, const auto& y, auto& f) {
    f[0] = 2 * sqrt(1 - y[0]);
    f[1] = -2 * sqrt(y[1] - 3);
  });
  const Ode rising = ode([](auto, const auto& y, auto& f) { f[0] = 1 + 0 * y[0]; });
  for_methods(is_common, [&](const AnyMethod& method) {
    const Solution run =
        method.solve(valve, vector_of({0, 4}), {0, 2},
                     {.lower_bounds = {-HUGE_VAL, 3}, .upper_bounds = {1, HUGE_VAL}});
    CHECK((result_of(run) - vector_of({1, 3})).norm() < 1e-5);
    for (int i = 0; i <= 200; ++i) CHECK((run(i / 100.0)[0] <= 1 && run(i / 100.0)[1] >= 3));
    const Solution over = method.solve(rising, vector_of({0}), {0, 2}, {.upper_bounds = 1});
    CHECK(over.status() == Status::out_of_bounds);
    CHECK(over.last_time() == near(1, 1e-4));
  });
  const auto refusal = [&](const Options& options) {
    return refusal_of([&] { marcher::solve(rising, vector_of({0}), {0, 1}, options); });
  };
  CHECK(mentions(refusal({.lower_bounds = 1}), "at least 1"));
  CHECK(mentions(refusal({.lower_bounds = NAN}), "lower_bounds"));
  CHECK(mentions(refusal({.upper_bounds = {1, 2}}), "upper_bounds has size 2"));
}

TEST_CASE("a fractional power of a pool that is still empty does no harm") {
  using std::pow;
  const Ode pool = ode([](auto, const auto& y, auto& f) {
    f[0] = -1e-20 * y[0];
    f[1] = 1 - y[0] - y[1];
    f[2] = pow(y[1], 1.5) - y[2];
  });
  const Ode fed = ode([](auto, const auto& y, auto& f) {
    f[0] = 1 - y[0];
    f[1] = -pow(y[0], 6) * y[1];
    f[2] = 1 - y[1] - y[2];
    f[3] = pow(y[2], 1.5) - y[3];
  });
  for_methods(is_common, [&](const AnyMethod& method) {
    CHECK((result_of(method.solve(pool, vector_of({1, 0, 0}), {0, 10}, {})) - vector_of({1, 0, 0}))
              .norm() < 1e-9);
    const Solution run = method.solve(fed, vector_of({0, 1, 0, 0}), {0, 10}, {});
    CHECK((result_of(run) - vector_of({0.9999546001, 5.2596684e-4, 0.9958119189, 0.9749055897}))
              .norm() < 1e-5);
    CHECK(run.stats().steps < 1000);
  });
}

}  // namespace
