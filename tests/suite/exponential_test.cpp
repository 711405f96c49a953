// Consistent values for exponential laws, from guesses that are far off on either side.

#include <doctest/doctest.h>

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;
using std::exp, std::sinh;

constexpr double thermal = 0.02585;

auto diode(const auto& voltage) { return 1e-14 * (exp(voltage / thermal) - 1); }
double drop(double current) { return thermal * std::log1p(current / 1e-14); }

/// The current through 100 ohms and `count` diodes in series, by a fixed-point iteration.
double current_at(double voltage, int count) {
  double current = voltage / 100;
  for (int pass = 0; pass < 50; ++pass) current = (voltage - count * drop(current)) / 100;
  return current;
}

/// Checks unknown 0 of a problem at rest. The last unknown is its source, and must be held.
void check_start(const Dae& problem, const Vector& guess, double expected) {
  CAPTURE(guess.transpose());
  for_dae_methods(problem, 1, 2, [&](const AnyMethod& method, const DaeSolver& solve) {
    if (method.name != "Radau" && method.name != "Automatic") return;
    const Solution run = solve(guess, {0, 1e-3}, tight());
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(run.final_state()[0] == near(expected, 1e-7));
    CHECK(run.final_state().tail(1) == guess.tail(1));
  });
}

TEST_CASE("networks of diodes start from rest at any voltage") {
  const Dae antiparallel = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = diode(y[1] - y[0]) - diode(y[0] - y[1]) - y[0] / 100;
        f[1] = 0;
      },
      diagonal({0, 1}));
  const Dae series = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = diode(y[1] - y[0]) - y[0] / 100;
        f[1] = diode(y[2] - y[1]) - diode(y[1] - y[0]);
        f[2] = diode(y[3] - y[2]) - diode(y[2] - y[1]);
        f[3] = 0;
      },
      diagonal({0, 0, 0, 1}));
  const Dae bridge = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = y[0] - (y[1] - y[2]) / 100;
        f[1] = diode(y[3] - y[1]) + diode(-y[1]) - y[0];
        f[2] = y[0] - diode(y[2] - y[3]) - diode(y[2]);
        f[3] = 0;
      },
      diagonal({0, 0, 0, 1}));
  for (const double source : {6.0, 12.0, 18.3, 24.0, 1000.0}) {
    check_start(series, vector_of({0, 0, 0, source}), 100 * current_at(source, 3));
    for (const int sign : {1, -1}) {
      check_start(antiparallel, vector_of({0, sign * source}), sign * 100 * current_at(source, 1));
      check_start(bridge, vector_of({0, 0, 0, sign * source}), current_at(source, 2));
    }
  }
}

TEST_CASE("an exponential law is inverted from where it is flat, and from where it overflows") {
  const auto inverse = [](const auto& law) {
    return dae(
        [law](auto, const auto& y, auto& f) {
          f[0] = y[1] - law(y[0]);
          f[1] = 0;
        },
        diagonal({0, 1}));
  };
  const Dae junction = inverse([](const auto& z) { return diode(z); });
  const Dae electrode = inverse([](const auto& z) { return 1e-20 * sinh(z / thermal); });
  const Dae arrhenius = inverse([](const auto& z) { return 1e13 * exp(-2e4 / z); });
  for (const double guess : {-1000.0, -12.0, -1.0, 0.0, 15.0, 1000.0}) {
    check_start(junction, vector_of({guess, 0.1}), drop(0.1));
    check_start(electrode, vector_of({guess, -2}), thermal * std::asinh(-2e20));
  }
  for (const double guess : {10.0, 100.0, 300.0, 1e5}) {
    check_start(arrhenius, vector_of({guess, 1}), 2e4 / std::log(1e13));
  }
}

TEST_CASE("a source is switched onto a diode at a stop") {
  for (const double source : {12.0, 1000.0}) {
    const Dae charger = dae(
        [source](auto t, const auto& y, auto& f) {
          f[0] = (y[1] - y[0]) / 100;
          f[1] = diode((t < 0.01 ? 0 : source) - y[1]) - f[0];
        },
        diagonal({1e-4, 0}));
    for_dae_methods(charger, 1, 4, [&](const AnyMethod&, const DaeSolver& solve) {
      const Solution run = solve(Vector::Zero(2), {0, 0.01 + 1e-9}, {.stops = {0.01}});
      REQUIRE_MESSAGE(run.ok(), run.message());
      CHECK(run.final_state()[1] == near(100 * current_at(source, 1), 1e-6));
    });
  }
}

TEST_CASE("a diode follows an action, and the advice fits the occasion where it cannot") {
  const Dae driven = dae(
      [](auto t, const auto& y, auto& f) {
        f[0] = (t < 2 ? y[1] : -1 + 0 * y[1]) - diode(y[0]);
        f[1] = 0;
      },
      diagonal({0, 1}));
  const auto setting = [](double current) {
    Options options;
    options.events.push_back({.condition = [](double t, const Vector&) { return t - 0.5; },
                              .action = [current](double, Vector& y) { y[1] = current; }});
    return options;
  };
  for_dae_methods(driven, 1, 4, [&](const AnyMethod& method, const DaeSolver& solve) {
    if (method.name != "Radau" && method.name != "Automatic") return;
    const Vector rest = Vector::Zero(2);
    CHECK(solve(rest, {0, 1}, setting(0.1)).final_state()[0] == near(drop(0.1), 1e-7));
    const auto check_advice = [](const Solution& run, const char* words) {
      CHECK(run.status() == marcher::Status::inconsistent);
      CHECK_MESSAGE(mentions(run.message(), words), run.message());
    };
    check_advice(solve(vector_of({0, -1}), {0, 1}, {}), "better guess");
    check_advice(solve(rest, {0, 1}, setting(-1)), "action leaves");
    check_advice(solve(rest, {0, 3}, {.stops = {2.0}}), "after this stop");
  });
}

TEST_CASE("the flow through an orifice starts from rest, where its law is flat") {
  const Dae orifice = dae(
      [](auto, const auto& y, auto& f) {
        using std::abs;
        f[0] = 1 - y[1];
        f[1] = y[1] * abs(y[1]) - y[0];
      },
      diagonal({1, 0}));
  for_dae_methods(orifice, 1, 2, [&](const AnyMethod& method, const DaeSolver& solve) {
    if (!is_common(method) || method.name == "Esdirk") return;
    const Solution run = solve(Vector::Zero(2), {0, 10}, {.rtol = 1e-4, .atol = 1e-7});
    REQUIRE_MESSAGE(run.ok(), run.message());
    // The root of t = -2 z - 2 log(1 - z).
    CHECK(run.final_state()[1] == near(0.997515081, 1e-4));
  });
}

TEST_CASE("the flow through an orifice turns, with an infinite slope") {
  const Dae orifice = dae(
      [](auto t, const auto& y, auto& f) {
        using std::abs, std::sin;
        f[0] = sin(t) - y[1];
        f[1] = y[1] * abs(y[1]) - y[0];
      },
      diagonal({1, 0}));
  for_dae_methods(orifice, 1, 2, [&](const AnyMethod& method, const DaeSolver& solve) {
    if (!is_common(method) || method.name == "Esdirk") return;
    for (const double rtol : {1e-6, 1e-7})
      CHECK(result_of(solve(vector_of({1, 1}), {0, 10}, {.rtol = rtol}))[0] ==
            near(-0.0275755689, 1e-4));
  });
}

}  // namespace
