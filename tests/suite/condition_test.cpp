// The side of a condition: where it jumps, rests at zero, or is moved by an action.

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Direction, marcher::Status;
using std::abs, std::exp, std::sin, std::sqrt, std::numbers::pi;

const Ode spring = ode([](auto, const auto& y, auto& f) {
  f[0] = y[1];
  f[1] = -y[0];
});
const Ode clock = ode([](auto, const auto& y, auto& f) { f[0] = 1 + 0 * y[0]; });

TEST_CASE("a condition may jump through zero, or be a boolean") {
  for_methods(is_common, [](const AnyMethod& method) {
    double u = 1;
    const Ode filter = ode([&](auto, const auto& y, auto& f) { f[0] = u - y[0]; });
    const auto carrier = [](double t, const Vector&) { return 0.5 - std::fmod(t, 1); };
    const Solution modulated = method.solve(
        filter, vector_of({0}), {0, 9.99},
        {.events = {{carrier, Direction::falling, false, [&](double, Vector&) { u = 0; }},
                    {carrier, Direction::rising, false, [&](double, Vector&) { u = 1; }}}});
    CHECK(modulated.events().size() == 19);
    CHECK(result_of(modulated)[0] == near(0.381317703018, 1e-4));

    const auto sign = [](double, const Vector& y) { return y[0] > 0 ? 1 : -1; };
    CHECK(method
              .solve(spring, vector_of({1, 0}), {0, 30},
                     {.events = {{.condition = sign, .action = idle}}})
              .events()
              .size() == 10);
    const auto is_full = [](double, const Vector& y) { return y[0] > 2; };
    CHECK(
        method
            .solve(clock, vector_of({0}), {0, 5}, {.events = {{is_full, Direction::rising, true}}})
            .final_time() == near(2));
  });
}

TEST_CASE("a ball bounces on a boolean floor as on a smooth one") {
  const Ode falling = ode([](auto, const auto& y, auto& f) {
    f[0] = y[1];
    f[1] = -10;
  });
  for_methods(is_common, [&](const AnyMethod& method) {
    for (const Direction direction : {Direction::any, Direction::rising}) {
      const Options options{.events = {{[](double, const Vector& y) { return y[0] < 0; }, direction,
                                        false, [](double, Vector& y) { y[1] *= -0.6; }}}};
      const Solution run = method.solve(falling, vector_of({1.25, 0}), {0, 3}, options);
      CHECK_MESSAGE(run.status() == Status::events_accumulate, run.message());
      CHECK(run.last_time() == near(2, 1e-3));
      CHECK(run.events().at(2).time == near(1.46, 1e-4));
    }
  });
}

TEST_CASE("a fast clock on a slow plant ticks every time") {
  for_methods(is_common, [](const AnyMethod& method) {
    double u = 5;
    const Ode plant = ode([&](auto, const auto& y, auto& f) { f[0] = (u - y[0]) / 500; });
    marcher::Event<> sample{.condition = [](double t, const Vector&) { return sin(pi * t / 0.01); },
                            .action = [&](double, Vector& y) { u = 5 * (1 - y[0]); }};
    const Solution run = method.solve(plant, vector_of({0}), {0, 100.005},
                                      {.output = marcher::final_only, .events = {sample}});
    CHECK(run.events().size() == 10000);
    CHECK(result_of(run)[0] == near(0.582368275835, 1e-4));
  });
}

TEST_CASE("a state of rest is left with zero slope, and no event") {
  for_methods(is_common, [](const AnyMethod& method) {
    double mode = 0;
    const Ode slider = ode([&](auto t, const auto& y, auto& f) {
      f[0] = y[1];
      f[1] = (mode == 0 ? 0 : 1) * (1.5 * sin(t) - mode);
    });
    const auto grip = [&](double t, const Vector& y) {
      return mode == 0 ? 1 - abs(1.5 * sin(t)) : mode * y[1];
    };
    const auto release = [&](double t, Vector& y) {
      y[1] = 0;
      mode = mode != 0 && abs(1.5 * sin(t)) < 1 ? 0 : std::copysign(1, sin(t));
    };
    const Solution slid =
        method.solve(slider, vector_of({0, 0}), {0, 50},
                     {.rtol = 1e-8, .events = {{grip, Direction::falling, false, release}}});
    CHECK(slid.events().size() == 31);
    CHECK((result_of(slid) - vector_of({0.104769565282, -0.419100491562})).norm() < 1e-5);

    mode = 0;
    const Ode limited = ode(
        [&](auto t, const auto& y, auto& f) { f[0] = (mode == 0 ? 1 : 0) * sin(t) + 0 * y[0]; });
    const auto room = [&](double t, const Vector& y) {
      return mode == 0 ? 0.5 - abs(y[0]) : mode * sin(t);
    };
    const auto swap = [&](double, Vector& y) { mode = mode == 0 ? std::copysign(1, y[0]) : 0; };
    CHECK(result_of(method.solve(limited, vector_of({0}), {0, 20},
                                 {.events = {{room, Direction::falling, false, swap}}}))[0] ==
          near(0.0919179381866, 1e-4));
  });
}

