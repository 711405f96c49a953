#include <doctest/doctest.h>

#include <algorithm>
#include <marcher/linear/linear_solver.hpp>
#include <marcher/linear/matrix_algebra.hpp>
#include <marcher/linear/null_space.hpp>
#include <marcher/linear/small_inverse.hpp>
#include <numeric>
#include <random>

namespace {

using namespace marcher::detail;
using Complex = std::complex<double>;

/// A random band whose diagonal is often zero, so that rows must be exchanged.
template <ScalarNumber Scalar>
Eigen::SparseMatrix<Scalar> random_band(int size, int lower, int upper, bool shuffled,
                                        std::mt19937& random) {
  std::normal_distribution<double> normal;
  std::vector<int> place(size);
  std::iota(place.begin(), place.end(), 0);
  if (shuffled) std::shuffle(place.begin(), place.end(), random);
  return assemble<Eigen::SparseMatrix<Scalar>>(size, [&](auto&& add) {
    for (int i = 0; i < size; ++i) {
      for (int j = std::max(0, i - lower); j <= std::min(size - 1, i + upper); ++j) {
        Scalar entry = normal(random);
        if constexpr (is_complex<Scalar>) entry += Complex(0, normal(random));
        add(place[i], place[j], i == j && i % 3 == 1 && lower * upper > 0 ? Scalar(0) : entry);
      }
    }
  });
}

/// The residual of a solve is at the level of rounding, against the sizes of the matrix and
/// solution.
template <marcher::StateVector Vector>
void check_residual(auto& factors, const Eigen::SparseMatrix<typename Vector::Scalar>& matrix) {
  const Vector given = Vector::Ones(matrix.rows());
  Vector x = given;
  factors.solve(x);
  Vector back = x;
  multiply(matrix, x, back);
  CHECK((back - given).norm() < 1e-12 * matrix.norm() * x.norm());
}

template <marcher::StateVector Vector>
void check_solves(auto& factors, const Eigen::SparseMatrix<typename Vector::Scalar>& matrix) {
  REQUIRE(factors.factor(matrix));
  check_residual<Vector>(factors, matrix);
}

TEST_CASE_TEMPLATE("every solver solves random bands, shuffled or not, again and again", Scalar,
                   double, Complex) {
  using Vector = Eigen::VectorX<Scalar>;
  std::mt19937 random(7);
  for (int trial = 0; trial < 60; ++trial) {
    const int lower = trial % 6;
    const int upper = trial % 2 == 0 ? lower : trial % 5;
    // The inverse of a lopsided band grows exponentially with its size.
    const int size = 2 + static_cast<int>(random() % (lower == upper && lower > 0 ? 90 : 14));
    auto matrix = random_band<Scalar>(size, lower, upper, trial % 4 == 3, random);
    auto dense = marcher::DenseLu{}.make<Scalar>();
    auto banded = marcher::BandedLu{}.make<Scalar>();
    auto sparse = marcher::SparseLu{}.make<Scalar>();
    // Half start out dominant, so that pivots that served once later fail.
    for (int i = 0; i < size && trial % 12 < 6; ++i) matrix.coeffRef(i, i) = 40;
    for (int repeat = 0; repeat < 3; ++repeat) {
      check_solves<Vector>(dense, matrix);
      check_solves<Vector>(banded, matrix);
      check_solves<Vector>(sparse, matrix);
      for_each_entry(matrix, [&](Index row, Index column, Scalar& entry) {
        entry *= (row == column ? 0.01 : 1) * (1e-4 + static_cast<double>(random() % 3));
      });
    }
  }
}

TEST_CASE_TEMPLATE("the small solver exchanges rows, and skips zeros safely", Size,
                   std::integral_constant<int, 3>, std::integral_constant<int, 8>,
                   std::integral_constant<int, 20>) {
  std::mt19937 random(11);
  SmallFactors<double, Size::value> real;
  SmallFactors<Complex, Size::value> complex;
  for (int trial = 0; trial < 60; ++trial) {
    const int band = 1 + trial % Size::value;
    check_solves<Eigen::Vector<double, Size::value>>(
        real, random_band<double>(Size::value, band, 2, trial % 2 == 0, random));
    check_solves<Eigen::Vector<Complex, Size::value>>(
        complex, random_band<Complex>(Size::value, 2, band, trial % 3 == 0, random));
  }
}

TEST_CASE_TEMPLATE("the small inverse solves, with and without row exchanges", Size,
                   std::integral_constant<int, 2>, std::integral_constant<int, 3>,
                   std::integral_constant<int, 7>) {
  std::mt19937 random(17);
  const auto check = [&]<class Scalar>(SmallInverse<Scalar, Size::value> inverse, int trial) {
    const auto matrix = random_band<Scalar>(Size::value, 1 + trial % 4, 2, trial % 2 == 0, random);
    REQUIRE(inverse.factor_entries([&](Index i, Index j) { return matrix.coeff(i, j); }));
    check_residual<Eigen::Vector<Scalar, Size::value>>(inverse, matrix);
    CHECK_FALSE(inverse.factor_entries(
        [&](Index i, Index j) { return j == 1 ? Scalar(0) : matrix.coeff(i, j); }));
  };
  for (int trial = 0; trial < 100; ++trial) {
    check(SmallInverse<double, Size::value>{}, trial);
    check(SmallInverse<Complex, Size::value>{}, trial);
  }
}

TEST_CASE("a singular matrix is reported by every solver") {
  std::mt19937 random(3);
  for (const int size : {5, 70}) {
    auto matrix = random_band<double>(size, 2, 2, false, random);
    for_each_in_column(matrix, 3, [](Index, double& entry) { entry = 0; });
    CHECK_FALSE(marcher::DenseLu{}.make<double>().factor(matrix));
    CHECK_FALSE(marcher::BandedLu{}.make<double>().factor(matrix));
    CHECK_FALSE(marcher::SparseLu{}.make<double>().factor(matrix));
  }
}

TEST_CASE("the solver is chosen from the structure") {
  std::mt19937 random(5);
  const auto kind_for = [](const Eigen::SparseMatrix<double>& matrix) {
    AutomaticFactors<double> factors;
    factors.analyse(matrix);
    return factors.kind();
  };
  CHECK(kind_for(random_band<double>(300, 299, 299, false, random)) == "dense");
  CHECK(kind_for(random_band<double>(300, 2, 3, false, random)) == "banded");
  CHECK(kind_for(random_band<double>(300, 2, 3, true, random)) == "banded");
  auto arrow = random_band<double>(300, 1, 1, false, random);
  for (int i = 0; i < 300; ++i) arrow.coeffRef(0, i) = arrow.coeffRef(i, 0) = 1;
  arrow.makeCompressed();
  CHECK(kind_for(arrow) == "sparse");
}

TEST_CASE("the rank of a matrix is found whatever its rows and columns are scaled by") {
  std::mt19937 random(13);
  std::uniform_real_distribution<double> decades(-8, 8);
  for (int trial = 0; trial < 200; ++trial) {
    const int size = 2 + trial % 9;
    const int rank = 1 + static_cast<int>(random() % size);
    Eigen::MatrixXd matrix =
        Eigen::MatrixXd::Random(size, rank).lazyProduct(Eigen::MatrixXd::Random(rank, size));
    for (int i = 0; i < size; ++i) {
      matrix.row(i) *= std::pow(10.0, decades(random));
      matrix.col(i) *= std::pow(10.0, decades(random));
    }
    CHECK(count_nonzero_diagonal(left_null_projector(matrix, cancellation_level<double>())) ==
          size - rank);
  }
}

}  // namespace
