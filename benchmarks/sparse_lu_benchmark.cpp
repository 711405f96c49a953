// The built-in sparse LU beside Eigen's SparseLU and KLU, on iteration matrices of the wire.
//
//     sparse_lu_benchmark [EDGES...]

#include <Eigen/SparseLU>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include <marcher/linear/sparse_factors.hpp>
#ifdef MARCHER_HAS_KLU
#include <marcher/linear/klu.hpp>
#endif

#include "conductors/common.hpp"

namespace {

using conductors::seconds;

template <class Scalar>
class EigenFactors {
 public:
  bool factor(const Eigen::SparseMatrix<Scalar>& matrix) {
    if (factors_.rows() == 0) factors_.analyzePattern(matrix);
    factors_.factorize(matrix);
    return factors_.info() == Eigen::Success;
  }
  void solve(Eigen::VectorX<Scalar>& x) { x = factors_.solve(x).eval(); }

 private:
  Eigen::SparseLU<Eigen::SparseMatrix<Scalar>> factors_;
};

/// alpha M - J with the outer part of the wire at its critical current, and rows of size 1.
template <class Scalar>
Eigen::SparseMatrix<Scalar> iteration_matrix(double edges, Scalar alpha) {
  const auto model = conductors::wire(edges);
  const auto field = [](const Eigen::Vector2d& point) -> Eigen::Vector2d {
    const double r = std::clamp(point.norm(), 0.3e-3, 0.5e-3);
    if (r == 0.3e-3) return {0, 0};
    return 1e8 * std::numbers::pi * (r * r - 0.09e-6) *
           marcher::models::RoundWire::field_of_unit_current(point);
  };
  Eigen::SparseMatrix<double> jacobian;
  model.jacobian(0, model.start(field), jacobian);
  Eigen::SparseMatrix<Scalar> matrix =
      alpha * model.mass().cast<Scalar>() - jacobian.cast<Scalar>();
  const Eigen::VectorXd sums = matrix.cwiseAbs() * Eigen::VectorXd::Ones(matrix.cols());
  marcher::detail::for_each_entry(matrix,
                                  [&](auto row, auto, Scalar& entry) { entry /= sums[row]; });
  return matrix;
}

template <class Scalar>
void measure(const char* name, auto factors, const Eigen::SparseMatrix<Scalar>& matrix) {
  const Eigen::VectorX<Scalar> b = matrix * Eigen::VectorX<Scalar>::Random(matrix.cols());
  Eigen::VectorX<Scalar> x;
  const auto factor = [&] {
    if (!factors.factor(matrix)) std::printf("%s failed\n", name);
  };
  const double first = seconds(factor);
  const double later = seconds(factor, 7);
  const double solve = seconds([&] { factors.solve(x = b); }, 25);
  const double error = (matrix * x - b).cwiseAbs().maxCoeff() / x.cwiseAbs().maxCoeff();
  std::printf("  %-16s %9.2f %9.2f %9.3f %12.1e\n", name, 1e3 * first, 1e3 * later, 1e3 * solve,
              error);
}

template <class Scalar>
void compare(const char* kind, double edges, Scalar alpha) {
  const auto matrix = iteration_matrix(edges, alpha);
  std::printf("%6d, %-8s ms:  first     later     solve  backward error\n",
              static_cast<int>(matrix.rows()), kind);
  measure("built-in", marcher::detail::SparseFactors<Scalar>(), matrix);
  measure("its fallback", marcher::detail::PivotingFactors<Scalar>(), matrix);
  measure("Eigen SparseLU", EigenFactors<Scalar>(), matrix);
#ifdef MARCHER_HAS_KLU
  measure("KLU", marcher::Klu{}.make<Scalar>(), matrix);
  measure("KLU tuned", marcher::Klu{1e-16}.make<Scalar>(), matrix);
#endif
}

}  // namespace

int main(int argc, char** argv) {
  std::vector<double> sizes{2000, 20000};
  if (argc > 1) sizes.clear();
  for (int index = 1; index < argc; ++index) sizes.push_back(std::atof(argv[index]));
  for (const double edges : sizes) {
    compare("real", edges, 1e5);
    compare("complex", edges, std::complex<double>(1e5, 1e5));
  }
  return 0;
}
