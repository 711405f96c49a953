// The solvers for dense matrices and for irregular patterns.

#include <doctest/doctest.h>

#include <marcher/linear/linear_solver.hpp>
#include <marcher/linear/matrix_algebra.hpp>
#include <random>

namespace {

using namespace marcher::detail;

/// A few entries in each column, and three hubs. A `diagonal` of 0 defeats diagonal pivots.
template <ScalarNumber Scalar>
Eigen::SparseMatrix<Scalar> network(int size, int links, double diagonal, std::mt19937& random) {
  std::normal_distribution<double> normal;
  return assemble<Eigen::SparseMatrix<Scalar>>(size, [&](auto&& add) {
    const auto link = [&](int row, int column) {
      if constexpr (is_complex<Scalar>) add(row, column, Scalar(0, normal(random)));
      add(row, column, Scalar(normal(random)));
    };
    for (int i = 0; i < size; ++i) {
      add(i, i, Scalar(diagonal));
      add((i + 1) % size, i, Scalar(10 - diagonal / 2));
      link(i % 3, i);
      link(i, i % 3);
      for (int count = 0; count < links; ++count) link(static_cast<int>(random() % size), i);
    }
  });
}

TEST_CASE_TEMPLATE("networks of any fill are solved, with diagonal pivots or without", Scalar,
                   double, std::complex<double>) {
  std::mt19937 random(23);
  for (int trial = 0; trial < 90; ++trial) {
    const int size = 3 + static_cast<int>(random() % 140);
    auto matrix = network<Scalar>(size, trial % 3, trial % 5 == 0 ? 0 : 20, random);
    AutomaticFactors<Scalar> factors;
    DenseFactors<Scalar> dense;
    for (int repeat = 0; repeat < 6; ++repeat) {
      const auto check = [&](auto& solver) {
        REQUIRE(solver.factor(matrix));
        Eigen::VectorX<Scalar> x = Eigen::VectorX<Scalar>::Ones(size);
        solver.solve(x);
        Eigen::VectorX<Scalar> back = x;
        multiply(matrix, x, back);
        CHECK((back.array() - 1).matrix().norm() < 1e-11 * matrix.norm() * x.norm());
      };
      check(factors);
      check(dense);
      // One pivot is lost, and then comes back.
      matrix.coeffRef(size / 2, size / 2) *= repeat % 2 == 0 ? 1e-13 : 1e13;
    }
  }
}

TEST_CASE("no network gets much cheaper by being made larger") {
  for (const int size : {24, 48, 64, 100}) {
    std::mt19937 random(29);
    auto matrix = network<double>(size, 0, 20, random);
    AutomaticFactors<double> own;
    REQUIRE(own.factor(matrix));
    CHECK(own.kind() == "sparse");
    matrix.conservativeResize(150, 150);
    for (int idle = size; idle < 150; ++idle) matrix.coeffRef(idle, idle) = 1;
    matrix.makeCompressed();
    AutomaticFactors<double> padded;
    REQUIRE(padded.factor(matrix));
    CHECK(own.costs().total() < padded.costs().total());
  }
}

TEST_CASE("a network with an empty column is reported as singular") {
  std::mt19937 random(31);
  for (const int column : {0, 40}) {
    auto matrix = network<double>(80, 1, 20, random);
    for_each_in_column(matrix, column, [](Index, double& entry) { entry = 0; });
    CHECK_FALSE(AutomaticFactors<double>{}.factor(matrix));
  }
}

}  // namespace
