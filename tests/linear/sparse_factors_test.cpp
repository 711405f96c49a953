#include <doctest/doctest.h>

#include <cmath>
#include <complex>
#include <random>
#include <vector>

#include <marcher/linear/sparse_factors.hpp>

namespace {

using marcher::detail::for_each_entry;
using marcher::detail::SparseFactors;
using Matrix = Eigen::SparseMatrix<double>;
using Entries = std::vector<Eigen::Triplet<double>>;

Matrix from_entries(int size, const Entries& entries) {
  Matrix matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

/// The largest relative change of the matrix's entries that would make a computed solution exact.
template <class Scalar>
double backward_error(SparseFactors<Scalar>& factors, const Eigen::SparseMatrix<Scalar>& matrix) {
  REQUIRE(factors.factor(matrix));
  Eigen::VectorX<Scalar> b = Eigen::VectorX<Scalar>::Zero(matrix.rows());
  for_each_entry(matrix, [&](auto i, auto j, Scalar entry) { b[i] += entry * (2 + std::sin(j)); });
  Eigen::VectorX<Scalar> x = b;
  factors.solve(x);
  std::vector<double> sizes(b.size());
  for_each_entry(matrix, [&](auto i, auto j, Scalar entry) {
    b[i] -= entry * x[j];
    sizes[i] += std::abs(entry * x[j]);
  });
  double error = 0;
  for (Eigen::Index i = 0; i < b.size(); ++i) error += std::abs(b[i]) / sizes[i];
  return error / static_cast<double>(b.size());
}

/// Random springs between `size` unknowns, each of which is also tied to the ground.
Entries springs(int size, int count, std::mt19937& random) {
  Entries entries;
  for (int i = 0; i < size; ++i) entries.emplace_back(i, i, 1);
  for (int spring = 0; spring < count; ++spring) {
    const int i = static_cast<int>(random() % size);
    const int j = static_cast<int>(random() % size);
    const double stiffness = 1.0 + static_cast<double>(random() % 100);
    entries.insert(entries.end(),
                   {{i, i, stiffness}, {j, j, stiffness}, {i, j, -stiffness}, {j, i, -stiffness}});
  }
  return entries;
}

}  // namespace

TEST_CASE("Sparse LU solves random systems, connected or not, real and complex") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const int size = 1 + static_cast<int>(random() % 120);
    Entries entries = springs(size, static_cast<int>(random() % (3 * size)), random);
    for (int extra = 0; extra < trial % 4 * size / 2; ++extra) {
      entries.emplace_back(random() % size, random() % size, 0.1);
    }
    const Matrix matrix = from_entries(size, entries);
    SparseFactors<double> real;
    CHECK(backward_error(real, matrix) < 1e-14);
    Eigen::SparseMatrix<std::complex<double>> shifted = matrix.cast<std::complex<double>>();
    for (int i = 0; i < size; ++i) shifted.coeffRef(i, i) += std::complex<double>(1, 30);
    SparseFactors<std::complex<double>> complex;
    CHECK(backward_error(complex, shifted) < 1e-14);
  }
}

TEST_CASE("Saddle points keep diagonal pivots, however their rows are scaled") {
  std::mt19937 random(2);
  constexpr int size = 150;
  constexpr int constraints = 30;
  Entries entries = springs(size, 2 * size, random);
  for (int k = 0; k < constraints; ++k) {
    entries.emplace_back(size + k, size + k, 0);
    for (const int i : {3 * k, 3 * k + 1, 3 * k + 3}) {
      entries.insert(entries.end(), {{size + k, i, 1}, {i, size + k, 1}});
    }
  }
  Matrix matrix = from_entries(size + constraints, entries);
  for_each_entry(matrix, [](auto i, auto, double& entry) { entry *= std::pow(1e4, i % 7); });
  SparseFactors<double> factors;
  CHECK(backward_error(factors, matrix) < 1e-14);
  CHECK(factors.is_frontal());
}

TEST_CASE("Sparse LU leaves the diagonal when it must, and comes back") {
  const auto chain = [](double diagonal) {
    Entries entries;
    for (int i = 0; i < 50; ++i) {
      entries.emplace_back(i, i, diagonal);
      if (i > 0) entries.insert(entries.end(), {{i, i - 1, 1}, {i - 1, i, -1}});
    }
    return from_entries(50, entries);
  };
  SparseFactors<double> factors;
  for (const double diagonal : {2.0, 1e-13, 0.0, 3.0}) {
    CHECK(backward_error(factors, chain(diagonal)) < 1e-14);
    CHECK(factors.is_frontal() == (diagonal > 1));
  }
  for (int repeat = 0; repeat < 6; ++repeat) CHECK(backward_error(factors, chain(0)) < 1e-14);
  CHECK(backward_error(factors, chain(2)) < 1e-14);
}

TEST_CASE("Sparse LU reports a singular matrix") {
  CHECK_FALSE(SparseFactors<double>().factor(from_entries(3, {{0, 0, 1}, {2, 2, 1}})));
  CHECK_FALSE(SparseFactors<double>().factor(
      from_entries(2, {{0, 0, 1}, {0, 1, 2}, {1, 0, 2}, {1, 1, 4}})));
}
