// Built with EIGEN_DEFAULT_TO_ROW_MAJOR. No matrix here is symmetric, so a transposed one shows.

#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>

#include <cmath>

#include <marcher/io/vtk.hpp>
#include <marcher/marcher.hpp>

namespace {

using namespace marcher;

TEST_CASE("this program is built with row-major matrices") {
  CHECK(Eigen::MatrixXd::IsRowMajor != 0);
}

/// y0' = y1 and y1' = -100 y0, with twice the second equation added to the first.
struct Oscillator {
  [[nodiscard]] Eigen::Matrix2d mass() const { return Eigen::Matrix2d{{1, 2}, {0, 1}}; }
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = y[1] - 200 * y[0];
    f[1] = -100 * y[0];
  }
  void jacobian(double /*t*/, const auto& /*y*/, auto& matrix) const {
    matrix(0, 0) = -200;
    matrix(0, 1) = 1;
    matrix(1, 0) = -100;
  }
};

TEST_CASE_TEMPLATE("a Jacobian and a mass matrix", Vector, Eigen::Vector2d, Eigen::VectorXd) {
  const Vector start = Eigen::Vector2d(1, 0);
  const auto check = [&](auto method) {
    const auto run = solve(Oscillator{}, start, {0, 1}, method, {.fixed_step = 0.005});
    CHECK(run.final_state()[0] == doctest::Approx(std::cos(10.0)).epsilon(1e-6));
    // A linear problem needs no third iteration if its matrix is right.
    CHECK(run.stats().newton_iterations <= 3 * run.stats().steps);
  };
  check(Rodas4{});
  check(Radau{});
}

struct Rotation {
  [[nodiscard]] auto energy(const auto& z) const { return (z[0] * z[0] + z[1] * z[1]) / 2; }
  void poisson(const auto& /*z*/, auto& matrix) const {
    matrix(0, 1) = 1;
    matrix(1, 0) = -1;
  }
};

TEST_CASE("a Poisson matrix") {
  const auto run = solve(Rotation{}, Eigen::Vector2d(1, 0), {0, 1}, DormandPrince5{});
  CHECK(run.final_state()[1] == doctest::Approx(-std::sin(1.0)));
}

TEST_CASE("the points and fields of a mesh") {
  const Eigen::MatrixXd values{{1, 2, 3}, {10, 20, 30}};
  const std::string text =
      detail::vtk::document({.points = values, .point_data = {{"twice", 2 * values}}});
  CHECK(text.find("1 10 0\n2 20 0\n3 30 0\n") != std::string::npos);
  CHECK(text.find("2 20 0\n4 40 0\n6 60 0\n") != std::string::npos);
}

}  // namespace
