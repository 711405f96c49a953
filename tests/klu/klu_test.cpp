#include <doctest/doctest.h>

#include <complex>

#include <marcher/linear/klu.hpp>
#include <marcher/marcher.hpp>
#include <marcher/models/wire.hpp>

namespace {

using namespace marcher::models;

struct WireWithKlu : EdgeElements {
  static marcher::Klu linear_solver() { return {}; }
};

template <class Scalar>
Eigen::SparseMatrix<Scalar> two_by_two(Scalar a, Scalar b, Scalar c, Scalar d) {
  Eigen::SparseMatrix<Scalar> matrix(2, 2);
  matrix.insert(0, 0) = a;
  matrix.insert(1, 0) = c;
  matrix.insert(0, 1) = b;
  matrix.insert(1, 1) = d;
  matrix.makeCompressed();
  return matrix;
}

}  // namespace

TEST_CASE_TEMPLATE("KLU chooses new pivots when the old ones fail", Scalar, double,
                   std::complex<double>) {
  auto factors = marcher::Klu{}.make<Scalar>();
  for (const double diagonal : {4.0, 1e-15, 0.0, 3.0}) {
    REQUIRE(factors.factor(two_by_two<Scalar>(diagonal, 1, 2, diagonal)));
    Eigen::VectorX<Scalar> x(2);
    x << diagonal + 3, 2 + 3 * diagonal;
    REQUIRE(factors.solve(x));
    CHECK(std::abs(x[0] - 1.0) + std::abs(x[1] - 3.0) < 1e-14);
  }
  CHECK_FALSE(factors.factor(two_by_two<Scalar>(1, 2, 2, 4)));
  CHECK(factors.factor(two_by_two<Scalar>(1, 2, 2, 5)));
  CHECK_THROWS_WITH(static_cast<void>(marcher::Klu{0}.make<Scalar>()),
                    doctest::Contains("pivot_tolerance"));
}

TEST_CASE("Radau runs a wire at index 2 with KLU, and a copy goes on bit for bit") {
  const RoundWire wire{.material = Ohmic{1.68e-8},
                       .current = 0.0,
                       .radius = 0.1,
                       .air_radius = 1,
                       .rings = 4,
                       .grading = 1};
  auto setup = wire.setup();
  setup.currents[0].current = [](auto t) { return t < 1 ? 10 * t * t : 10.0; };
  const WireWithKlu model{EdgeElements(setup)};
  marcher::Integrator original(model, model.start(), {0, 10}, {.stops = {1.0}});
  REQUIRE(original.advance_to(0.5));
  auto copy = original;
  REQUIRE(original.advance_to(10));
  REQUIRE(copy.advance_to(10));
  CHECK(copy.state() == original.state());
  CHECK(original.stats().linear_solver == "klu");
  CHECK(model.multipliers(copy.state())[0] * model.area(0) / -1.68e-7 == doctest::Approx(1));
}
