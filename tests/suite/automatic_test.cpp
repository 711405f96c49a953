// What Automatic chooses, and that its changes of method cost no accuracy.

#include <doctest/doctest.h>

#include <cmath>
#include <random>
#include <sstream>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Stats, marcher::StepsByMethod;
using std::cos, std::exp, std::sin;

void for_automatic(const std::function<void(const AnyMethod&)>& check) {
  for_methods([](const AnyMethod& method) { return method.name == "Automatic"; }, check);
}

std::int64_t explicit_steps(const Stats& stats) {
  return stats.steps_by.tsitouras5 + stats.steps_by.dormand_prince8;
}

/// y = sin t, with the rate that stiffness(t) gives.
Ode tracking(auto stiffness) {
  return ode([=](auto t, const auto& y, auto& f) {
    f[0] = cos(t) - stiffness(t) * (y[0] - sin(t)) * (1 + y[0] * y[0]);
  });
}

const Ode oscillator = ode([](auto, const auto& y, auto& f) {
  f[0] = y[1];
  f[1] = 1e3 * ((1 - y[0] * y[0]) * y[1] - y[0]);
});

TEST_CASE("without stiffness, Automatic is an explicit pair and takes no Jacobian") {
  const Ode pendulum = ode([](auto, const auto& y, auto& f) {
    f[0] = y[1];
    f[1] = -sin(y[0]);
  });
  for_automatic([&](const AnyMethod& method) {
    for (const double rtol : {1e-3, 1e-6, 1e-11}) {
      const auto work = [&](const AnyMethod& by) {
        return by.solve(pendulum, vector_of({2, 0}), {0, 200}, {.rtol = rtol, .atol = rtol})
            .stats();
      };
      const Stats own = work(method);
      CHECK(own.jacobians == 0);
      CHECK(explicit_steps(own) == own.steps);
      if (!method.shape.empty()) continue;  // its filler changes the accuracy asked for
      CHECK(own.evaluations < 1.5 * std::min(work(method_named("Tsitouras5")).evaluations,
                                             work(method_named("DormandPrince8")).evaluations));
    }
  });
}

TEST_CASE("Automatic goes to an implicit method and back as stiffness comes and goes") {
  const Ode model = tracking([](auto t) { return 1e7 * exp(-(t - 30) * (t - 30) / 4); });
  for_automatic([&](const AnyMethod& method) {
    const auto run = method.start(model, vector_of({0}), {0, 200}, {});
    run->advance_to(20);
    CHECK(run->solution().stats().jacobians == 0);
    run->advance_to(60);
    const Stats after = run->solution().stats();
    CHECK(after.steps < 500);
    const Solution whole = run->finish();
    CHECK(whole.stats().jacobians == after.jacobians);
    CHECK(whole.stats().method_changes >= 2);
    for (int tenth = 0; tenth < 600; ++tenth)
      CHECK(std::abs(whole(tenth / 10.0)[0] - sin(tenth / 10.0)) < 2e-5);
  });
}

TEST_CASE("the order rises as the tolerance falls, and the steps of all methods add up") {
  for_automatic([&](const AnyMethod& method) {
    const auto at = [&](double rtol) {
      return method.solve(oscillator, vector_of({2, 0}), {0, 5}, {.rtol = rtol, .atol = rtol});
    };
    const Solution tight = at(1e-12);
    const StepsByMethod by = tight.stats().steps_by;
    CHECK(explicit_steps(tight.stats()) + by.rosenbrock + by.bdf + by.radau + by.radau9 +
              by.radau13 ==
          tight.stats().steps);
    CHECK(by.radau13 > by.radau9 + by.radau + by.rosenbrock);
    const Solution loose = at(1e-4);
    CHECK(loose.stats().steps_by.radau13 == 0);
    CHECK(loose.final_state()[0] == near(tight.final_state()[0], 1e-2));
    CHECK(tight.final_state()[0] ==
          near(method_named("Rosenbrock")
                   .solve(oscillator, vector_of({2, 0}), {0, 5}, {.rtol = 1e-11, .atol = 1e-11})
                   .final_state()[0],
               1e-9));
    std::ostringstream words;
    words << tight.stats();
    CHECK(mentions(words.str(), std::to_string(by.radau13) + " Radau13"));
  });
}

