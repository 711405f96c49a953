// The first step of a stretch, and spans that are long or endless.

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Direction, marcher::Status;
using std::abs, std::exp, std::sin, std::sqrt, std::numbers::pi;

TEST_CASE("a start from rest is seen, whatever the span") {
  const Ode filter =
      ode([](auto t, const auto& y, auto& f) { f[0] = 100 * (sin(100 * pi * t) - y[0]); });
  const Ode diode = ode([](auto t, const auto& y, auto& f) {
    f[0] = 1000 * (1e-12 * (exp((10 * sin(100 * pi * t) - y[0]) / 0.026) - 1) - y[0] / 100);
  });
  for_methods(is_common, [&](const AnyMethod& method) {
    CHECK(result_of(method.solve(filter, vector_of({0}), {0, 2.7}, {}))[0] ==
          near(-0.289025482222, 1e-4));
    if (method.damps)
      CHECK(result_of(method.solve(diode, vector_of({0}), {0, 1}, {}))[0] == near(8.05414, 1e-4));
  });
}

TEST_CASE("pulses that recur are all met, though the model is silent between them") {
  const auto check = [](double frequency, double peak, double leak, double time_constant,
                        double periods) {
    INFO(frequency, " Hz, ", peak, " V, time constant ", time_constant);
    const Ode rectifier = ode([=](auto t, const auto& y, auto& f) {
      f[0] = leak * (exp((peak * sin(2 * pi * frequency * t) - y[0]) / 0.026) - 1) -
             y[0] / time_constant;
    });
    const marcher::Span<> span{0, periods / frequency};
    const double expected = result_of(method_named("Radau").solve(
        rectifier, vector_of({0}), span, {.max_step = 0.005 / frequency}))[0];
    for_methods(is_common_and_stiff, [&](const AnyMethod& method) {
      CHECK(result_of(method.solve(rectifier, vector_of({0}), span, {}))[0] ==
            near(expected, 1e-4));
    });
  };
  for (const double frequency : {50.0, 60.0, 400.0}) {
    for (const double time_constant : {0.1, 1.0}) check(frequency, 5, 1e-10, time_constant, 20.1);
  }
  check(400, 10, 1e-9, 0.1, 200);
  std::mt19937 engine(3);
  const auto draw = [&](double least, double most) {
    return least * std::pow(most / least, std::uniform_real_distribution<double>()(engine));
  };
  for (int trial = 0; trial < 10; ++trial) {
    const std::array drawn{draw(10, 3000), draw(3, 15), draw(1e-11, 1e-7), draw(3, 100),
                           draw(10, 50)};
    check(drawn[0], drawn[1], drawn[2], drawn[3] / drawn[0], drawn[4]);
  }
}

TEST_CASE("an input that grows from zero is seen, at the start and after a stop or an action") {
  for_methods(is_common, [](const AnyMethod& method) {
    for (const double wake : {0.0, 500.0}) {
      for (const double level : {0.0, 10.0}) {
        const Ode input = ode([=](auto t, const auto& y, auto& f) {
          f[0] = 0 * y[0] + 1e-15 * level;
          if (t > wake) f[0] += (t - wake) * exp(wake - t);
        });
        for (const double end : {1e3, 1e4, 1e9}) {
          INFO("wake ", wake, ", level ", level, ", end ", end);
          CHECK(result_of(method.solve(input, vector_of({level}), {0, end},
                                       {.stops = {wake}}))[0] == near(level + 1, 1e-4));
          CHECK(result_of(method.solve(input, vector_of({level}), {0, end},
                                       {.events = {{.action = idle, .times = {wake}}}}))[0] ==
                near(level + 1, 1e-4));
        }
      }
    }
    const Ode dose =
        ode([](auto t, const auto& y, auto& f) { f[0] = exp(-t) - exp(-2 * t) - 0.01 * y[0]; });
    const Solution run = method.solve(dose, vector_of({0}), {0, 720}, {.output = {10, 720}});
    CHECK(run(10)[0] == near(0.4592391626, 1e-4));
    CHECK(run(720)[0] == near(3.789583312e-4, 2e-4));
  });
}