TEST_CASE("an action on the threshold of a stiff or a settled component fires once") {
  for_methods(is_common_and_stiff, [](const AnyMethod& method) {
    for (const auto& [rate, rtol] : {std::pair{1e8, 1e-6}, {1e6, 1e-4}, {1e4, 1e-3}}) {
      const Ode slaved =
          ode([rate = rate](auto t, const auto& y, auto& f) { f[0] = -rate * (y[0] - sin(t)); });
      const Solution run =
          method.solve(slaved, vector_of({0}), {0, 100},
                       {.rtol = rtol,
                        .atol = rtol / 1e3,
                        .events = {{passes(0, 0.5), Direction::rising, false, idle}}});
      REQUIRE(run.events().size() == 16);
      CHECK(abs(run.events().back().time - pi / 6 - 30 * pi) < 10 * rtol + 2 / rate);
      CHECK(abs(result_of(run)[0] - sin(100)) < 10 * rtol + 2 / rate);
    }
    const Ode damped = ode([](auto, const auto& y, auto& f) {
      f[0] = y[1];
      f[1] = 1 - y[0] - y[1];
    });
    CHECK(result_of(method.solve(
              damped, vector_of({0, 0}), {0, 100},
              {.rtol = 1e-8,
               .atol = 1e-11,
               .events = {{passes(0, 1), Direction::rising, false, idle}}}))[0] == near(1, 1e-7));
  });
}

TEST_CASE(
    "a cut-off that a stop's jump passes fires, and one that an action's passes if asked to") {
  double current = 1;
  bool is_scheduled = true;
  const Dae cell = dae(
      [&](auto t, const auto& y, auto& f) {
        const double load = is_scheduled && t > 20 ? 8 : current;
        f[0] = -load / 100;
        f[1] = y[1] - (3 + y[0] - 0.1 * load);
      },
      diagonal({1, 0}));
  for_dae_methods(cell, 1, 2, [&](const AnyMethod&, const DaeSolver& solve) {
    marcher::Event<> cut_off{passes(1, 3.2), Direction::falling, true};
    const auto at_twenty = [](double t, const Vector&) { return t - 20; };
    current = 1;
    is_scheduled = true;
    CHECK(solve(vector_of({1, 0}), {0, 40},
                {.stops = {20}, .events = {cut_off, {.condition = at_twenty, .action = idle}}})
              .final_time() == near(20, 1e-12));
    is_scheduled = false;
    for (const bool fires : {false, true}) {
      current = 1;
      cut_off.fires_when_past = fires;
      const Solution run = solve(
          vector_of({1, 0}), {0, 40},
          {.events = {cut_off,
                      {.condition = at_twenty, .action = [&](double, Vector&) { current = 8; }}}});
      CHECK(run.final_time() == near(fires ? 20 : 40, 1e-12));
    }
    CHECK(solve(vector_of({0.1, 0}), {0, 40}, {.events = {cut_off}}).final_time() == 0);
  });
}

TEST_CASE("events that set each other off do so at one instant, and not for ever") {
  for_methods(is_common, [](const AnyMethod& method) {
    const auto set = [](double level) { return [=](double, Vector& y) { y[0] = level; }; };
    std::vector<int> seen;
    const auto look = [&](double, Vector& y, marcher::Instant<>& now) {
      seen = now.events();
      y[0] = -10;
    };
    Options options{.events = {{passes(0, 1), Direction::rising, false, set(5)},
                               {.condition = passes(0, 4),
                                .direction = Direction::rising,
                                .action = look,
                                .fires_when_past = true}}};
    const Solution chain = method.solve(clock, vector_of({0}), {0, 2}, options);
    CHECK(seen == std::vector{0, 1});
    CHECK(result_of(chain)[0] == near(-9));

    options.events[0] = {.condition = passes(0, 1),
                         .direction = Direction::falling,
                         .action = set(5),
                         .fires_when_past = true};
    const Solution loop = method.solve(clock, vector_of({0}), {0, 2}, options);
    CHECK(loop.status() == Status::events_accumulate);
    CHECK(loop.last_time() == 0);
  });
}

TEST_CASE("an event at the edge of the model's domain, or of its own, ends the run") {
  const Ode tank = ode([](auto, const auto& y, auto& f) { f[0] = -1 - sqrt(y[0]); });
  const Ode cell = ode([](auto, const auto& y, auto& f) { f[0] = -1.0 / 3600 + 0 * y[0]; });
  const auto voltage = [](double, const Vector& y) {
    return 1.2 + 0.05 * std::log(y[0] / (1 - y[0]));
  };
  for_methods(is_common, [&](const AnyMethod& method) {
    CHECK(method
              .solve(tank, vector_of({1}), {0, 12},
                     {.events = {{passes(0, 0), Direction::falling, true}}})
              .final_time() == near(0.61370563888, 1e-4));
    CHECK(method
              .solve(cell, vector_of({0.9}), {0, 4000},
                     {.events = {{voltage, Direction::falling, true}}})
              .final_time() == near(3239.99999986, 1e-11));
    const Solution broken = method.solve(cell, vector_of({0.9}), {0, 4000},
                                         {.events = {{voltage, Direction::rising, true}}});
    CHECK(broken.status() == Status::not_finite);
    CHECK(broken.last_time() == near(3240));
  });
}

}  // namespace
