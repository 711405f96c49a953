// Consistent initial values, and what is said when there are none.

#include <doctest/doctest.h>
#include "problems/transamp.hpp"

#include <cmath>

#include "suite/common.hpp"

namespace {

using namespace support;
using marcher::Status;
using std::atan, std::exp;

/// x' = -x + z and 0 = constraint(x, z).
Dae relaxing(const auto& constraint) {
  return dae(
      [constraint](auto, const auto& y, auto& f) {
        f[0] = -y[0] + y[1];
        f[1] = constraint(y[0], y[1]);
      },
      diagonal({1, 0}));
}

/// A pendulum of length 1 with its constraint on the positions (index 3) or the velocities (index
/// 2).
Dae pendulum(int index, const std::vector<int>& indices) {
  return dae(
      [index](auto, const auto& y, auto& f) {
        f[0] = y[2];
        f[1] = y[3];
        f[2] = -y[4] * y[0];
        f[3] = -y[4] * y[1] - 1;
        f[4] = index == 3 ? y[0] * y[0] + y[1] * y[1] - 1 : y[0] * y[2] + y[1] * y[3];
      },
      diagonal({1, 1, 1, 1, 0}), indices);
}

void check_complaint(const Dae& problem, int index, const Vector& start,
                     std::initializer_list<const char*> words, const Options& options = tight()) {
  for_dae_methods(problem, index, 5, [&](const AnyMethod&, const DaeSolver& solve) {
    const Solution run = solve(start, {0, 1}, options);
    CHECK(run.status() == Status::inconsistent);
    CHECK(run.last_state() == start);
    for (const char* word : words) CHECK_MESSAGE(mentions(run.message(), word), run.message());
  });
}

TEST_CASE("algebraic unknowns are solved for from a poor guess, and the others are held") {
  const Dae cubic = relaxing([](const auto& x, const auto& z) { return z * z * z + z - 10 * x; });
  const Dae flat = relaxing([](const auto& x, const auto& z) { return z * z * z - 8 * x; });
  const Dae saturating = relaxing([](const auto& x, const auto& z) { return atan(z - 2 * x); });
  const Dae diode = relaxing([](const auto& x, const auto& z) { return exp(20 * (z - 2)) - x; });
  for (const auto& [problem, given] :
       {std::pair{cubic, 50.0}, {flat, 0.0}, {saturating, 50.0}, {diode, 1.5}, {diode, 6.0}}) {
    const double guess = given;
    INFO("guess: ", guess);
    for_dae_methods(problem, 1, 1, [&](const AnyMethod&, const DaeSolver& solve) {
      const Solution run = solve(vector_of({1, guess}), {0, 0.1}, tight());
      REQUIRE_MESSAGE(run.ok(), run.message());
      CHECK(run.states().front()[0] == 1);
      CHECK(run.states().front()[1] == near(2, 1e-12));
    });
  }
  const auto start = marcher::consistent_start(cubic, vector_of({1, 50}), {0, 1});
  CHECK(start.slope[0] == near(1, 1e-12));
  CHECK(start.slope[1] == near(10.0 / 13, 1e-9));
}

TEST_CASE("a singular mass matrix with no zero row has its constraints found") {
  const problems::Transamp amplifier;
  const Dae problem =
      dae([&](auto t, const auto& y, auto& f) { amplifier.rhs(t, y, f); }, amplifier.mass());
  // The Test Set's start, disturbed in the three directions that leave the capacitors' charges
  // alone.
  const Vector guess = amplifier.start() + vector_of({0.05, 0.05, 0, -0.2, -0.2, 0, 1, 1});
  const Vector slope =
      vector_of({51.33927651718072, 51.33927651718072, -166.6666666666667, -24.97032851540633,
                 -24.97032851540633, -83.33333333333333, -10.00027640245634, -10.00027640245634});
  for (const auto& start : {marcher::consistent_start(problem, guess, {0, 0.2}),
                            marcher::consistent_start(as_implicit(problem), guess, {0, 0.2})}) {
    CHECK((start.state - amplifier.start()).norm() < 1e-11);
    CHECK((start.slope - slope).norm() < 1e-6);
  }
}

TEST_CASE("an implicit problem may be nonlinear in the slope, even flat at the first guess") {
  const Implicit cubic = implicit(
      [](auto, const auto& y, const auto& yp, auto& r) { r[0] = yp[0] * yp[0] * yp[0] - y[0]; }, 1);
  for_methods(
      [](const AnyMethod& method) { return method.adaptive && method.takes<Implicit>(); },
      [&](const AnyMethod& method) {
        CHECK(method.solve(cubic, vector_of({1}), {0, 4.5}, tight()).final_state()[0] == near(8));
      });
  const Implicit square = implicit(
      [](auto, const auto& y, const auto& yp, auto& r) { r[0] = yp[0] * yp[0] - y[0]; }, 1);
  const marcher::StateAndSlope guess{vector_of({4}), vector_of({-1})};
  CHECK(marcher::consistent_start(square, guess, {0, 1}).slope[0] == near(-2, 1e-12));
}

TEST_CASE("a constraint with no solution is named with its residual") {
  check_complaint(relaxing([](const auto& x, const auto& z) { return z * z + x; }), 1,
                  vector_of({1, 50}), {"initialisation", "equation is 1", "residual 1"});
}

TEST_CASE("dependent equations are named") {
  const Dae redundant = dae(
      [](auto, const auto& y, auto& f) {
        f[0] = -y[0] + y[1];
        f[1] = y[1] + y[2] - y[0];
        f[2] = 2 * y[1] + 2 * y[2] - 2 * y[0];
      },
      diagonal({1, 0, 0}));
  check_complaint(redundant, 1, vector_of({1, 50, 0}), {"singular", "equations 1, 2"});
}

TEST_CASE("a higher index that was not declared is named as such") {
  check_complaint(pendulum(2, {}), 1, vector_of({1, 0, 0, 0, 0}),
                  {"index 2 or higher", "equation 4", "indices()"});
  check_complaint(pendulum(3, {}), 1, vector_of({1, 0, 0, 0, 0}), {"index 2 or higher"});
  check_complaint(pendulum(3, {1, 1, 1, 1, 2}), 2, vector_of({1, 0, 0, 0, 0}),
                  {"index 3 or higher"});
}

TEST_CASE("the hidden constraint of index 2 gives the multiplier") {
  const Dae problem = pendulum(2, {1, 1, 1, 1, 2});
  for_dae_methods(problem, 2, 1, [](const AnyMethod&, const DaeSolver& solve) {
    const Solution run = solve(vector_of({0.6, -0.8, 1.6, 1.2, -7}), {0, 0.1}, {});
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(run.states().front()[4] == near(4.8, 1e-12));
  });
  check_complaint(problem, 2, vector_of({1, 0, 0.5, 0, 0}), {"equation 4", "residual 0.5"});
}

TEST_CASE("an index-3 start is checked, in its positions and its velocities") {
  const Dae problem = pendulum(3, {1, 1, 2, 2, 3});
  check_complaint(problem, 3, vector_of({1.1, 0, 0, 0, 0}), {"equation 4", "residual 0.21"});
  check_complaint(problem, 3, vector_of({1, 0, 0.25, 0, 0}),
                  {"equation 4", "hidden", "residual 0.5"});
  for_dae_methods(problem, 3, 1, [](const AnyMethod&, const DaeSolver& solve) {
    // A quarter period from the horizontal is K(m = 1/2). The stop restarts the run on the way.
    Options options = tight();
    options.stops = {1};
    options.events = {{.condition = [](double, const Vector& y) { return y[0] - 0.5; },
                       .action = [](double, Vector&) {}}};
    const Solution run = solve(vector_of({1, 0, 0, 0, 0}), {0, 1.854074677301372}, options);
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(std::abs(run.final_state()[0]) < 1e-6);
    CHECK(run.final_state()[4] == near(3, 1e-3));
  });
}

TEST_CASE("with Initialisation::check, the given values are kept or refused") {
  const Dae cubic = relaxing([](const auto& x, const auto& z) { return z * z * z + z - 10 * x; });
  Options options = tight();
  options.initialisation = marcher::Initialisation::check;
  check_complaint(cubic, 1, vector_of({1, 3}), {"equation 1", "residual 20"}, options);
  check_complaint(pendulum(2, {1, 1, 1, 1, 2}), 2, vector_of({1, 0, 0, 0, 1}),
                  {"equation 4", "hidden"}, options);
  for_dae_methods(cubic, 1, 1, [&](const AnyMethod&, const DaeSolver& solve) {
    const Solution run = solve(vector_of({1, 2 + 1e-9}), {0, 1}, options);
    REQUIRE_MESSAGE(run.ok(), run.message());
    CHECK(run.states().front()[1] == 2 + 1e-9);
  });
}

}  // namespace
