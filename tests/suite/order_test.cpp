// Observed orders, at the steps and between them, on nonlinear problems that depend on time.

#include <doctest/doctest.h>

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;
using std::cos, std::sin, std::sinh;

Vector exact(double t) {
  return vector_of({1 + sin(2 * t) / 2, cos(3 * t), (1 + sin(2 * t) / 2) * cos(3 * t) + sin(t)});
}

/// The first two components follow `exact`, given that z is its third.
void pull_to_exact(auto t, const auto& y, const auto& z, auto& f) {
  const auto u = 1 + sin(2 * t) / 2;
  const auto v = cos(3 * t);
  const auto w = u * v + sin(t);
  f[0] = cos(2 * t) + (sin(y[1]) - sin(v)) * (1 + t / 4) - (y[0] * y[0] - u * u) / 2;
  f[1] = -3 * sin(3 * t) - (y[0] * y[1] - u * v) / 3 - (z - w) / 2;
}

const Ode smooth =
    ode([](auto t, const auto& y, auto& f) { pull_to_exact(t, y, y[0] * y[1] + sin(t), f); });

const Dae constrained = dae(
    [](auto t, const auto& y, auto& f) {
      pull_to_exact(t, y, y[2], f);
      f[2] = sinh(y[2] / 2) - sinh((y[0] * y[1] + sin(t)) / 2);
    },
    diagonal({1, 1, 0}));

struct Errors {
  double at_steps = 0;
  double between = 0;
};

Errors errors_of(const Solution& run) {
  Errors errors;
  const auto error = [&](double t) {
    const Vector y = run(t);
    return (y - exact(t).head(y.size())).lpNorm<Eigen::Infinity>();
  };
  double previous = run.times().front();
  for (const double t : run.times()) {
    errors.at_steps = std::max(errors.at_steps, error(t));
    for (const double x : {0.1, 0.35, 0.6, 0.85}) {
      errors.between = std::max(errors.between, error(previous + x * (t - previous)));
    }
    previous = t;
  }
  return errors;
}

/// The order of one kind of error, from the finest pair of grids that rounding leaves alone.
template <class Problem>
double observed_order(const AnyMethod& method, const Problem& problem, int size, double end,
                      double Errors::*kind) {
  const auto error_with = [&](int steps) {
    const Solution run =
        method.solve(problem, exact(0).head(size), {0, end}, {.fixed_step = std::abs(end) / steps});
    REQUIRE_MESSAGE(run.ok(), run.message());
    return errors_of(run).*kind;
  };
  constexpr double floor = 1e-12;
  int coarse = method.order > 6 ? 4 : 24;
  int fine = coarse + coarse / 2;
  double coarse_error = error_with(coarse);
  double fine_error = error_with(fine);
  for (int steps = 2 * coarse; steps < 600; steps += steps / 3) {
    const double error = error_with(steps);
    if (error < floor) break;
    coarse = std::exchange(fine, steps);
    coarse_error = std::exchange(fine_error, error);
  }
  return std::log(coarse_error / fine_error) / std::log(1.0 * fine / coarse);
}

/// Some errors leave double precision before they settle: those of an order above 6, and of the
/// pairs whose leading term was made small by design. precision_test.cpp measures such orders
/// sharply.
void check_order(const AnyMethod& method, double observed, int claimed) {
  INFO("observed order: ", observed);
  if (claimed > 6 || method.name == "DormandPrince5" || method.name == "Tsitouras5") {
    CHECK(observed > 0.9 * claimed);
  } else {
    CHECK(std::abs(observed - claimed) < 0.2);
  }
}

TEST_CASE("every method shows its order, at the steps and in its dense output") {
  for_methods(is_any, [](const AnyMethod& method) {
    check_order(method, observed_order(method, smooth, 2, 3, &Errors::at_steps), method.order);
    check_order(method, observed_order(method, smooth, 2, 3, &Errors::between), method.dense_order);
  });
}

TEST_CASE("every method keeps its order backwards in time") {
  for_methods(is_any, [](const AnyMethod& method) {
    check_order(method, observed_order(method, smooth, 2, -2, &Errors::at_steps), method.order);
  });
}

TEST_CASE("implicit methods keep their order at index 1, in both forms") {
  for_methods([](const AnyMethod& method) { return method.takes<Dae>() && method.index > 0; },
              [](const AnyMethod& method) {
                check_order(method, observed_order(method, constrained, 3, 3, &Errors::at_steps),
                            method.order);
              });
  for_methods([](const AnyMethod& method) { return method.takes<Implicit>(); },
              [](const AnyMethod& method) {
                check_order(
                    method,
                    observed_order(method, as_implicit(constrained), 3, 3, &Errors::at_steps),
                    method.order);
              });
}

TEST_CASE("adaptive runs follow the tolerance, between the steps too, in both directions") {
  for_adaptive([](const AnyMethod& method) {
    for (const double end : {3.0, -1.0}) {
      const auto error_at = [&](double tolerance) {
        return errors_of(method.solve(smooth, exact(0).head(2), {0, end},
                                      {.rtol = tolerance, .atol = tolerance}))
            .between;
      };
      CHECK(error_at(1e-4) < 1e-2);
      CHECK(error_at(1e-8) < accuracy(method) / 10);
    }
  });
}

TEST_CASE("adaptive runs follow the tolerance in algebraic unknowns") {
  for_dae_methods(constrained, 1, 1, [](const AnyMethod& method, const DaeSolver& solve) {
    const Solution run = solve(exact(0), {0, 3}, {.rtol = 1e-8, .atol = 1e-8});
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(errors_of(run).between < accuracy(method) / 10);
  });
}

TEST_CASE("a regular mass matrix changes nothing, for explicit methods too") {
  for (const Eigen::MatrixXd& mass : {Eigen::MatrixXd{{2, 1}, {-1, 3}}, diagonal({1e-9, 4})}) {
    const Dae weighted = dae(
        [mass](auto t, const auto& y, auto& f) {
          smooth.rhs(t, y, f);
          const auto first = f[0];
          f[0] = mass(0, 0) * first + mass(0, 1) * f[1];
          f[1] = mass(1, 0) * first + mass(1, 1) * f[1];
        },
        mass);
    for_methods(
        [](const AnyMethod& method) { return method.takes<Dae>(); },
        [&](const AnyMethod& method) {
          const Options options{.fixed_step = 0.05};
          const Vector plain =
              method.solve(smooth, exact(0).head(2), {0, 1}, options).final_state();
          CHECK((method.solve(weighted, exact(0).head(2), {0, 1}, options).final_state() - plain)
                    .norm() < 1e-12);
        });
  }
}

TEST_CASE("dense output follows a stiff component that long steps would pass over") {
  const Ode slaved = ode(
      [](auto t, const auto& y, auto& f) { f[0] = -1e7 * (y[0] - sin(5 * t)) + 5 * cos(5 * t); });
  for_methods([](const AnyMethod& method) { return is_stiff(method) && method.damps; },
              [&](const AnyMethod& method) {
                const Solution run =
                    method.solve(slaved, vector_of({0}), {0, 3}, {.rtol = 1e-6, .atol = 1e-6});
                double worst = 0;
                for (int i = 0; i <= 3000; ++i)
                  worst = std::max(worst, std::abs(run(i / 1e3)[0] - sin(i / 200.0)));
                CHECK(worst < 1e-4);
              });
}

}  // namespace