TEST_CASE("with fixed_step, Automatic is Radau to the last bit") {
  const auto by = [](const char* name) {
    return method_named(name).solve(oscillator, vector_of({2, 0}), {0, 0.5}, {.fixed_step = 0.01});
  };
  CHECK(by("Automatic").states() == by("Radau").states());
  CHECK(by("Automatic").stats() == by("Radau").stats());
}

TEST_CASE("a Jacobian that the model only approximates costs the default call no accuracy") {
  struct Rough {
    void rhs(double t, const Vector& y, Vector& f) const {
      f[0] = cos(t) - 1e4 * (y[0] - sin(t));
      f[1] = y[0] - y[1];
    }
    void jacobian(double /*t*/, const Vector& /*y*/, Eigen::MatrixXd& matrix) const {
      matrix << -0.9e4, 0, 0, 0;
    }
  };
  const auto run = marcher::solve(Rough{}, vector_of({0, -0.5}), {0, 10}, {.rtol = 1e-5});
  CHECK(run.stats().steps_by.rosenbrock == 0);
  CHECK(run.final_state()[1] == near((sin(10) - cos(10)) / 2, 1e-4));
}

TEST_CASE("on random stiffness, Automatic is accurate and takes about the fewest steps") {
  std::mt19937 random(14);
  std::uniform_real_distribution<double> unit;
  for (int trial = 0; trial < 40; ++trial) {
    const double peak = std::pow(10.0, 9 * unit(random));
    const double swing = 12 * unit(random);
    const double frequency = 0.1 + unit(random);
    const double tolerance = std::pow(10.0, -3 - 7 * unit(random));
    INFO("peak ", peak, ", swing ", swing, ", frequency ", frequency, ", tolerance ", tolerance);
    const Ode model =
        tracking([=](auto t) { return peak * exp(swing * (sin(frequency * t) - 1)); });
    const Options options{.rtol = tolerance, .atol = tolerance};
    const Stats radau =
        method_named("Radau").solve(model, vector_of({0}), {0, 40}, options).stats();
    for_automatic([&](const AnyMethod& method) {
      const Solution run = method.solve(model, vector_of({0}), {0, 40}, options);
      CHECK(std::abs(result_of(run)[0] - sin(40)) < 30 * tolerance);
      // An explicit step on this model costs under a third of an implicit one.
      CHECK(run.stats().steps - 2 * explicit_steps(run.stats()) / 3 < 3 * radau.steps);
      CHECK(run.stats() == method.solve(model, vector_of({0}), {0, 40}, options).stats());
    });
  }
}

TEST_CASE("a Jacobian is kept the longer the more it costs") {
  const auto jacobians_for = [](Eigen::Index reach) {
    const Ode model = ode([=](auto t, const auto& y, auto& f) {
      for (Eigen::Index row = 0; row < y.size(); ++row) {
        f[row] = 1e3 * (2 + sin(t) - y[row] * y[row] * y[row]);
        for (Eigen::Index other = std::max<Eigen::Index>(row - reach, 0); other < row; ++other)
          f[row] += 1e-9 * y[other];
      }
    });
    return method_named("Radau").solve(model, Vector::Ones(100), {0, 10}, {}).stats().jacobians;
  };
  CHECK(2 * jacobians_for(100) < jacobians_for(0));
}

TEST_CASE("terms that cancel do not set off the search for the pattern again and again") {
  const auto dual_calls = [](double large) {
    int calls = 0;
    const Ode ring = ode([&](auto, const auto& y, auto& f) {
      calls += std::same_as<decltype(+y[0]), double> ? 0 : 1;
      for (Eigen::Index row = 0; row < 40; ++row) {
        const auto& next = y[(row + 1) % 40];
        f[row] = large * next - (large - 1) * next - y[row] * y[row];
      }
    });
    const Stats stats =
        method_named("Radau").solve(ring, Vector::LinSpaced(40, 1, 1.975), {0, 10}, {}).stats();
    return calls - stats.jacobians;
  };
  CHECK(dual_calls(1.1e6) <= dual_calls(1.1) + 4);
}

}  // namespace
