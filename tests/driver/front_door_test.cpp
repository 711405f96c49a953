// The public calls as users spell them, with a state of fixed size.

#include <doctest/doctest.h>
#include <functional>
#include <sstream>

#include <cmath>
#include <marcher/marcher.hpp>

#include "support/checks.hpp"
#include "support/heap.hpp"

namespace {

using namespace support;
using Vector = Eigen::Vector2d;

/// x' = -rate z with z = x.
struct Decay {
  double rate = 1;
  double accepted_until = 0;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = -rate * y[1];
    f[1] = y[1] - y[0];
  }
  [[nodiscard]] static Eigen::DiagonalMatrix<double, 2> mass() { return {1, 0}; }
  void on_accepted_step(double t, const Vector& /*y*/) { accepted_until = t; }
};

const Vector start{1, 1};

TEST_CASE("the method, the options or both may be left out, and numbers may be of any type") {
  const int steps = 1000;
  const std::vector<double> times{0.5, 1};
  const Eigen::VectorXd grid = Eigen::VectorXd::LinSpaced(11, 0, 1);
  for (const auto& run :
       {marcher::solve(Decay{}, start, {0, 1}),
        marcher::solve(Decay{}, start, {0.0, 1}, marcher::Radau{}),
        marcher::solve(Decay{}, start, {0, 1.0F}, {.atol = Vector{1e-9, 1e-8}, .max_steps = 1e6}),
        marcher::solve(Decay{}, start, {0, 1}, {}),
        marcher::solve(
            Decay{}, start, {0, 1},
            {.rtol = times[0] * 1e-6, .max_steps = steps, .stops = times, .output = times}),
        marcher::solve(Decay{}, start, {0, 1}, marcher::Radau{},
                       {.atol = std::vector{1e-9, 1e-9}, .output = grid})}) {
    CHECK(run.final_state()[0] == near(std::exp(-1)));
  }
}

TEST_CASE("a run changes its own copy of the problem, unless it is given std::ref") {
  const marcher::Options<Vector> options{
      .events = {{.condition = [](double t, const auto&,
                                  const Decay& decay) { return t - decay.rate / 2; },
                  .direction = marcher::Direction::rising,
                  .action = [](double, auto&, Decay& decay) { decay.rate = 3; }}}};
  Decay decay;
  CHECK(marcher::solve(decay, start, {0, 1}, options).final_state()[0] == near(std::exp(-2)));
  CHECK(decay.rate == 1);
  CHECK(marcher::solve(std::ref(decay), start, {0, 1}, options).final_state()[0] ==
        near(std::exp(-2)));
  CHECK(decay.rate == 3);
  CHECK(decay.accepted_until == 1);
}

TEST_CASE("an event that names the wrong type of problem is refused") {
  const auto condition = [](double, const auto&, const std::string&) { return 1.0; };
  CHECK(mentions(refusal_of([&] {
                   marcher::solve(Decay{}, start, {0, 1}, {.events = {{.condition = condition}}});
                 }),
                 "third parameter"));
}

TEST_CASE("an Integrator is stepped, read between its steps, and changed") {
  marcher::Integrator integrator(Decay{}, start, {0, 2}, marcher::Radau{}, {.rtol = 1e-9});
  REQUIRE(integrator.step());
  CHECK(integrator.state_at(integrator.time() / 2)[1] ==
        near(std::exp(-integrator.time() / 2), 1e-8));
  CHECK_THROWS_AS(static_cast<void>(integrator.state_at(1.5)), marcher::RunError);
  CHECK_THROWS_AS(static_cast<void>(integrator.solution().final_state()), marcher::RunError);
  integrator.advance_to(1);
  integrator.modify([](auto& y, auto& decay) {
    y[0] += 5;
    decay.rate = 3;
  });
  CHECK(integrator.problem().rate == 3);
  CHECK(integrator.state()[1] == near(std::exp(-1) + 5));
  integrator.advance_to(2);
  CHECK(integrator.done());
  CHECK(integrator.solution().final_state()[1] == near(0.2672509807281, 1e-8));
}

TEST_CASE("a small problem steps without the heap" * doctest::skip(!counts_allocations)) {
  marcher::Integrator integrator(Decay{}, start, {0, 2}, {.output = marcher::final_only});
  const long before = heap_allocations();
  integrator.advance_to(2);
  CHECK(heap_allocations() == before);
}

TEST_CASE("trial steps and counters print as words") {
  std::ostringstream text;
  const auto run = marcher::solve(
      Decay{}, start, {0, 1},
      {.first_step = 1, .trace = [&](const marcher::TrialStep& step) { text << step << '\n'; }});
  text << run.stats();
  for (const char* words :
       {"t = 0, h = 1,", "error too large in component", "accepted", "Newton iterations"}) {
    CHECK_MESSAGE(mentions(text.str(), words), text.str());
  }
}

}  // namespace

TEST_CASE("a model that does not set its result is caught at the start") {
  const auto message = [](const auto& model) {
    return marcher::solve(model, Eigen::Vector2d{1, 0}, {0, 1}, marcher::BogackiShampine3{})
        .message();
  };
  // NOLINTNEXTLINE(performance-unnecessary-value-param): this is the mistake
  CHECK(message([](auto, const auto& y, auto f) { f = -y; }).find("by reference") !=
        std::string::npos);
  CHECK(message([](auto, const auto& y, auto& f) { f[0] = y[1]; }).find("not set component 1") !=
        std::string::npos);
}

TEST_CASE_TEMPLATE("a bare run takes the steps of one that is watched", Type, marcher::Rk4,
                   marcher::DormandPrince8) {
  const auto model = [](double t, const Eigen::Vector2d& y, Eigen::Vector2d& f) {
    f << y[1], 5 * (1 - y[0] * y[0]) * y[1] - y[0] + (t > 3 ? 1 : 0) + std::sqrt(25 - t);
  };
  for (const double end : {-0.5, 20.0, 30.0}) {
    for (const double budget : {40.0, 1e6}) {
      marcher::Options<Eigen::Vector2d> options{
          .fixed_step = std::same_as<Type, marcher::Rk4> ? 0.007 : 0,
          .max_steps = budget,
          .stops = {3},
          .output = marcher::final_only};
      const auto bare = marcher::solve(model, Eigen::Vector2d{2, 0}, {0, end}, Type{}, options);
      options.observer = [](double, const auto&) {};
      const auto watched = marcher::solve(model, Eigen::Vector2d{2, 0}, {0, end}, Type{}, options);
      CHECK(bare.message() == watched.message());
      CHECK(bare.last_state().isApprox(watched.last_state(), 1e-12));
      CHECK(bare.stats().steps == watched.stats().steps);
      CHECK(bare.stats().rejected_steps == watched.stats().rejected_steps);
    }
  }
}
