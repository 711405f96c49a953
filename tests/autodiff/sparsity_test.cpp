#include <doctest/doctest.h>

#include <marcher/autodiff/sparse_jacobian.hpp>
#include <random>

namespace {

using namespace marcher::detail;
using Vector = Eigen::VectorXd;

/// Checks the Jacobian of f = A (y * y / 2) for a random sparse A, and returns the calls that it
/// took.
template <bool Automatic>
int check_random_jacobian(int size, int band, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<Eigen::Triplet<double>> entries;
  for (int entry = 0; entry < 3 * size; ++entry) {
    const int row = static_cast<int>(random() % size);
    entries.emplace_back(row, std::min<int>(size - 1, row / band * band + random() % band),
                         1 + random() % 9);
  }
  int calls = 0;
  const auto function = [&](const auto& y, auto& f) {
    ++calls;
    f.setZero();
    for (const auto& entry : entries)
      f[entry.row()] += entry.value() * y[entry.col()] * y[entry.col()] / 2;
  };
  const Vector y = Vector::LinSpaced(size, 1, 2);
  const Norm<Vector> norm(1e-6, 1e-9, size);
  SparseJacobian<Vector, Automatic> jacobian(size);
  jacobian.evaluate(function, y, {y, norm});

  Eigen::SparseMatrix<double> expected(size, size);
  expected.setFromTriplets(entries.begin(), entries.end());
  CHECK(jacobian.matrix().nonZeros() == expected.nonZeros());
  double worst = 0;
  for_each_entry(expected, [&](Index row, Index column, double entry) {
    worst = std::max(worst, std::abs(jacobian.matrix().coeff(row, column) - entry * y[column]));
  });
  CHECK(worst < (Automatic ? 1e-13 : 1e-5));
  return calls;
}

TEST_CASE("random sparse Jacobians are found exactly, by dual numbers and by differences") {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const int size = 17 + 23 * static_cast<int>(seed);
    check_random_jacobian<true>(size, size, seed);
    check_random_jacobian<false>(size, size, seed);
  }
}

TEST_CASE("the search for a band takes a number of calls that grows like log n") {
  CHECK(check_random_jacobian<true>(20'000, 5, 1) < 25);
}

}  // namespace
