#include <doctest/doctest.h>

#include <cmath>

#include <marcher/autodiff/dual.hpp>
#include <marcher/autodiff/series.hpp>

#include "support/checks.hpp"

namespace {

using marcher::Dual;
using Short = marcher::Series<double, 4>;
using support::near;

/// Three nested dual numbers give the same derivatives by other rules.
void check_against_duals(const auto& function) {
  const auto along_path = [&](const auto& t) {
    return function(0.4 + t * (0.7 + t * (-0.3 + 0.9 * t)));
  };
  using Third = Dual<Dual<Dual<double>>>;
  const Third exact =
      along_path(Third::variable(Dual<Dual<double>>::variable(Dual<double>::variable(0))));
  Short t;
  t[1] = 1;
  const Short found = along_path(t);
  const auto agrees = [](double left, double right) {
    return left == doctest::Approx(right).epsilon(1e-12);
  };
  CHECK(agrees(found[0], exact.value().value().value()));
  CHECK(agrees(found[1], exact.derivative().value().value()));
  CHECK(agrees(2 * found[2], exact.derivative().derivative().value()));
  CHECK(agrees(6 * found[3], exact.derivative().derivative().derivative()));

  // Moving the path's origin by a dual number differentiates each term.
  marcher::Series<Dual<double>, 3> moved = Dual<double>::variable(0);
  moved[1] = 1;
  CHECK(agrees(along_path(moved)[2].derivative(), 3 * found[3]));
}

TEST_CASE("Taylor series have every function of dual numbers") {
  check_against_duals([](auto x) { return sqrt(x) * cbrt(x) / exp(x) + exp2(x) * expm1(x); });
  check_against_duals([](auto x) { return log(x) * log2(x) + log10(x) / log1p(x); });
  check_against_duals(
      [](auto x) { return sin(x) / cos(2 * x) + tan(x) * asin(x) + acos(x) * atan(x); });
  check_against_duals(
      [](auto x) { return sinh(x) * cosh(x / 3) + tanh(x) * asinh(x) + acosh(1 + x) * atanh(x); });
  check_against_duals([](auto x) {
    return erf(x) / erfc(x) + x * (floor(9 * x) + ceil(x) + round(4 * x) + trunc(3 * x));
  });
  check_against_duals(
      [](auto x) { return pow(x, 3) + pow(x, -1.5) * pow(2, x) + pow(x, 1 - x) + pow(-x, 7); });
  check_against_duals([](auto x) {
    return atan2(x, 1 - x * x) * atan2(-1.0, x) + hypot(x, 2.0) * hypot(x * x, x);
  });
  check_against_duals(
      [](auto x) { return abs(-x) * fabs(x) + fmod(9 * x, 1 + x * x) + copysign(x, -1.0); });
  check_against_duals(
      [](auto x) { return max(x, 0.1) * min(x, x * x) + fmax(1.0, x) * fmin(x, 1) - 2 / x; });
}

TEST_CASE("Taylor series at zero") {
  Short x;
  CHECK(marcher::detail::is_zero(sqrt(x * x) + pow(x, 1.5) + hypot(x, x)));
  x[1] = -2;
  CHECK(abs(x)[1] == 2);
  CHECK(pow(x, 2)[2] == 4);
  CHECK(pow(x, 0)[0] == 1);
  CHECK(pow(-x, 1.5)[1] == 0);
  CHECK(!std::isfinite(pow(-x, 1.5)[2]));
}

TEST_CASE("Taylor series mix with Eigen's matrices of doubles") {
  Short t;
  t[1] = 1;
  const Eigen::Vector2<Short> circle{cos(t), sin(t)};
  const Short length = (Eigen::Matrix2d{{0, 3}, {-3, 0}} * circle * 2.0).norm();
  CHECK(length[0] == near(6, 1e-15));
  CHECK(std::abs(length[1]) + std::abs(length[2]) + std::abs(length[3]) < 1e-14);
}

}  // namespace
