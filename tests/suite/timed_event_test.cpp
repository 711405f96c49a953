// Actions at known times, and the one rule for times that differ by rounding.

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Direction, marcher::Status;
using std::abs, std::exp, std::sin, std::sqrt, std::numbers::pi;

const Ode still = ode([](auto, const auto& y, auto& f) { f[0] = 0 * y[0]; });
void add_one(double /*t*/, Vector& y) { y[0] += 1; }

std::vector<double> sums_of(double step, int count) {
  std::vector<double> times{step};
  while (std::ssize(times) < count) times.push_back(times.back() + step);
  return times;
}

TEST_CASE("doses come at listed times or with a period, at both ends of the span too") {
  for_methods(is_any, [](const AnyMethod& method) {
    const auto doses = [&](const marcher::Span<>& span, const marcher::Event<>& event) {
      const Solution run =
          method.solve(still, vector_of({0}), span,
                       {.fixed_step = method.adaptive ? 0 : 0.07, .events = {event}});
      CHECK(result_of(run)[0] == near(static_cast<double>(run.events().size()), 1e-12));
      return run.events().size();
    };
    CHECK(doses({0, 1}, {.action = add_one, .period = 0.25}) == 5);
    CHECK(doses({1, 0}, {.action = add_one, .period = 0.25}) == 5);
    CHECK(doses({0, 1}, {.action = add_one, .times = {1, -3, 0, 0.5, 7}}) == 3);
    CHECK(doses({0, 0.3}, {.action = add_one, .period = 0.1}) == 4);
    CHECK(doses({10, 12}, {.action = add_one, .times = {0.25, 0.5}, .period = 1}) == 4);
    CHECK(doses({2, 2}, {.action = add_one, .times = {2}}) == 1);
  });
}

TEST_CASE("the run lands on each dose, and an action can schedule the next") {
  for_methods(is_common, [](const AnyMethod& method) {
    const auto doubling = [](double t, Vector& y, marcher::Instant<>& now) {
      y[0] += 1;
      now.schedule(2 * t);
      if (t == 2) now.schedule(t + 3, 1);
    };
    const Solution run = method.solve(
        decay(), vector_of({0}), {0, 9},
        {.events = {{.action = doubling, .times = {1}}, {.terminal = true, .times = {INFINITY}}}});
    CHECK(run.final_time() == 5);
    CHECK(run.final_state()[0] == near(exp(-1) + exp(-3) + exp(-4), 1e-4));
    REQUIRE(run.events().size() == 4);
    CHECK(run.events()[2].time == 4);

    const auto too_early = [](double t, Vector&, marcher::Instant<>& now) { now.schedule(t - 1); };
    CHECK(mentions(refusal_of([&] {
                     static_cast<void>(
                         method.solve(still, vector_of({0}), {0, 9},
                                      {.events = {{.action = too_early, .times = {3}}}}));
                   }),
                   "not to come"));
    const auto again = [](double t, Vector&, marcher::Instant<>& now) { now.schedule(t); };
    CHECK(method.solve(still, vector_of({0}), {0, 9}, {.events = {{.action = again, .times = {3}}}})
              .status() == Status::events_accumulate);
  });
}

TEST_CASE("a timed event and a root share their instant, in the order of the list") {
  const Ode clock = ode([](auto, const auto& y, auto& f) { f[0] = 1 + 0 * y[0]; });
  for_methods(is_common, [&](const AnyMethod& method) {
    bool is_shared = false;
    const auto look = [&](double, Vector&, marcher::Instant<>& now) {
      is_shared = now.includes(1);
    };
    const Solution run =
        method.solve(clock, vector_of({0}), {0, 1},
                     {.events = {{.action = look, .times = {0.1 * 3}}, {passes(0, 0.3)}}});
    CHECK(is_shared);
    REQUIRE(run.events().size() == 2);
    CHECK(run.events()[0].index == 0);
    CHECK(run.events()[0].time == run.events()[1].time);
  });
}

TEST_CASE("an action that throws loses no other action of its instant") {
  for_methods(is_common, [](const AnyMethod& method) {
    const auto fail = [](double, Vector&) { throw std::domain_error("the caller's own"); };
    const auto integrator = method.start(
        still, vector_of({0}), {0, 2},
        {.events = {{.action = fail, .times = {1}}, {.action = add_one, .times = {1}}}});
    CHECK_THROWS_AS(integrator->finish(), std::domain_error);
    CHECK(result_of(integrator->finish())[0] == 1);
  });
}

TEST_CASE("every way to read the state at a jump gives the one after it") {
  const Dae stepped = dae(
      [](auto t, const auto& y, auto& f) {
        f[0] = 0 * y[0];
        f[1] = y[1] - (t < 0.1 * 3 ? 0 : 5);
      },
      diagonal({1, 0}));
  for_methods(is_common_and_stiff, [&](const AnyMethod& method) {
    if (!method.takes<Dae>()) return;
    for (const double t : {0.3, 0.1 * 3, 0.3 + 1e-15}) {
      Options options{.stops = {0.1 * 3}, .events = {{.action = add_one, .times = {0.1 * 3}}}};
      const Vector after = vector_of({1, 5});
      CHECK((method.solve(stepped, vector_of({0, 0}), {0, 2}, options)(t) - after).norm() < 1e-12);
      const auto integrator = method.start(stepped, vector_of({0, 0}), {0, 2}, options);
      CHECK(integrator->advance_to(t));
      CHECK((integrator->state() - after).norm() < 1e-12);
      options.output = {t, 2};
      const Solution chosen = method.solve(stepped, vector_of({0, 0}), {0, 2}, options);
      CHECK((chosen.states()[0] - after).norm() < 1e-12);
      CHECK((chosen(0.3) - after).norm() < 1e-12);
    }
  });
}

TEST_CASE("a time that misses the end by rounding is the end") {
  for_methods(is_common, [](const AnyMethod& method) {
    for (const auto output : {marcher::every_step, marcher::final_only}) {
      CHECK(method.solve(decay(), vector_of({1}), {0, 0.3}, {.output = output})(3 * 0.1)[0] ==
            near(exp(-0.3)));
    }
    const auto integrator = method.start(decay(), vector_of({1}), {0, 0.3}, {});
    CHECK(integrator->advance_to(3 * 0.1));
    CHECK(integrator->advance_to(0.7 - 0.4));
    CHECK(method.solve(decay(1e-3), vector_of({1}), {0, 1000}, {.output = sums_of(0.1, 10000)})
              .states()
              .back()[0] == near(exp(-1)));
  });
}

TEST_CASE("stops that are sums of steps still cover their jumps, and so does the end of the span") {
  const Dae square = dae(
      [](auto t, const auto& y, auto& f) {
        f[0] = y[1];
        f[1] = y[1] - std::fmod(std::floor(static_cast<double>(t) / 0.1), 2);
      },
      diagonal({1, 0}));
  for_dae_methods(square, 1, 2, [](const AnyMethod& method, const DaeSolver& solve) {
    if (!is_common(method)) return;
    const Solution run = solve(vector_of({0, 0}), {0, 99.95}, {.stops = sums_of(0.1, 999)});
    CHECK(result_of(run)[0] == near(49.95));
    CHECK(run.stats().rejected_steps == 0);
    CHECK(result_of(solve(vector_of({0, 0}), {0, 0.4}, {.stops = sums_of(0.1, 3)}))[0] ==
          near(0.2));
  });
}

}  // namespace
