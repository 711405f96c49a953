// What a step could hide, at fixed sizes: in lanes, and in runs alone.

#include <doctest/doctest.h>

#include <marcher/marcher.hpp>

namespace {

using namespace marcher;
using Members = std::vector<Member<Eigen::Vector2d>>;

void for_ends(const auto& model, const Members& members, double end, auto&& check) {
  for (const bool in_lanes : {true, false}) {
    INFO("in lanes: ", in_lanes);
    Options<Eigen::Vector2d> options{.output = final_only};
    if (!in_lanes) options.output = every_step;
    for (const auto& run :
         solve_ensemble(with_lanes(model), members, {0.0, end}, Rosenbrock{}, options)) {
      REQUIRE_MESSAGE(run.ok(), run.message());
      check(run.final_state());
    }
  }
}

TEST_CASE("members see a valve open") {
  const auto valve = [](const auto& rate) {
    return [rate](const auto& /*t*/, const auto& y, auto& f) {
      f[0] = 1 - 0.1 * y[0];
      f[1] = 1 - select(y[0] < 3, rate, 0.01) * y[1];
    };
  };
  const Members members{{{0, 0}, 1e6}, {{0, 0}, 1e10}, {{0, 0}, 1e12}, {{0, 0}, 1e16}};
  for_ends(valve, members, 10, [](const auto& y) { CHECK(std::abs(y[1] - 6.2306840543) < 5e-4); });
}

TEST_CASE("members have an outbreak from any seed, and none from no seed") {
  const auto epidemic = [](const auto& births) {
    return [births](const auto& /*t*/, const auto& y, auto& f) {
      f[0] = (0.5 * y[1] - 0.1) * y[0];
      f[1] = births * (1 - y[1]) - 0.5 * y[1] * y[0];
    };
  };
  for_ends(epidemic, {{{1e-10, 1}, 0}, {{1e-20, 1}, 0}}, 3650,
           [](const auto& y) { CHECK(std::abs(y[1] - 0.00697715) < 1e-5); });
  for_ends(epidemic, {{{0, 0}, 0.1}, {{0, 0.5}, 0.2}}, 3650,
           [](const auto& y) { CHECK(y[0] == 0); });
}

}  // namespace
