// Seeded piecewise linear systems with closed forms, and with their switches declared.

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "suite/common.hpp"

namespace {

using namespace support;

/// x' = rate (goal - x), with a rate and a goal that change at known times, and when x first passes
/// a level. A fourth unknown has an input that wakes late: w' = (s / tau) exp(-s / tau) / tau.
struct Piecewise {
  static constexpr int size = 4;
  struct Piece {
    double end;
    double rate;
    double goal;
  };

  explicit Piecewise(unsigned seed) {
    std::mt19937 random(seed);
    const auto uniform = [&] { return static_cast<double>(random()) / 0x1p32; };
    const auto decades = [&](double from, double to) {
      return std::pow(10.0, from + (to - from) * uniform());
    };
    end = decades(0, 12);
    for (double& unit : units) unit = decades(-12, 12);
    for (auto& list : pieces) {
      for (const double fraction :
           {0.3 * uniform(), 0.3 + 0.3 * uniform(), 0.6 + 0.3 * uniform(), 1e30}) {
        const double rate = random() % 4 == 0 ? 0 : decades(-2, 10) / end;
        list.push_back({fraction * end, rate, 1 + uniform()});
      }
    }
    rising = decades(0.5, 9) / end;
    after_level = decades(-2, 10) / end;
    wake = end * 0.8 * uniform();
    tau = end * decades(-6, -2);
    kind = seed % 3;
  }

  /// Unknown 2 rises towards 2 until it passes 1, and then towards 3 at another rate.
  [[nodiscard]] double exact(int unknown, double t) const {
    const double passed = std::log(2.0) / rising;
    if (unknown == 2) return 3 - 2 * std::exp(-after_level * (t - passed));
    if (unknown == 3) return 1 - (1 + (t - wake) / tau) * std::exp((wake - t) / tau);
    double x = 0;
    for (double from = 0; const Piece& piece : pieces[unknown]) {
      x += (x - piece.goal) * std::expm1(-piece.rate * (std::min(t, piece.end) - from));
      from = std::min(t, piece.end);
    }
    return x;
  }

  /// The state at `end` in the units of `exact`, from a run to `reach` with the given places.
  [[nodiscard]] Vector solve(const AnyMethod& method, double reach, std::array<int, size> place,
                             bool has_idle_event) const {
    const Ode problem = ode([this, place](auto t, const auto& y, auto& f) {
      using std::exp;
      for (int i = 0; i < 2; ++i) {
        const Piece& piece =
            *std::ranges::find_if(pieces[i], [&](const Piece& any) { return t < any.end; });
        f[place[i]] = piece.rate * (piece.goal * units[i] - y[place[i]]);
      }
      const auto& x = y[place[2]];
      f[place[2]] = x < units[2] ? rising * (2 * units[2] - x) : after_level * (3 * units[2] - x);
      f[place[3]] = 0;
      if (t > wake) f[place[3]] = units[3] * (t - wake) / tau * exp((wake - t) / tau) / tau;
    });
    Vector atol(size);
    for (int i = 0; i < size; ++i) atol[place[i]] = rtol * units[i];
    Options options{.rtol = rtol, .atol = atol, .stops = {wake}, .output = {end}};
    for (const auto& list : pieces) {
      for (const Piece& piece : list) options.stops.push_back(piece.end);
    }
    const auto level = passes(place[2], units[2]);
    const auto is_above = [level](double t, const Vector& y) { return level(t, y) >= 0; };
    options.events = {{.condition = level, .is_switch = true}};
    if (kind == 1) options.events[0].condition = is_above;
    if (kind == 2)
      options.events.push_back({.condition = is_above, .action = idle});  // they coincide
    if (has_idle_event) {
      const auto touch = [this](double t, const Vector&) { return (t - wake) * (t - wake); };
      options.events.push_back({.condition = touch, .action = idle});
      options.events.push_back(
          {.condition = passes(place[0], 0.5 * units[0]), .action = idle, .period = end / 7});
    }
    const Solution run = method.solve(problem, Vector::Zero(size), {0, reach}, options);
    REQUIRE_MESSAGE(run.ok(), run.message());
    Vector state(size);
    for (int i = 0; i < size; ++i) state[i] = run(end)[place[i]] / units[i];
    return state;
  }

  static constexpr double rtol = 1e-6;
  std::array<std::vector<Piece>, 2> pieces;
  std::array<double, size> units{};
  double end;
  double rising;
  double after_level;
  double wake;
  double tau;
  unsigned kind;
};

TEST_CASE("piecewise linear systems are right, whatever the span, the order or an idle event") {
  for (unsigned seed = 0; seed < 40; ++seed) {
    INFO("seed: ", seed);
    const Piecewise system(seed);
    Vector exact(Piecewise::size);
    for (int i = 0; i < Piecewise::size; ++i) exact[i] = system.exact(i, system.end);
    for_methods(is_common_and_stiff, [&](const AnyMethod& method) {
      const Vector plain = system.solve(method, system.end, {0, 1, 2, 3}, false);
      const auto differs = [](const Vector& left, const Vector& right) {
        return (left - right).lpNorm<Eigen::Infinity>() / Piecewise::rtol;
      };
      CHECK(differs(plain, exact) < 100);
      CHECK(differs(plain, system.solve(method, 1e3 * system.end, {0, 1, 2, 3}, false)) < 100);
      CHECK(differs(plain, system.solve(method, system.end, {2, 3, 1, 0}, false)) < 100);
      CHECK(differs(plain, system.solve(method, system.end, {0, 1, 2, 3}, true)) < 100);
    });
  }
}

}  // namespace
