// Grids, spans, directions and stops.

#include <doctest/doctest.h>
#include <stdexcept>

#include <cmath>
#include <numbers>

#include "suite/common.hpp"

namespace {

using namespace support;
using std::cos, std::exp, std::sin;

TEST_CASE("a fixed grid ends exactly, with no sliver and no step lost") {
  for_methods(is_any, [](const AnyMethod& method) {
    for (const auto& [start, end, step, count] : {std::tuple{0.0, 2.3, 0.1, 23},
                                                  {0.0, 1.0, 0.3, 4},
                                                  {0.7, 0.1, 0.2, 3},
                                                  {1e6, 1e6 + 0.9, 0.03, 30}}) {
      const Solution run =
          method.solve(decay(), vector_of({1}), {start, end}, {.fixed_step = step});
      CHECK(run.stats().steps == count);
      CHECK(run.final_time() == end);
    }
  });
  const AnyMethod& rk4 = method_named("Rk4");
  CHECK(rk4.solve(decay(), vector_of({1}), {0, 2.3}, {.fixed_step = 0.1}).final_state()[0] ==
        near(0.1002590526061, 1e-12));
  CHECK(rk4.solve(decay(), vector_of({1}), {0, 1}, {.fixed_step = 0.3}).final_state()[0] ==
        near(0.367908196724, 1e-12));
}

TEST_CASE("backwards in time, with limits on the step, dense output and an event") {
  const Ode problem =
      ode([](auto t, const auto& y, auto& f) { f[0] = 200 * (y[0] - cos(t)) - sin(t); });
  for_adaptive([&](const AnyMethod& method) {
    Options options{.rtol = 1e-8, .atol = 1e-10, .first_step = 0.01, .max_step = 0.25};
    options.events = {{.condition = [](double, const Vector& y) { return y[0] - 0.5; }}};
    const Solution run = method.solve(problem, vector_of({1 + cos(3.0)}), {3, 0}, options);
    CHECK(run.final_time() == 0);
    CHECK(run.final_state()[0] == near(1));
    CHECK(run(2.99)[0] == near(cos(2.99) + exp(-2)));
    REQUIRE(run.events().size() == 1);
    CHECK(run.events()[0].time == near(std::acos(0.5)));
    CHECK(run.events()[0].direction == marcher::Direction::rising);
    CHECK(std::ranges::adjacent_find(run.times(), [](double t, double next) {
            return t - next > 0.2500001;
          }) == run.times().end());
  });
}

TEST_CASE("empty and very short spans succeed, and the model is not called outside the span") {
  const Ode fenced = ode([](auto t, const auto& y, auto& f) {
    if (t < 1 || t > 1.001) throw std::domain_error("outside the span");
    f[0] = -y[0] / 50;
  });
  for_adaptive([&](const AnyMethod& method) {
    const Solution empty = method.solve(decay(), vector_of({1}), {2.5, 2.5}, {.output = {2.5}});
    CHECK(empty.ok());
    CHECK(empty.times() == std::vector{2.5});
    CHECK(empty(2.5)[0] == 1);
    for (const double step : {0.0, 0.1}) {
      CHECK(method.solve(decay(), vector_of({1}), {0.3, 0.1 + 0.2}, {.fixed_step = step})
                .final_state()[0] == near(1, 1e-14));
    }
    if (method.name == "Dirk3") return;  // two of its nodes lie outside the step
    CHECK(method.solve(fenced, vector_of({1}), {1, 1.001}, tight()).final_state()[0] ==
          near(0.9999800002, 1e-9));
  });
}

TEST_CASE("a large start time changes nothing") {
  constexpr double start = 1.7e9;
  const Ode relaxation = ode([](auto, const auto& y, auto& f) { f[0] = -1e8 * (y[0] - 1); });
  for (const double frequency : {50.0, 2000.0}) {
    const Ode spring = ode([frequency](auto, const auto& y, auto& f) {
      f[0] = frequency * y[1];
      f[1] = -frequency * y[0];
    });
    const double end = start + 100 / frequency;
    for_methods(
        [](const AnyMethod& method) {
          return method.adaptive && (method.order > 3 || method.name == "Bdf");
        },
        [&](const AnyMethod& method) {
          const Solution run =
              method.solve(spring, vector_of({1, 0}), {start, end}, {.rtol = 1e-10, .atol = 1e-10});
          CHECK(std::abs(run.final_state()[0] - cos(frequency * (end - start))) < 1e-6);
          CHECK(std::abs(run.final_state()[1] + sin(frequency * (end - start))) < 1e-6);
        });
  }
  for_adaptive([&](const AnyMethod& method) {
    const Solution run = method.solve(relaxation, vector_of({0}), {start, start + 1}, tight());
    if (run.ok()) {
      CHECK(run.final_state()[0] == near(1));
    } else {
      CHECK_FALSE((method.damps && method.order > 3));
      CHECK_MESSAGE(mentions(run.message(), "resolution of t"), run.message());
    }
  });
}

TEST_CASE("no unit of time is built in") {
  for_adaptive([](const AnyMethod& method) {
    const Solution plain = method.solve(decay(), vector_of({1}), {0, 4}, {});
    for (const double unit : {0x1p-70, 0x1p70}) {
      const Solution scaled = method.solve(decay(1 / unit), vector_of({1}), {0, 4 * unit}, {});
      CHECK(scaled.stats() == plain.stats());
      CHECK(scaled.final_state()[0] == near(plain.final_state()[0], 1e-12));
    }
  });
}

TEST_CASE("a declared pulse is seen from the right side, however its ends are written") {
  for (const bool closed_left : {true, false}) {
    const Ode pulse = ode([closed_left](auto t, const auto& y, auto& f) {
      const bool on = closed_left ? t >= 6 && t < 6.002 : t > 6 && t <= 6.002;
      f[0] = -y[0] + (on ? 500 : 0);
    });
    for_adaptive([&](const AnyMethod& method) {
      if (method.name == "Dirk3") return;  // two of its nodes lie outside the step
      Options options = tight();
      options.stops = {6.002, 6, 6, 42};
      const Solution run = method.solve(pulse, vector_of({0}), {0, 10}, options);
      CHECK(run(6)[0] == 0);
      CHECK(run(6.002)[0] == near(0.9990006663335));
      CHECK(run.final_state()[0] == near(0.01833396674416, accuracy(method)));
    });
  }
}

TEST_CASE("a run from rest sees a load that is over early in the span") {
  const Ode pushed = ode([](auto t, const auto& y, auto& f) {
    const auto wave = sin(std::numbers::pi * t);
    f[0] = 0 * y[0] + (t < 1 ? 1 : 0) * wave * wave * wave * wave;
  });
  for_adaptive([&](const AnyMethod& method) {
    for (const double end : {27.0, 1e3, 1e5}) {
      const Solution run = method.solve(pushed, vector_of({0}), {0, end}, {});
      CHECK(run.final_state()[0] == near(3.0 / 8, 1e-3));
    }
  });
}

TEST_CASE("an algebraic unknown jumps at a stop, in either direction of time") {
  const Dae switched = dae(
      [](auto t, const auto& y, auto& f) {
        f[0] = y[1];
        f[1] = y[1] * y[1] * y[1] + y[1] - (t < 1 ? 2 : 10);
      },
      diagonal({1, 0}));
  for_dae_methods(switched, 1, 1, [](const AnyMethod& method, const DaeSolver& solve) {
    if (method.name == "Dirk3") return;
    Options options = tight();
    options.stops = {1};
    const Solution run = solve(vector_of({0, 0}), {0, 2}, options);
    CHECK(run(0.999)[1] == near(1));
    CHECK(run(1)[1] == near(2));
    CHECK(run.final_state()[0] == near(3));
    CHECK(solve(vector_of({4, 0}), {2, 0}, options).final_state()[0] == near(1));
  });
}

}  // namespace
