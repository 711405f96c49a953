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

}  // namespace
