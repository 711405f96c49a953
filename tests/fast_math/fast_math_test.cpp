// Built with -O2 -ffast-math.

#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>

#include <cmath>

#include <marcher/marcher.hpp>

namespace {

using namespace marcher;

TEST_CASE("this program is built with fast math") { CHECK(detail::assumes_finite); }

TEST_CASE_TEMPLATE("NaN and infinity are seen", Real, float, double, long double) {
  const volatile Real zero = 0;
  CHECK(detail::is_finite(Real(zero + 1)));
  CHECK(!detail::is_finite(Real(1 / zero)));
  CHECK(!detail::is_finite(std::sqrt(Real(zero - 1))));
}

TEST_CASE("a run that leaves the domain of its model fails") {
  const auto root = [](double t, const auto& /*y*/, auto& f) { f[0] = std::sqrt(1 - t); };
  const auto run = solve(root, Eigen::Vector<double, 1>(0.0), {0, 2}, Tsitouras5{});
  CHECK(run.status() == Status::not_finite);
  CHECK(run.last_state()[0] == doctest::Approx(2.0 / 3).epsilon(1e-4));
}

TEST_CASE("the rough powers of the step controller keep their accuracy") {
  for (int eighths = -40; eighths <= 40; ++eighths) {
    const volatile double x = eighths / 8.0;
    CHECK(std::abs(detail::rough_exp2(double{x}) / std::exp2(x) - 1) < 0.0033);
    CHECK(std::abs(detail::rough_log2(std::exp2(x)) - x) < 0.01);
  }
}

}  // namespace
