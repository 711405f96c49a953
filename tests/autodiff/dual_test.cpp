#include <doctest/doctest.h>

#include <Eigen/Geometry>
#include <Eigen/SparseCore>
#include <cmath>
#include <marcher/autodiff/dual.hpp>

namespace {

using marcher::Dual;

using First = Dual<double>;
using Second = Dual<First>;

/// Compares the first and second derivatives with central differences.
void check_derivatives(const auto& function, double x) {
  Second seed = Second::variable(First::variable(x));
  const Second result = function(seed);
  const auto at = [&](double point) { return function(Second(point)).value().value(); };
  constexpr double h = 1e-4;
  CHECK(result.derivative().value() ==
        doctest::Approx((at(x + h) - at(x - h)) / (2 * h)).epsilon(1e-6));
  CHECK(result.value().derivative() == doctest::Approx(result.derivative().value()).epsilon(1e-14));
  CHECK(result.derivative().derivative() ==
        doctest::Approx((at(x + h) - 2 * at(x) + at(x - h)) / (h * h)).epsilon(1e-5));
}

TEST_CASE("functions of nested dual numbers have the right first and second derivatives") {
  using Function = Second (*)(const Second&);
  const Function functions[] = {
      marcher::sqrt,
      marcher::cbrt,
      marcher::exp,
      marcher::exp2,
      marcher::expm1,
      marcher::log,
      marcher::log2,
      marcher::log10,
      marcher::log1p,
      marcher::sin,
      marcher::cos,
      marcher::tan,
      marcher::asin,
      marcher::acos,
      marcher::atan,
      marcher::sinh,
      marcher::cosh,
      marcher::tanh,
      marcher::asinh,
      marcher::atanh,
      marcher::erf,
      marcher::erfc,
      marcher::floor,
      marcher::abs,
      [](const Second& x) { return acosh(x + 1); },
      [](const Second& x) { return pow(x, 2.5) + pow(3, x) + pow(x, x) + pow(-x, 3); },
      [](const Second& x) {
        return atan2(x, 1 - x * x) + atan2(2.0, x) + hypot(x, 2) + hypot(x * x, x);
      },
      [](const Second& x) {
        return fmod(7 * x, 1 + x) + copysign(x * x, -1.0) + max(x * x, 0.1) + min(0.1, x);
      },
      [](const Second& x) { return (2 - x) / (x * x + 1) - 3 / x + x / 4; },
  };
  for (const Function function : functions) {
    for (const double x : {0.37, 0.81}) check_derivatives(function, x);
  }
}

TEST_CASE("powers, norms and roots are finite at rest") {
  const First zero = First::variable(0);
  CHECK(pow(zero, 2.0).derivative() == 0);
  CHECK(pow(zero, 1.0).derivative() == 1);
  CHECK(pow(zero, 0.0).derivative() == 0);
  CHECK(pow(zero, First(2)).derivative() == 0);
  CHECK(pow(First::variable(-2), First(2)).derivative() == -4);
  const Eigen::Vector3<First> velocity{zero, 0, 0};
  CHECK((velocity.norm() * velocity)[0].derivative() == 0);
  CHECK(hypot(zero, 0).derivative() == 0);
  const auto root = sqrt(Dual<double, 2>::variable(0, 0));
  CHECK(std::isinf(root.derivative(0)));
  CHECK(root.derivative(1) == 0);
}

TEST_CASE("results under auto own their values") {
  const auto square = [](auto a) { return a * a; };
  const auto result = square(square(First::variable(1.5)));
  CHECK(result.value() == 5.0625);
  CHECK(result.derivative() == 13.5);
}

TEST_CASE("dual numbers mix with constant matrices in Eigen's expressions") {
  const Eigen::MatrixXd dense = Eigen::MatrixXd::Random(30, 30);
  const Eigen::SparseMatrix<double> sparse = dense.sparseView();
  const Eigen::VectorXd offset = Eigen::VectorXd::Random(30);
  Eigen::VectorX<First> y = offset.cast<First>();
  y[4].derivative() = 1;
  Eigen::VectorX<First> f = dense * y + offset;
  f += 2 * (sparse * y) - y / 4.0;
  f.array() += y.array().square() * offset.array() + y.array().sin().abs2() - y.dot(offset);
  for (int row = 0; row < 30; ++row) {
    const double own = row == 4 ? -0.25 + 2 * offset[4] * offset[4] + std::sin(2 * offset[4]) : 0;
    CHECK(f[row].derivative() ==
          doctest::Approx(3 * dense(row, 4) + own - offset[4]).epsilon(1e-13));
  }
  const Eigen::Vector3<First> arm{First::variable(1), 2, 3};
  CHECK((Eigen::Matrix3d::Identity() * arm.cross(Eigen::Vector3d::UnitZ()))[1].derivative() == -1);
}

}  // namespace
