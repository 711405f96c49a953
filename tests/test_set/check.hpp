#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <marcher/marcher.hpp>

namespace test_set {

/// Runs a problem as a user would, at every rtol from 1e-3 to 1e-10. All runs succeed, the best has
/// 7 digits, and the digits grow at least half as fast as those asked for. `work` is the number of
/// model calls at rtol = 1e-6, which a slowdown would change.
template <class Problem, marcher::StateVector Vector = Eigen::VectorXd, marcher::Method Type>
void check(const Type& method, const char* name, double work) {
  INFO(std::string(Problem::name), " by ", std::string(name));
  const Problem problem;
  constexpr int loosest = 3;
  constexpr int tightest = 10;
  double best = 0;
  double covariance = 0;
  double variance = 0;
  for (int asked = loosest; asked <= tightest; ++asked) {
    const double rtol = std::pow(10.0, -asked);
    const auto run =
        marcher::solve(problem, Vector(problem.start()), {0, Problem::end_time}, method,
                       {.rtol = rtol, .atol = Problem::rho * rtol, .output = marcher::final_only});
    REQUIRE_MESSAGE(run.ok(), run.message());
    const double digits = problem.digits(run.final_state());
    const double offset = asked - (loosest + tightest) / 2.0;
    best = std::max(best, digits);
    covariance += offset * digits;
    variance += offset * offset;
    if (asked == 6)
      CHECK(static_cast<double>(run.stats().evaluations) == doctest::Approx(work).epsilon(0.1));
    if (Problem::name == "BRUSS") CHECK(run.stats().linear_solver == "banded");
  }
  CHECK(best >= 7);
  CHECK(covariance / variance >= 0.5);
}

template <class Problem>
void check_stiff(double radau, double rosenbrock, double bdf, double automatic) {
  check<Problem>(marcher::Automatic{}, "Automatic", automatic);
  check<Problem>(marcher::Radau{}, "Radau", radau);
  check<Problem>(marcher::Rosenbrock{}, "Rosenbrock", rosenbrock);
  check<Problem>(marcher::Bdf{}, "Bdf", bdf);
}

}  // namespace test_set
