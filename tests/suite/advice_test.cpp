// A failure gives no advice that the run has already followed, and what it does give helps.

#include <doctest/doctest.h>

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;
using std::sqrt;

const Ode blow_up = ode([](auto, const auto& y, auto& f) { f[0] = y[0] * y[0]; });

std::string failure_of(const AnyMethod& method, const Ode& model, const Options& options) {
  const Solution run = method.solve(model, vector_of({1}), {0, 2}, options);
  REQUIRE_FALSE(run.ok());
  return run.message();
}

TEST_CASE("a model whose jumps are declared is asked only about further ones") {
  for_methods(is_common, [](const AnyMethod& method) {
    const std::string bare = failure_of(method, blow_up, {});
    CHECK_FALSE(mentions(bare, "further jump"));
    for (const Options& declared :
         {Options{.stops = {0.5}},
          Options{.events = {{.condition = passes(0, 2), .is_switch = true}}}}) {
      const std::string message = failure_of(method, blow_up, declared);
      CHECK_MESSAGE(mentions(message, "further jump") == mentions(message, "jump"), message);
    }
  });
}

TEST_CASE("too many steps bring advice that fits the method and the options") {
  for_methods(is_common, [](const AnyMethod& method) {
    const std::string message = failure_of(method, decay(1e4), {.max_steps = 2});
    CHECK(mentions(message, "implicit method") == (method.index == 0));
    CHECK(mentions(message, "Options::trace"));
    CHECK_FALSE(mentions(message, "fixed_step"));
    CHECK_FALSE(mentions(
        failure_of(method, decay(),
                   {.max_step = 0.01, .max_steps = 2, .trace = [](const marcher::TrialStep&) {}}),
        "Options::trace"));
    CHECK(mentions(failure_of(method, decay(), {.fixed_step = 0.1, .max_steps = 2}),
                   "or fixed_step"));
  });
}

TEST_CASE("a fixed step that fails is cured by each thing that its message names") {
  const Ode root = ode([](auto, const auto& y, auto& f) { f[0] = 30 * (0.1 - sqrt(y[0])); });
  const AnyMethod& method = method_named("Tsitouras5");
  const std::string message = failure_of(method, root, {.fixed_step = 0.5});
  CHECK(mentions(message, "a smaller fixed_step, adaptive steps, or max_halvings"));
  for (const Options& cure :
       {Options{.fixed_step = 1e-3}, Options{}, Options{.fixed_step = 0.5, .max_halvings = 30}})
    CHECK(method.solve(root, vector_of({1}), {0, 2}, cure).ok());
  CHECK(mentions(failure_of(method, root, {.fixed_step = 0.5, .max_halvings = 1}),
                 "more max_halvings"));
  CHECK_FALSE(mentions(failure_of(method_named("Bdf6"), blow_up, {.fixed_step = 0.1}), "adaptive"));
}

void check_cure(const Solution& failed, const char* advice, const Solution& cured) {
  CHECK_MESSAGE(mentions(failed.message(), advice), failed.message());
  CHECK_MESSAGE(cured.ok(), cured.message());
}

TEST_CASE("advice on tolerances, domains and bounds cures the run") {
  const auto drain = [](double outflow) {
    return ode([=](auto, const auto& y, auto& f) { f[0] = -outflow - sqrt(y[0]); });
  };
  const auto filling = [](double overflow) {
    return ode([=](auto, const auto& y, auto& f) { f[0] = overflow + 2 - y[0]; });
  };
  for_methods(is_common, [&](const AnyMethod& method) {
    const auto run = [&](const Ode& model, const Options& options, double start = 1) {
      return method.solve(model, vector_of({start}), {0, 30}, options);
    };
    check_cure(run(decay(-1), {.rtol = 0, .atol = 1e-3}, 1e6), "a positive rtol",
               run(decay(-1), {.atol = 1e-3}, 1e6));
    check_cure(run(drain(1), {}), "a terminal event",
               run(drain(1), {.events = {{.condition = passes(0, 0), .terminal = true}}}));
    check_cure(run(drain(1), {}), "mend its rate at zero", run(drain(0), {}));
    check_cure(run(drain(1), {.non_negative = {0}}), "must not be negative at zero",
               run(drain(0), {.non_negative = {0}}));
    check_cure(run(filling(1), {.upper_bounds = 2}), "must not point outwards",
               run(filling(0), {.upper_bounds = 2}));
  });
}

TEST_CASE("advice on sliding and on events that pile up cures the run") {
  using std::tanh;
  const Ode relay = ode([](auto, const auto& y, auto& f) { f[0] = y[0] > 2 ? -1 : 1; });
  const Ode smooth = ode([](auto, const auto& y, auto& f) { f[0] = tanh(1e3 * (2 - y[0])); });
  for_methods(is_common, [&](const AnyMethod& method) {
    const Vector one = vector_of({1});
    check_cure(method.solve(relay, one, {0, 9}, {}), "a smooth law",
               method.solve(smooth, one, {0, 9}, {}));
    const auto drop = [&](double least_speed) {
      double gravity = 10;
      const Ode ball = ode([&](auto, const auto& y, auto& f) {
        f[0] = y[1];
        f[1] = -gravity;
      });
      const auto bounce = [&](double, Vector& y) {
        y[1] *= -0.5;
        if (y[1] < least_speed) y[1] = gravity = 0;
      };
      return method.solve(ball, vector_of({1, 0}), {0, 9},
                          {.events = {{passes(0, 0), marcher::Direction::falling, false, bounce}}});
    };
    check_cure(drop(-1), "stop the motion for good", drop(1e-3));
  });
}

TEST_CASE("advice on the start of a DAE cures the run, and asks for no index that is declared") {
  const auto driven = [](const std::vector<int>& indices) {
    return dae(
        [](auto t, const auto& y, auto& f) {
          f[0] = y[1];
          f[1] = y[2];
          f[2] = y[0] - t * t;
        },
        diagonal({1, 1, 0}), indices);
  };
  const auto run = [&](const std::vector<int>& indices, double position = 0) {
    return method_named("Radau").solve(driven(indices), vector_of({position, 0, 2}), {0, 1}, {});
  };
  check_cure(run({}), "Declare the index", run({1, 2, 3}));
  check_cure(run({1, 1, 2}), "Raise the highest index", run({1, 2, 3}));
  CHECK_FALSE(mentions(run({1, 1, 2}).message(), "Declare"));
  check_cure(run({1, 2, 3}, 1), "initial values that satisfy it", run({1, 2, 3}));
  CHECK_FALSE(mentions(failure_of(method_named("BackwardEuler"), blow_up, {.fixed_step = 1}),
                       "own Jacobian"));
}

}  // namespace
