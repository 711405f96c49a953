// An algebraic field with an exponential law.

#include <doctest/doctest.h>

#include <cmath>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"

namespace {

using namespace marcher;

TEST_CASE("an algebraic field follows a source that is switched onto a diode") {
  const auto run_with = [](double source, double leakage) {
    const auto charger = semi_explicit(
        [](auto, const auto& x, const auto& z, auto& f) { f[0] = (z[0] - x[0]) / 100; },
        [=](auto t, const auto& x, const auto& z, auto& g) {
          using std::exp;
          const double voltage = t < 1e-9 ? 0 : source;
          g[0] = 1e-14 * (exp((voltage - z[0]) / 0.02585) - 1) - leakage * (z[0] - x[0]) -
                 (leakage == 0 ? voltage : 0);
        });
    return solve(charger, FieldValues{Eigen::VectorXd::Zero(1), Eigen::VectorXd::Zero(1)},
                 {0, 2e-9}, HalfExplicit<tableaus::dormand_prince5>{}, {.stops = {1e-9}});
  };
  for (const double source : {6.0, 12.0, 24.0, 1000.0}) {
    double z = source;
    for (int pass = 0; pass < 50; ++pass) z = source - 0.02585 * std::log1p(z / 100 / 1e-14);
    CHECK(run_with(source, 0.01).final_state()[1] == support::near(z, 1e-8));
  }
  // No voltage drives a reverse current of this size.
  CHECK(support::mentions(run_with(-1, 0).message(), "after this stop"));
}

}  // namespace
