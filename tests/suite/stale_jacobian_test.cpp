// A Jacobian that is far larger than the true one must not hide an error.

#include <cmath>
#include <random>

#include "suite/common.hpp"

namespace {

using namespace support;

void for_outputs(Options options, const std::function<void(const Options&)>& check) {
  check(options);
  INFO("final_only");
  options.output = marcher::final_only;
  check(options);
}

void check_end(const Solution& run, Eigen::Index row, double expected, double accuracy) {
  REQUIRE_MESSAGE(run.ok(), run.message());
  CHECK(run.final_state()[row] == doctest::Approx(expected).epsilon(accuracy).scale(0));
}

/// Methods of order 1 and 2 take long to run, and share their stages with the others.
bool is_chosen(const AnyMethod& method) {
  return is_stiff(method) && (method.order > 2 || method.name == "Bdf" || method.name == "TrBdf2");
}

void check_all(const Ode& problem, const Vector& y, const marcher::Span<>& span, Eigen::Index row,
               double expected, const Options& given = {}) {
  for_methods(is_chosen, [&](const AnyMethod& method) {
    Options bounded = given;
    bounded.max_steps = 20000;
    for_outputs(bounded, [&](const Options& options) {
      check_end(method.solve(problem, y, span, options), row, expected,
                method.order > 2 ? 1e-4 : 3e-4);
    });
  });
}

TEST_CASE("a valve that opens is seen at any stiffness and in any unit") {
  for (const double rate : {1e4, 1e8, 1e12, 1e16}) {
    for (const double unit : {1.0, 1e-9}) {
      INFO("rate ", rate, ", unit ", unit);
      const Ode valve = ode([=](auto, const auto& y, auto& f) {
        f[0] = 1 - 0.1 * y[0];
        f[1] = unit - (y[0] < 3 ? rate : 0.01) * y[1];
      });
      check_all(valve, vector_of({0, 0}), {0, 10}, 1, unit * (6.2306840543 + 0.94 / rate),
                {.atol = std::vector{1e-9, 1e-9 * unit}});
    }
  }
}

TEST_CASE("a peak detector lets go at the peak") {
  for (const double rate : {1e4, 1e7, 1e10, 1e13}) {
    INFO("rate ", rate);
    const Ode detector = ode([=](auto t, const auto& y, auto& f) {
      f[0] = -0.01 * y[0];
      if (sin(t) > y[0]) f[0] += rate * (sin(t) - y[0]);
    });
    // The other methods need very many steps while the detector charges.
    if (rate == 1e4) check_all(detector, vector_of({0}), {0, 4}, 0, 0.97604944);
    for (const char* name : {"Radau", "Bdf"}) {
      INFO(std::string(name));
      for_outputs({.max_steps = 5000}, [&](const Options& options) {
        check_end(method_named(name).solve(detector, vector_of({0}), {0, 4}, options), 0,
                  0.97604944, 1e-4);
      });
    }
  }
}

TEST_CASE("stiffness that fades smoothly is followed") {
  const Ode fading = ode([](auto t, const auto& y, auto& f) {
    f[0] = y[1] - y[0];
    f[1] = 1 - (1 + 1e9 * exp(-50 * t)) * (y[1] - 1);
  });
  check_all(fading, vector_of({0, 1}), {0, 3}, 0, 1.692760652);
  const Ode spherical = ode([](auto t, const auto& y, auto& f) {
    f[0] = y[1];
    f[1] = -y[0] - 2 * y[1] / t;
  });
  check_all(spherical, vector_of({1, 0}), {1e-30, 2}, 0, 0.454648713413);
}

Ode clutch(double rate, double release) {
  return ode([=](auto t, const auto& y, auto& f) {
    const auto torque = (t < release ? rate : 0) * (y[0] - y[1]);
    f[0] = 2 - torque;
    f[1] = torque;
    f[2] = -1e7 * (y[2] - y[1]);
  });
}

TEST_CASE("a release is seen wherever it falls among the stages, in every implicit method") {
  std::mt19937 engine(13);
  std::uniform_real_distribution<double> uniform(0, 1);
  for (int trial = 0; trial < 25; ++trial) {
    const double rate = std::pow(10, 5 + 10 * uniform(engine));
    const double release = 0.5 + 2.5 * uniform(engine);
    INFO("rate ", rate, ", release ", release);
    const Ode valve = ode([=](auto, const auto& y, auto& f) {
      f[0] = 1;
      f[1] = 1 - (y[0] < release ? rate : 0) * y[1];
    });
    for_methods(is_stiff, [&](const AnyMethod& method) {
      for_outputs({.max_steps = 5000}, [&](const Options& options) {
        check_end(method.solve(clutch(rate, release), vector_of({1, 1, 1}), {0, 5}, options), 2,
                  1 + release, 1e-4);
        check_end(method.solve(valve, vector_of({0, 0}), {0, 5}, options), 1,
                  5 - release + 1 / rate, 1e-4);
      });
    });
  }
}

TEST_CASE("a clutch that lets go is seen, though its two sides share the stiff term") {
  for (const double rate : {1e6, 1e11, 1e15}) {
    for (const double rtol : {1e-3, 1e-8}) {
      INFO("rate ", rate, ", rtol ", rtol);
      for_methods(is_chosen, [&](const AnyMethod& method) {
        for_outputs({.rtol = rtol}, [&](const Options& options) {
          check_end(method.solve(clutch(rate, 1.3), vector_of({1, 1, 1}), {0, 5}, options), 2, 2.3,
                    1e-6 + 20 * rtol);
        });
      });
    }
  }
}

TEST_CASE("a conductance that falls is seen in a DAE") {
  for (const double rate : {1e6, 1e14}) {
    INFO("rate ", rate);
    const Dae leak = dae(
        [=](auto t, const auto& y, auto& f) {
          f[0] = y[1] - (t < 2 ? rate : 0) * y[0];
          f[1] = 1 - (1 + rate * exp(-40 * t)) * y[1];
          f[2] = y[1];
        },
        diagonal({1e-3, 0, 1}));
    for_dae_methods(leak, 2, 3, [&](const AnyMethod&, const DaeSolver& solve) {
      for_outputs({}, [&](const Options& options) {
        const Solution run = solve(vector_of({0, 0, 0}), {0, 3}, options);
        check_end(run, 0, 1e3, 1e-4);
        check_end(run, 2, 3 - std::log(1 + rate) / 40, 1e-4);
      });
    });
  }
}

}  // namespace
