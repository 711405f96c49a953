#include <doctest/doctest.h>

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Status;
using std::exp, std::sin, std::sqrt;

using marcher::Direction;

const Ode falling = ode([](auto, const auto& y, auto& f) {
  f[0] = y[1];
  f[1] = -10;
});
const Ode clocks = ode([](auto, const auto& y, auto& f) {
  for (Eigen::Index row = 0; row < y.size(); ++row) f[row] = static_cast<double>(row + 1);
});

Options with_events(std::vector<marcher::Event<>> events, double fixed_step = 0) {
  return {.rtol = 1e-8, .atol = 1e-10, .fixed_step = fixed_step, .events = std::move(events)};
}

TEST_CASE("several roots in one step are all found, in order") {
  const Ode cubic = ode([](auto t, const auto&, auto& f) { f[0] = 3 * t * t - 13 * t + 11.5; });
  for_adaptive([&](const AnyMethod& method) {
    const Solution run =
        method.solve(cubic, vector_of({-6}), {0, 6}, with_events({{.condition = passes(0, 0)}}));
    REQUIRE(run.events().size() == 3);
    for (int index = 0; const double time : {1.0, 1.5, 4.0}) {
      CHECK(run.events()[index].time == near(time, accuracy(method)));
      CHECK(run.events()[index].direction == (index == 1 ? Direction::falling : Direction::rising));
      ++index;
    }
    CHECK(run.final_state()[0] == near(45));
  });
}

TEST_CASE("a condition that varies much faster than the solution is followed") {
  for_adaptive([](const AnyMethod& method) {
    const Solution run = method.solve(
        clocks, vector_of({0}), {0, 10},
        with_events(
            {{.condition = [](double, const Vector& y) { return sin(100 * y[0]) - 0.99; }},
             {.condition = [](double t, const Vector&) { return (t - 7) * (t - 7) - 1e-10; },
              .direction = Direction::rising}}));
    CHECK(std::ranges::count(run.events(), 0, &marcher::EventRecord<Vector>::index) == 318);
    CHECK(std::ranges::count(run.events(), 1, &marcher::EventRecord<Vector>::index) == 1);
    CHECK(std::ranges::is_sorted(run.events(), {}, &marcher::EventRecord<Vector>::time));
  });
}

TEST_CASE("a zero at the start does not fire, and one on a step's end fires once") {
  for_adaptive([](const AnyMethod& method) {
    const Solution thrown =
        method.solve(falling, vector_of({0, 7}), {0, 5},
                     with_events({{.condition = passes(0, 0), .terminal = true}}));
    CHECK(thrown.status() == Status::terminal_event);
    CHECK(thrown.final_time() == near(1.4));
    CHECK(thrown.final_state()[1] == near(-7));
  });
  for_methods(is_any, [](const AnyMethod& method) {
    marcher::Event<> event{.condition = [](double t, const Vector&) { return t - 0.5; }};
    for (int with_action = 0; with_action < 2; ++with_action) {
      const Solution run = method.solve(clocks, vector_of({0}), {0, 1}, with_events({event}, 0.25));
      CHECK(run.final_time() == 1);
      REQUIRE(run.events().size() == 1);
      CHECK(run.events()[0].time == 0.5);
      event.action = [](double, Vector&) {};
    }
  });
}

TEST_CASE("accumulating impacts end the run by name, and the ball stays above the floor") {
  for (const auto& [floor, restitution, direction] : {std::tuple{0.0, 0.6, Direction::falling},
                                                      {0.0, 0.6, Direction::any},
                                                      {3.0, 0.6, Direction::falling},
                                                      {0.0, 0.0, Direction::falling},
                                                      {1.0, 0.02, Direction::any}}) {
    const double level = floor;
    const double kept = restitution;
    INFO("floor ", level, ", restitution ", kept);
    const Options options = with_events({{.condition = passes(0, level),
                                          .direction = direction,
                                          .action = [kept](double, Vector& y) { y[1] *= -kept; }}});
    for_adaptive([&](const AnyMethod& method) {
      const Solution run = method.solve(falling, vector_of({level + 1.25, 0}), {0, 3}, options);
      CHECK_MESSAGE(run.status() == Status::events_accumulate, run.message());
      CHECK(mentions(run.message(), "event 0"));
      CHECK(std::abs(run.last_time() - 0.5 * (1 + kept) / (1 - kept)) < 1e-3);
      CHECK(run.last_state()[0] > level - 1e-9);
      if (kept > 0) CHECK(run.events().at(1).time == near(0.5 + kept));
    });
  }
}

TEST_CASE("an action that brings the ball to rest ends the impacts") {
  for_adaptive([](const AnyMethod& method) {
    double gravity = 10;
    const Ode ball = ode([&](auto, const auto& y, auto& f) {
      f[0] = y[1];
      f[1] = -gravity;
    });
    const auto bounce = [&](double, Vector& y) {
      y[1] *= -0.6;
      if (y[1] < 1e-3) y[1] = gravity = 0;
    };
    const Solution run = method.solve(ball, vector_of({1.25, 0}), {0, 3},
                                      with_events({{.condition = passes(0, 0), .action = bounce}}));
    CHECK(run.final_time() == 3);
    CHECK(run.events().size() == 17);
  });
}