TEST_CASE("the first step does not depend on the end of the span") {
  const Ode input = ode([](auto t, const auto& y, auto& f) { f[0] = t * exp(-t) - y[0] / 1e6; });
  for_methods(is_common, [&](const AnyMethod& method) {
    const auto first = [&](double end) {
      const auto integrator = method.start(input, vector_of({0}), {0, end}, {});
      integrator->step();
      return integrator->time();
    };
    CHECK(first(1) == first(1e12));
    CHECK(first(1) == first(INFINITY));
  });
}

TEST_CASE("a huge or endless span does as well as a short one, if something ends the run") {
  const Ode ramp = ode([](auto t, const auto& y, auto& f) { f[0] = t + 0 * y[0]; });
  for_methods(is_common, [&](const AnyMethod& method) {
    for (const double end : {1e20, 1e80, HUGE_VAL, -HUGE_VAL}) {
      const Solution run =
          method.solve(ramp, vector_of({0}), {0, end},
                       {.events = {{.condition = passes(0, 2), .terminal = true}}});
      CHECK(run.final_time() == near(end > 0 ? 2 : -2));
    }
    const auto late = [](double t, const Vector&) {
      return t > 5 ? marcher::Flow::stop : marcher::Flow::proceed;
    };
    CHECK(method.solve(ramp, vector_of({0}), {0, INFINITY}, {.fixed_step = 1, .observer = late})
              .final_time() == 6);
    const Solution never = method.solve(
        decay(), vector_of({1}), {0, INFINITY},
        {.max_steps = 2000, .events = {{.condition = passes(0, 2), .terminal = true}}});
    CHECK(never.status() == (method.damps ? Status::never_ended : Status::too_many_steps));
    CHECK_MESSAGE(mentions(never.message(), "nothing has ended the run"), never.message());
  });
  CHECK(mentions(refusal_of([&] {
                   marcher::solve(ramp, vector_of({0}), {0, INFINITY});
                 }),
                 "no terminal event"));
}

TEST_CASE("huge values start as well away from t = 0") {
  const Ode transfer = ode([](auto, const auto& y, auto& f) {
    f[0] = -y[0];
    f[1] = y[0];
  });
  for_methods(is_common, [&](const AnyMethod& method) {
    CHECK(result_of(method.solve(transfer, vector_of({1e45, 0}), {1, 2}, {}))[1] ==
          near(6.321205588e44));
  });
}

TEST_CASE("a run to a steady state finds it behind any plateau, or says that there is none") {
  const Options steady{.max_steps = 20000, .until_steady = true};
  for_methods(is_common, [&](const AnyMethod& method) {
    for (const double slow : {1.0, 1e-10}) {
      if (!method.damps && slow < 1) continue;
      const Ode cascade = ode([slow](auto, const auto& y, auto& f) {
        f[0] = 2 * (y[1] - y[0]) + 2;
        f[1] = slow * (3 - y[1]);
      });
      for (const Vector& start : {vector_of({0, 1}), vector_of({4, 3})}) {
        const Solution run = method.solve(cascade, start, {0, INFINITY}, steady);
        CHECK_MESSAGE(run.status() == Status::steady_state, run.message());
        CHECK(run.final_state()[0] == near(4, 1e-4));
      }
    }
    const Ode spring = ode([](auto, const auto& y, auto& f) {
      f[0] = y[1];
      f[1] = -y[0];
    });
    const Ode drift = ode([](auto, const auto& y, auto& f) { f[0] = 1e-20 + 0 * y[0]; });
    CHECK(method.solve(spring, vector_of({1, 0}), {0, INFINITY}, steady).status() ==
          Status::no_steady_state);
    CHECK(method.solve(drift, vector_of({1}), {0, INFINITY}, steady).status() ==
          Status::no_steady_state);
    CHECK(method.solve(decay(), vector_of({1}), {0, 1}, steady).status() ==
          Status::no_steady_state);

    Options stepped = steady;
    stepped.stops = {1000};
    const Ode late = ode([](auto t, const auto& y, auto& f) { f[0] = (t < 1000 ? 1 : 2) - y[0]; });
    CHECK(result_of(method.solve(late, vector_of({0}), {0, INFINITY}, stepped))[0] ==
          near(2, 1e-4));
  });
}

}  // namespace
