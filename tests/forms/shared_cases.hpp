#pragma once

// The cases of the shared suite that apply to the further forms' methods. Each form states a
// spring, q'' = load(t) - k q - c q^3, in its own way, with the state (q, v).

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace forms {

using Eigen::VectorXd;
using support::near;

struct Spring {
  double k = 1;
  double c = 0;
  double push = 0;        ///< the load after t = 1, where the form takes one
  double stiffening = 0;  ///< added to k by each step
  double broken_beyond = HUGE_VAL;

  template <class Number>
  [[nodiscard]] Number stored(const Number& q) const {
    return (q > broken_beyond ? NAN : 1) * (k * q * q / 2 + c * q * q * q * q / 4);
  }
  template <class Number>
  [[nodiscard]] Number pull(const Number& q) const {
    return (q > broken_beyond ? NAN : 1) * (k * q + c * q * q * q);
  }
  [[nodiscard]] double load(double t) const { return t > 1 ? push : 0; }
  void step_taken() { k += stiffening; }
};

/// `Form` has problem(spring), start(q, v), and says whether it `takes_loads`.
template <class Form, marcher::Method Type>
struct Cases {
  Type method;
  int order;

  [[nodiscard]] auto begin(const Spring& spring, double q, double v, double end,
                           marcher::Options<> options) const {
    if (options.fixed_step == 0) options.fixed_step = 1.0 / 512;
    return marcher::Integrator(Form::problem(spring), Form::start(q, v), {0, end}, method, options);
  }

  [[nodiscard]] marcher::Solution<> solve(const Spring& spring, double q, double v, double end,
                                          const marcher::Options<>& options = {}) const {
    auto integrator = begin(spring, q, v, end, options);
    integrator.advance_to(end);
    return integrator.solution();
  }

  void check_order() const {
    // The period of q'' = -q^3 from q = 1 is 4 K(1 / sqrt 2), so q is zero after a quarter of it.
    const double quarter = 1.8540746773013719;
    for (const double direction : {1, -1}) {
      const auto error = [&](int steps) {
        const VectorXd y =
            solve({.k = 0, .c = 1}, 1, 0, direction * quarter, {.fixed_step = quarter / steps})
                .final_state();
        return std::hypot(y[0], y[1] + direction * std::sqrt(0.5));
      };
      CHECK(std::abs(std::log2(error(64) / error(128)) - order) < 0.1);
    }
  }

  void check_events() const {
    const auto run =
        solve({}, 1, 0, 2,
              {.events = {{.condition = [](double, const VectorXd& y) { return y[0] - 0.5; },
                           .direction = marcher::Direction::falling,
                           .action = [](double, VectorXd& y) { y[1] = -y[1]; }}}});
    REQUIRE(run.events().size() == 1);
    CHECK(run.events()[0].time == near(std::numbers::pi / 3));
    CHECK(run.final_state()[0] == near(std::cos(2 * std::numbers::pi / 3 - 2)));
    CHECK(run(0.7001)[0] == near(std::cos(0.7001)));
    CHECK(run.notices().empty());
  }

  void check_stops() const {
    if (!Form::takes_loads) return;
    CHECK(solve({.push = 2}, 0, 0, 2, {.stops = {1}}).final_state()[0] ==
          near(2 - 2 * std::cos(1.0)));
  }

  void check_copies_and_changes() const {
    auto original = begin({.c = 1}, 1, 0, 1, {.fixed_step = 0.125});
    original.advance_to(0.5);
    auto copy = original;
    auto changed = original;
    changed.modify([](VectorXd& y) { y << 0.3, -2; });
    for (auto* integrator : {&original, &copy, &changed}) integrator->advance_to(1);
    CHECK(copy.state() == original.state());
    CHECK(copy.stats() == original.stats());
    CHECK((changed.state() - solve({.c = 1}, 0.3, -2, 0.5, {.fixed_step = 0.125}).final_state())
              .norm() < 1e-13);
  }

  /// Each step must be the first of a run that starts where the last one ended.
  void check_nothing_is_stale() const {
    const marcher::Options<> coarse{.fixed_step = 0.25};
    const auto hooked = solve({.stiffening = 3}, 1, 0, 0.5, coarse);
    const VectorXd& middle = hooked.states()[1];
    CHECK((hooked.final_state() - solve({.k = 4}, middle[0], middle[1], 0.25, coarse).final_state())
              .norm() < 1e-13);

    // The tolerance lets q be clipped from about -0.1 to zero.
    const auto clipped =
        solve({}, 0.15, -1, 0.5, {.atol = 1, .fixed_step = 0.25, .non_negative = {0}});
    REQUIRE(clipped.states()[1][0] == 0);
    CHECK(clipped.final_state()[1] ==
          near(solve({}, 0, clipped.states()[1][1], 0.25, coarse).final_state()[1], 1e-13));
  }

  void check_failure() const {
    const auto run = solve({.broken_beyond = 0.5}, 0, 1, 1);
    CHECK_FALSE(run.ok());
    CHECK(run.last_time() == near(std::numbers::pi / 6, 0.01));
    CHECK(run(0.25)[0] == near(std::sin(0.25)));
  }
};

template <class Form, marcher::Method Type>
void check_all(const char* name, const Type& method, int order) {
  INFO("method: ", std::string(name));
  const Cases<Form, Type> cases{method, order};
  cases.check_order();
  cases.check_events();
  cases.check_stops();
  cases.check_copies_and_changes();
  cases.check_nothing_is_stale();
  cases.check_failure();
}

}  // namespace forms