TEST_CASE("coincident events all fire, by index, and close ones by time") {
  const auto reset = [](Eigen::Index component) {
    return [=](double, Vector& y) { y[component] = 0; };
  };
  for_methods(is_any, [&](const AnyMethod& method) {
    const double step = method.adaptive ? 0 : 0.05;
    Options options = with_events({{passes(0, 0.75), Direction::rising, false, reset(0)},
                                   {passes(1, 1.5), Direction::rising, false, reset(1)}},
                                  step);
    const Solution run = method.solve(clocks, vector_of({0, 0}), {0, 2}, options);
    REQUIRE(run.events().size() == 4);
    for (int count = 0; const auto& event : run.events()) {
      CHECK(event.index == count % 2);
      CHECK(event.time == near(count < 2 ? 0.75 : 1.5));
      ++count;
    }
    CHECK((run.final_state() - vector_of({0.5, 1})).norm() < 1e-9);

    for (auto& event : options.events) event.terminal = true;
    CHECK(method.solve(clocks, vector_of({0, 0}), {0, 2}, options).events().size() == 2);
    options.events[1].condition = passes(1, 1.5 - 1e-9);
    const Solution close = method.solve(clocks, vector_of({0, 0}), {0, 2}, options);
    REQUIRE(close.events().size() == 1);
    CHECK(close.events()[0].index == 1);
  });
}

TEST_CASE("an algebraic unknown is accurate between steps, and in a step that an event cuts") {
  const Dae modulated = dae(
      [](auto t, const auto& y, auto& f) {
        f[0] = -0.1 * y[0];
        f[1] = y[1] - y[0] * sin(8 * t);
      },
      diagonal({1, 0}));
  for_dae_methods(modulated, 1, 1, [](const AnyMethod&, const DaeSolver& solve) {
    const Solution run = solve(vector_of({1, 0}), {0, 5}, tight());
    double worst = 0;
    for (int i = 0; i <= 1000; ++i) {
      worst = std::max(worst, std::abs(run(i / 200.0)[1] - exp(-i / 2000.0) * sin(i / 25.0)));
    }
    CHECK(worst < 1e-5);
    const Solution cut = solve(vector_of({1, 0}), {0, 5},
                               with_events({{.condition = passes(1, 0.5), .terminal = true}}));
    CHECK(cut.final_time() == near(0.06592773986614));
    CHECK(cut(0.06)[1] == near(0.4590167959142));
    // Making the state consistent again moves z by its error, which is no new crossing.
    const Options counting =
        with_events({{.condition = passes(1, 0.5), .action = [](double, Vector&) {}}});
    CHECK(solve(vector_of({1, 0}), {0, 2}, counting).events().size() == 6);
  });
}

TEST_CASE("after an action, the algebraic unknowns are solved for again") {
  const Dae doubled = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = 1;
        f[1] = y[1] - 2 * y[0];
      },
      diagonal({1, 0}));
  for_dae_methods(doubled, 1, 1, [](const AnyMethod&, const DaeSolver& solve) {
    const Solution run = solve(vector_of({0, 0}), {0, 1.5},
                               with_events({{passes(1, 2), Direction::rising, false,
                                             [](double, Vector& y) { y[0] = -3; }}}));
    CHECK(run(run.events().at(0).time)[1] == near(-6));
    CHECK(run.final_state()[1] == near(-5));
  });
}

TEST_CASE("NaN from a condition or an action fails the run by name") {
  for_adaptive([](const AnyMethod& method) {
    const marcher::Event<> partial{
        .condition = [](double t, const Vector&) { return 1 + sqrt(0.5 - t); }};
    const Solution condition = method.solve(clocks, vector_of({0}), {0, 1}, with_events({partial}));
    CHECK(mentions(condition.message(), "condition of event 0 is non-finite"));
    CHECK(method
              .solve(clocks, vector_of({0}), {0, 1},
                     with_events({partial, {.condition = passes(0, 0.4), .terminal = true}}))
              .ok());
    const Solution action = method.solve(
        clocks, vector_of({0}), {0, 1},
        with_events(
            {{.condition = passes(0, 0.5), .action = [](double, Vector& y) { y[0] = NAN; }}}));
    CHECK(mentions(action.message(), "action of event 0"));
    CHECK(action.last_state()[0] == near(0.5));
  });
}

TEST_CASE("a run can be resumed after a terminal event, which does not fire again") {
  for_adaptive([](const AnyMethod& method) {
    const auto integrator =
        method.start(falling, vector_of({1.25, 0}), {0, 1.4},
                     with_events({{.condition = passes(0, 0), .terminal = true}}));
    CHECK(integrator->finish().final_time() == near(0.5));
    integrator->modify([](Vector& y) { y[1] = 5; });
    const Solution run = integrator->finish();
    CHECK(run.status() == Status::finished);
    CHECK(run.events().size() == 1);
  });
}

}  // namespace
